#include "policies.h"

#include "structure.h"

#define USUAL_PREFERENCE 100 /* RFC 9256 2.7 */

static const char *const keys[] = {"name",       "headend",   "segments", "segment-lists",
				   "candidates", "when-down", "probe",    "hmac-key",
				   "dscp",       NULL};
enum {
	NAME,
	HEADEND,
	SEGMENTS,
	SEGMENT_LISTS,
	CANDIDATES,
	WHEN_DOWN,
	PROBE,
	HMAC_KEY,
	DSCP
};
static const char *const probe_keys[] = {"interval-ms", "misses",    "hold-ms",
					 "end",         "reflector", NULL};
enum {
	INTERVAL,
	MISSES,
	HOLD,
	END,
	REFLECTOR
};
static const char *const when_down_names[] = {"drop", "route"};

static void read_list(struct reader *r, node_ref segments, uint32_t weight, struct list_spec *list)
{
	list->weight = weight;
	if (!segments)
		return;
	if (item_count(segments) == 0 || item_count(segments) > CSID_MAX_SEGMENTS) {
		error_at(r, segments, "a list needs at least one segment, and the limit is %d",
			 CSID_MAX_SEGMENTS);
		return;
	}
	spec_note_place(r, &list->segments, segments);
	DRAFT_RESERVE(&r->spec, list->segments, item_count(segments));
	FOR_EACH_ITEM(r, item, segments) {
		struct structure_spec *segment = SPEC_APPEND(list->segments);

		spec_note_place(r, segment, item);
		read_segment(r, item, segment);
	}
}

static enum headend read_headend(struct reader *r, node_ref node)
{
	return read_choice(r, node, "headend", headend_names, HEADEND_COUNT, HEADEND_ENCAPS_RED);
}

/* `segments` is the number of that key in `f`, and `segment-lists` is the next. */
static void add_lists(struct reader *r, const struct fields *f, unsigned segments,
		      struct policy_spec *policy)
{
	static const char *const list_keys[] = {"segments", "weight", NULL};
	node_ref lists = f->at[segments + 1];

	if (SPEC_COUNT(policy->lists) + MAX(item_count(lists), 1) > MAX_PATHS) {
		error_at(r, lists ?: f->owner, "more than the limit of %u segment lists",
			 MAX_PATHS);
		return;
	}
	if (!item_count(lists))
		read_list(r, required(r, f, segments), 1, SPEC_APPEND(policy->lists));
	else if (f->at[segments])
		error_at(r, lists, "%s has segments or segment-lists; remove one",
			 segments == SEGMENTS ? "a policy" : f->what);
	FOR_EACH_ITEM(r, item, lists) {
		struct fields list;

		read_fields(r, item, "a segment list", list_keys, &list);
		read_list(r, required(r, &list, 0), read_number(r, list.at[1], 1, UINT16_MAX, 1),
			  SPEC_APPEND(policy->lists));
	}
}

static void read_lists(struct reader *r, const struct fields *f, struct policy_spec *policy)
{
	policy->headend = read_headend(r, f->at[HEADEND]);
	DRAFT_RESERVE(&r->spec, policy->lists, MAX(item_count(f->at[SEGMENT_LISTS]), 1));
	add_lists(r, f, SEGMENTS, policy);
}

static void read_candidates(struct reader *r, const struct fields *f, struct policy_spec *policy)
{
	static const char *const candidate_keys[] = {"segments", "segment-lists", "preference",
						     NULL};
	struct list_spec *lists = DRAFT_RESERVE(&r->spec, policy->lists, MAX_PATHS);

	policy->headend = read_headend(r, f->at[HEADEND]);
	if (f->at[SEGMENTS] || f->at[SEGMENT_LISTS])
		error_at(r, f->at[CANDIDATES],
			 "candidates take the place of the policy's own segments; remove one");
	FOR_EACH_ITEM(r, item, f->at[CANDIDATES]) {
		size_t first = SPEC_COUNT(policy->lists), twin = 0;
		struct fields candidate;

		if (!read_fields(r, item, "a candidate", candidate_keys, &candidate))
			continue;

		uint32_t preference =
			read_number(r, candidate.at[2], 0, UINT32_MAX, USUAL_PREFERENCE);

		while (twin < first && lists[twin].preference != preference)
			twin++;
		if (twin < first)
			error_at(r, candidate.at[2] ?: item,
				 "duplicate preference %u; to share the flows, use segment-lists",
				 preference);
		add_lists(r, &candidate, 0, policy);
		for (size_t i = first; i < SPEC_COUNT(policy->lists); i++)
			lists[i].preference = preference;
	}
}

static void read_probe(struct reader *r, node_ref node, struct probe_spec *probe)
{
	struct fields f;

	if (!read_fields(r, node, "a probe", probe_keys, &f))
		return;
	probe->interval_ms = read_number(r, f.at[INTERVAL], 2, 60000, 100);
	probe->misses = read_number(r, f.at[MISSES], 1, 50, 3);
	probe->hold_ms = read_number(r, f.at[HOLD], 0, 3600000, 1000);
	probe->has_end = f.at[END];
	if (probe->has_end)
		read_segment(r, f.at[END], &probe->end);
	probe->has_reflector = read_ip6(r, f.at[REFLECTOR], &probe->reflector);

	struct ip_addr reflector = ip_from(IP6, &probe->reflector);

	if (probe->has_reflector && !ip_is_routable(&reflector))
		error_at(r, f.at[REFLECTOR], "a reflector needs a routable unicast address");
}

static void read_settings(struct reader *r, const struct fields *f, struct named_policy_spec *spec)
{
	struct policy_options *options = &spec->options;

	options->has_candidates = item_count(f->at[CANDIDATES]);
	(options->has_candidates ? read_candidates : read_lists)(r, f, &spec->policy);
	if (f->at[WHEN_DOWN])
		options->when_down = WHEN_DOWN_DROP +
				     read_choice(r, f->at[WHEN_DOWN], "choice for when-down",
						 when_down_names, G_N_ELEMENTS(when_down_names), 0);
	options->hmac_key = read_number(r, f->at[HMAC_KEY], 1, UINT32_MAX, 0);
	spec_note_place(r, &options->hmac_key, f->at[HMAC_KEY]);
	read_probe(r, f->at[PROBE], &options->probe);
	options->sets_dscp = f->at[DSCP];
	options->dscp = read_dscp(r, f->at[DSCP]);
	if (options->sets_dscp && headend_inserts(spec->policy.headend))
		error_at(r, f->at[DSCP],
			 "an inserted SRH has no outer header to take a DSCP; use H.Encaps, or a "
			 "filter's set-dscp");
}

void read_inline_policy(struct reader *r, const struct fields *user, node_ref headend,
			node_ref segments, node_ref lists, node_ref source, spec_inner *inner)
{
	struct fields f = {user->owner,
			   user->what,
			   keys,
			   {[HEADEND] = headend, [SEGMENTS] = segments, [SEGMENT_LISTS] = lists}};

	struct sourced_policy_spec *spec =
		draft_begin_inner(&r->spec, inner, source ? sizeof(*spec) : sizeof(spec->policy));

	if (source)
		spec->policy.has_source = read_source(r, source, &spec->source);
	read_lists(r, &f, &spec->policy);
	draft_end_inner(&r->spec, inner);
}

static void read_policy(struct reader *r, node_ref item)
{
	struct named_policy_spec *spec = spec_begin(r, item, sizeof(*spec));
	struct fields f;

	if (!spec || !read_fields(r, item, "a policy", keys, &f))
		return;

	const char *name = spec_read_name(r, &spec->policy.name, required(r, &f, NAME));

	if (!reads_only_keys(r))
		read_settings(r, &f, spec);
	if (name)
		spec_submit(r, KIND_POLICY, item);
}

static void write_segments(struct printer *p, const struct list_spec *list)
{
	put_open(p, keys[SEGMENTS], '[');
	SPEC_EACH(segment, list->segments)
		write_segment(p, NULL, segment);
	put_close(p, ']');
}

static void write_headend(struct printer *p, const struct policy_spec *policy)
{
	if (policy->headend != HEADEND_ENCAPS_RED)
		put_text(p, keys[HEADEND], headend_names[policy->headend]);
}

static void write_lists(struct printer *p, const struct list_spec *lists, size_t count)
{
	if (count == 1 && lists->weight == 1) {
		write_segments(p, lists);
		return;
	}
	put_open(p, keys[SEGMENT_LISTS], '[');
	FOR_EACH(list, lists, count) {
		put_open(p, NULL, '{');
		put_number(p, "weight", list->weight);
		write_segments(p, list);
		put_close(p, '}');
	}
	put_close(p, ']');
}

void write_policy_lists(struct printer *p, const struct policy_spec *policy)
{
	write_headend(p, policy);
	if (policy->has_source)
		put_text(p, "source", ip_text(policy_source(policy)).text);
	write_lists(p, SPEC_ITEMS(policy->lists), SPEC_COUNT(policy->lists));
}

static void write_candidates(struct printer *p, const struct policy_spec *policy)
{
	const struct list_spec *lists = SPEC_ITEMS(policy->lists);

	write_headend(p, policy);
	put_open(p, keys[CANDIDATES], '[');
	for (size_t first = 0, end = 0; first < SPEC_COUNT(policy->lists); first = end) {
		while (end < SPEC_COUNT(policy->lists) &&
		       lists[end].preference == lists[first].preference)
			end++;
		put_open(p, NULL, '{');
		put_number(p, "preference", lists[first].preference);
		write_lists(p, lists + first, end - first);
		put_close(p, '}');
	}
	put_close(p, ']');
}

static void write_probe(struct printer *p, const struct probe_spec *probe)
{
	put_open(p, keys[PROBE], '{');
	put_number(p, probe_keys[INTERVAL], probe->interval_ms);
	put_number(p, probe_keys[MISSES], probe->misses);
	put_number(p, probe_keys[HOLD], probe->hold_ms);
	if (probe->has_end)
		write_segment(p, probe_keys[END], &probe->end);
	if (probe->has_reflector)
		put_text(p, probe_keys[REFLECTOR], ip6_text(&probe->reflector).text);
	put_close(p, '}');
}

static void write_policy(struct printer *p, const struct model *model, const struct object *object)
{
	const struct policy_options *options = policy_options(object, VERSION_NEW);

	(void)model;
	put_spec_text(p, keys[NAME], object->spec);
	(options->has_candidates ? write_candidates : write_policy_lists)(p, object->spec);
	if (options->when_down)
		put_text(p, keys[WHEN_DOWN], when_down_names[options->when_down - WHEN_DOWN_DROP]);
	if (options->hmac_key)
		put_number(p, keys[HMAC_KEY], options->hmac_key);
	if (options->sets_dscp)
		put_number(p, keys[DSCP], options->dscp);
	if (options->probe.interval_ms)
		write_probe(p, &options->probe);
}

const struct section policies_section = {"policies", KIND_POLICY, false, read_policy, write_policy};
