#include "coverage.h"

#include "datapath/common/headers.h"
#include "fib/kinds/sid.h"
#include "fib/routes.h"
#include "model/kinds/filter.h"
#include "model/kinds/nexthop_group.h"
#include "model/kinds/policy.h"
#include "model/kinds/sid.h"
#include "model/kinds/vrf.h"

enum {
	SIDS,
	ROUTES,
	POLICIES,
	RULES
};

const char *const coverage_kinds[COVERAGE_KINDS] = {"sids", "routes", "policies", "rules"};

struct coverage {
	/* By the checksum of a file: `config`, `cases`, and for each kind a flag by each label. */
	json_t *configs;

	/* The rest is for the case that is running. */
	const struct state *state;
	GHashTable *touched; /* objects, routes and rules of the model, and counters of SIDs */
};

struct coverage *coverage_new(void)
{
	return g_memdup2(&(struct coverage){json_object(), .touched = g_hash_table_new(NULL, NULL)},
			 sizeof(struct coverage));
}

void coverage_free(struct coverage *coverage)
{
	json_decref(coverage->configs);
	g_hash_table_unref(coverage->touched);
	g_free(coverage);
}

void coverage_begin(struct coverage *coverage, const struct state *state)
{
	coverage->state = state;
	g_hash_table_remove_all(coverage->touched);
}

/*
 * A SID's key is its counter, which both its forms share. The index is too low to equal a pointer.
 */
static const void *key_of_sid(const struct fib_sid *sid)
{
	return GUINT_TO_POINTER(sid->counter);
}

/* The route that a recursive next hop follows is touched with the route that has that next hop. */
// NOLINTNEXTLINE(misc-no-recursion): a route is entered once
static void touch_match(struct coverage *coverage, const struct object *vrf,
			const struct ip_addr *address)
{
	const struct rib_entry *route = routes_match(coverage->state->model, vrf, address);

	if (!route_of(route) || !g_hash_table_add(coverage->touched, (void *)route))
		return;

	const struct nexthop_group_spec *nhg = route->object->spec;
	const struct nexthop_group_value *value = route->object->value;

	for (unsigned i = 0; i < nhg->via_count; i++)
		if (SPEC_ITEMS(nhg->hops)[i].is_recursive)
			touch_match(coverage, value->hops[i], &SPEC_ITEMS(nhg->hops)[i].address);
}

void coverage_add_step(struct coverage *coverage, const struct trace_step *step)
{
	const struct model *model = coverage->state->model;

	if (step->kind == STEP_LOOKED_UP) {
		struct ip_addr destination = ip_destination_of(step->data);

		touch_match(coverage, store_named(model, KIND_VRF, step->vrf->name), &destination);
	} else if (step->kind == STEP_AT_SID) {
		g_hash_table_add(coverage->touched, (void *)key_of_sid(step->sid));
	} else if (step->kind == STEP_PUSHED) {
		g_hash_table_add(coverage->touched, store_named(model, KIND_POLICY, step->policy));
	} else if (step->kind == STEP_FILTERED) {
		const struct filter_spec *filter =
			store_named(model, KIND_FILTER, step->filter)->spec;

		g_hash_table_add(coverage->touched,
				 (void *)&SPEC_ITEMS(filter->rules)[step->rule - 1]);
	}
}

/* Records whether the object with this label was touched, and empties `label`. */
static void note(const struct coverage *coverage, json_t *config, unsigned kind, const void *key,
		 GString *label)
{
	json_t *flags = json_object_get(config, coverage_kinds[kind]);
	bool is_touched = json_is_true(json_object_get(flags, label->str)) ||
			  g_hash_table_contains(coverage->touched, key);

	json_object_set_new(flags, label->str, json_boolean(is_touched));
	g_string_truncate(label, 0);
}

static void note_routes(const struct coverage *coverage, json_t *config, const struct object *vrf,
			enum ip_family family, GString *label)
{
	for (const struct rib_prefix *at =
		     rib_from(vrf_routes(vrf, family), &(struct ip_prefix){.addr.family = family});
	     at; at = rib_next(at))
		for (const struct rib_entry *route = rib_entry_of_rank(at, RANK_ROUTE);
		     route_of(route); route = LIST_NEXT(route, peers)) {
			g_string_printf(label, "%s in VRF %s", ip_prefix_text(&at->key).text,
					object_name(vrf));
			if (route->distance != DEFAULT_DISTANCE)
				g_string_append_printf(label, " with distance %u", route->distance);
			note(coverage, config, ROUTES, route, label);
		}
}

static json_t *find_config(struct coverage *coverage, const char *path)
{
	g_autoptr(GMappedFile) file = g_mapped_file_new(path, false, NULL);
	g_autoptr(GBytes) bytes =
		file ? g_mapped_file_get_bytes(file) : g_bytes_new(path, strlen(path));
	g_autofree char *checksum = g_compute_checksum_for_bytes(G_CHECKSUM_SHA256, bytes),
			*name = g_utf8_make_valid(path, -1);
	json_t *config = json_object_get(coverage->configs, checksum);

	if (config)
		return config;
	config = json_pack("{s:s, s:i}", "config", name, "cases", 0);
	FOR_EACH(kind, coverage_kinds, COVERAGE_KINDS)
		json_object_set_new(config, *kind, json_object());
	json_object_set_new(coverage->configs, checksum, config);
	return config;
}

void coverage_end(struct coverage *coverage)
{
	const struct model *model = coverage->state->model;
	json_t *config = find_config(coverage, coverage->state->path);
	g_autoptr(GString) label = g_string_new(NULL);

	json_object_set_new(config, "cases", json_integer(cli_number(config, "cases") + 1));
	FOR_EACH_OBJECT(object, model, KIND_SID) {
		const struct csid_sid *sid = &((const struct sid_value *)object->value)->sid;

		g_string_printf(label, "%s/%u %s", ip6_text(&sid->addr).text, csid_prefix_len(sid),
				csid_behavior_name(sid->behavior));
		note(coverage, config, SIDS, key_of_sid(fib_sid_of(object)), label);
	}
	FOR_EACH_OBJECT(vrf, model, KIND_VRF)
		for (enum ip_family family = 0; family < IP_FAMILIES; family++)
			note_routes(coverage, config, vrf, family, label);
	FOR_EACH_OBJECT(policy, model, KIND_POLICY)
		note(coverage, config, POLICIES, policy,
		     g_string_assign(label, object_name(policy)));
	FOR_EACH_OBJECT(object, model, KIND_FILTER) {
		const struct filter_spec *filter = object->spec;

		SPEC_EACH(rule, filter->rules) {
			g_string_printf(label, "%td of %s: ", rule - SPEC_ITEMS(filter->rules) + 1,
					object_name(object));
			print_rule_match(label, &rule->match);
			note(coverage, config, RULES, rule, label);
		}
	}
}

json_t *coverage_report(const struct coverage *coverage)
{
	json_t *report = json_array(), *config, *flag;
	const char *checksum, *label;

	json_object_foreach(coverage->configs, checksum, config) {
		json_t *row = json_copy(config);

		FOR_EACH(kind, coverage_kinds, COVERAGE_KINDS) {
			json_t *flags = json_object_get(config, *kind), *untouched = json_array();

			json_object_foreach(flags, label, flag)
				if (json_is_false(flag))
					json_array_append_new(untouched, json_string(label));
			json_object_set_new(row, *kind,
					    json_pack("{s:I, s:o}", "total",
						      (json_int_t)json_object_size(flags),
						      "untouched", untouched));
		}
		json_array_append_new(report, row);
	}
	return report;
}
