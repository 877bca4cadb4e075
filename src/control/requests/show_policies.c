/* `show policies`: each policy with the state of its lists and their probes. */
#include "requests.h"

#include "control/report.h"
#include "fib/kinds/policy.h"
#include "runtime/clock.h"

static const char *state_of(fib_entry entry)
{
	return policy_state_names[policy_state_of(entry)];
}

static json_t *milliseconds(const struct probe_session *session, uint64_t time)
{
	return session->delay ? json_real((double)time / 1e6) : json_null();
}

static json_t *probe_of(const struct compressed_list *list, const struct probe_session *m)
{
	static const char *const modes[] = {
		[PROBE_LOOP] = "loop", [PROBE_REFLECTED] = "reflector", [PROBE_ECHO] = "echo"};

	return json_pack("{s:s, s:I, s:I, s:I, s:f, s:o, s:o, s:o, s:o}", "mode",
			 modes[list->probe_mode], "sent", (json_int_t)m->sent, "answered",
			 (json_int_t)m->answered, "failures", (json_int_t)m->failures,
			 "loss_percent", 100 * probe_session_loss(m), "delay_ms",
			 milliseconds(m, m->delay), "jitter_ms", milliseconds(m, m->jitter),
			 "least_delay_ms", milliseconds(m, m->least_delay), "most_delay_ms",
			 milliseconds(m, m->most_delay));
}

static json_t *list_of(const struct object *policy, size_t index, uint64_t now)
{
	const struct compressed_list *list =
		&((const struct policy_value *)policy->value)->lists[index];
	const struct policy_options *options = policy_options(policy, VERSION_NEW);
	struct fib_path_mtu learned = fib_policy_path_mtu(policy, index, now);
	fib_entry entry = fib_policy_list(policy, index);
	json_t *entries = json_array(),
	       *row = json_pack("{s:o, s:i}", "entries", entries, "weight", list->weight);

	FOR_EACH(address, list->entries, list->entry_count)
		json_array_append_new(entries, json_string(ip6_text(address).text));
	if (learned.mtu)
		json_object_update_new(
			row, json_pack("{s:i, s:I}", "path_mtu", learned.mtu, "path_mtu_expires",
				       (json_int_t)(learned.until - now / NS_PER_SECOND)));
	if (policy_is_validated(options))
		json_object_update_new(
			row,
			json_pack("{s:s, s:b, s:s?}", "state", state_of(entry), "active",
				  policy_lists_use(fib_policy_lists(policy), index), "reason",
				  policy_state_of(entry) == POLICY_UP ? NULL : list_cause(entry)));
	if (options->has_candidates)
		json_object_set_new(row, "preference", json_integer(list->preference));
	if (list->probe)
		json_object_set_new(row, "probe", probe_of(list, list_probe_session(entry)));
	return row;
}

void show_policies(struct client *client, json_t *request)
{
	const char *name = json_string_value(json_object_get(request, "name"));
	const struct state *state = &client->node->state;
	uint64_t now = clock_now();
	bool has_any = false;

	FOR_EACH_POLICY(policy, state->model) {
		if (name && g_ascii_strcasecmp(name, policy_name(policy)) != 0)
			continue;
		has_any = true;

		const struct policy_spec *spec = policy->spec;
		json_t *lists = json_array();

		for (size_t i = 0; i < SPEC_COUNT(spec->lists); i++)
			json_array_append_new(lists, list_of(policy, i, now));

		json_t *row = json_pack(
			"{s:s, s:s, s:o, s:s?, s:o, s:s, s:o}", "name", policy_name(policy),
			"headend", headend_names[spec->headend], "lists", lists, "owner",
			policy->owner ? policy->owner->name : NULL, "path_mtu",
			report_positive(report_path_mtu(policy, now)), "state",
			state_of(entry_of(policy)), "hmac_key",
			report_positive(policy_options(policy, VERSION_NEW)->hmac_key));

		g_autoptr(GString) reason = g_string_new(NULL);

		policy_print_down_reason(reason, fib_policy_lists(policy));
		json_object_set_new(row, "since", report_time(fib_policy_since(policy)));
		json_object_set_new(row, "reason",
				    reason->len ? json_string(reason->str) : json_null());
		client_row(client, report_with_traffic(row, state, policy));
	}

	g_autofree char *unknown =
		name && !has_any ? store_unknown(state->model, KIND_POLICY, name) : NULL;

	if (unknown)
		client_error(client, "%s", unknown);
	else
		client_result(client, NULL);
}
