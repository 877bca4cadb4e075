/* The `routes` section, and routes that arrive while the node runs. */
#include "reader.h"

int config_route_compare(const void *a, const void *b)
{
	const struct config_route *left = a, *right = b;

	return left->vrf != right->vrf ? left->vrf - right->vrf
				       : ip_prefix_compare(&left->prefix, &right->prefix);
}

static bool read_route(struct reader *r, node_ref item, bool with_target,
		       struct config_route *route)
{
	static const char *const keys[] = {"prefix",  "vrf",    "via", "policy",
					   "discard", "backup", NULL};
	enum {
		PREFIX,
		VRF,
		VIA,
		POLICY,
		DISCARD,
		BACKUP
	};
	struct fields f;

	if (!read_fields(r, item, "a route", keys, &f))
		return false;

	bool has_prefix = read_network(r, required(r, &f, PREFIX), &route->prefix);
	bool discard = read_flag(r, f.at[DISCARD]);

	route->place = item->place;
	route->vrf = read_vrf(r, f.at[VRF]);
	if (!with_target)
		return has_prefix;
	if ((item_count(f.at[VIA]) > 0) + (f.at[POLICY] != NULL) + discard != 1)
		fault(r, item,
		      "a route needs exactly one of \"via\", \"policy\" and \"discard: true\"");
	if (discard && f.at[BACKUP])
		fault(r, f.at[BACKUP], "a route that discards has no use for a backup; remove it");
	route->target = read_target(r, f.at[VIA], f.at[POLICY], f.at[BACKUP], route->vrf,
				    has_prefix ? route->prefix.addr.family : IP_FAMILIES);

	const struct config_sid *sid =
		has_prefix && route->vrf == CONFIG_DEFAULT_VRF
			? prefix_map_exact(&r->config->sid_map, &route->prefix)
			: NULL;

	if (sid)
		fault(r, f.at[PREFIX],
		      "duplicate prefix: %s is the SID at line %u; remove the route",
		      ip_prefix_text(&route->prefix).text, sid->place.line);
	return has_prefix;
}

void read_routes(struct reader *r, node_ref list)
{
	struct config *config = r->config;

	ALLOC_FOR(r, config->routes, list);
	FOR_EACH_ITEM(r, item, list)
		config->route_count +=
			read_route(r, item, true, &config->routes[config->route_count]);
	qsort(config->routes, config->route_count, sizeof(*config->routes), config_route_compare);
	for (size_t i = 1; i < config->route_count; i++) {
		const struct config_route *a = &config->routes[i - 1], *b = a + 1;

		if (config_route_compare(a, b) == 0)
			faults_add(&r->faults, a->place.line > b->place.line ? a->place : b->place,
				   "duplicate route %s in VRF %s, first at line %u; list all next "
				   "hops under one via",
				   ip_prefix_text(&a->prefix).text,
				   config_name(&config->vrfs, a->vrf),
				   MIN(a->place.line, b->place.line));
	}
}

GArray *config_parse_routes(struct config *config, GBytes *yaml, bool with_targets, char **errors)
{
	struct reader r = {.config = config, .vrfs_fixed = true};
	GArray *routes = g_array_new(false, false, sizeof(struct config_route));

	if (tree_parse(&r.tree, yaml, &r.faults) && r.tree.root.kind != TREE_NULL)
		FOR_EACH_ITEM(&r, item, &r.tree.root) {
			struct config_route route = {0};

			read_route(&r, item, with_targets, &route);
			g_array_append_val(routes, route);
		}
	tree_clear(&r.tree);
	if (!r.faults.count)
		return routes;
	*errors = faults_text(&r.faults, "routes");
	g_array_unref(routes);
	return NULL;
}
