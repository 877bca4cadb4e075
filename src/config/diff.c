/* What differs between two configurations. Objects are compared as their text. */
#include "config.h"

/* "kind name" to settings, in file order. */
struct summary {
	GPtrArray *keys;
	GHashTable *settings;
};

static void free_settings(void *settings)
{
	g_string_free(settings, true);
}

G_GNUC_PRINTF(2, 3) static GString *add(struct summary *summary, const char *format, ...)
{
	GString *settings = g_string_new(NULL);
	va_list args;

	va_start(args, format);

	char *key = g_strdup_vprintf(format, args);

	va_end(args);
	g_ptr_array_add(summary->keys, key);
	g_hash_table_insert(summary->settings, key, settings);
	return settings;
}

static void print_structure(GString *out, const struct csid_sid *sid)
{
	if (sid->block_len)
		g_string_append_printf(out, " %u/%u/%u", sid->block_len, sid->node_len,
				       sid->function_len);
	if (sid->argument_len)
		g_string_append_printf(out, " argument-len %u", sid->argument_len);
	if (sid->csid_len)
		g_string_append_printf(out, " csid-len %u", sid->csid_len);
}

static void print_names(GString *out, const char *label, const struct config_names *names,
			const struct config_indexes *indexes)
{
	g_string_append(out, label);
	FOR_EACH(index, indexes->items, indexes->count)
		g_string_append_printf(out, " %s", config_name(names, *index));
}

static void summarize_port(GString *out, const struct config *config,
			   const struct config_port *port)
{
	g_string_append_printf(out, "vrf %s, mtu %u", config_name(&config->vrfs, port->vrf),
			       port->mtu);
	if (port->vlan)
		g_string_append_printf(out, ", vlan %u on %s", port->vlan,
				       config->ports[port->parent].name);
	if (port->has_mac)
		g_string_append_printf(out, ", mac %s", mac_text(&port->mac).text);
	if (port->edge)
		g_string_append(out, ", edge");
	if (port->xconnect != CONFIG_NONE)
		g_string_append_printf(out, ", xconnect %s", config->policies[port->xconnect].name);
	FOR_EACH(address, port->addresses, port->address_count)
		g_string_append_printf(out, ", %s", ip_prefix_text(address).text);
}

static void summarize_policy(GString *out, const struct config_policy *policy)
{
	g_string_append(out, policy->headend);
	FOR_EACH(list, policy->lists, policy->list_count) {
		g_string_append_printf(out, ", weight %u:", list->weight);
		FOR_EACH(entry, list->entries, list->entry_count)
			g_string_append_printf(out, " %s", ip6_text(entry).text);
	}
}

static void summarize_bridge(GString *out, const struct config *config,
			     const struct config_bridge *bridge)
{
	g_string_append_printf(out, "ageing %u, mac-limit %u", bridge->ageing, bridge->mac_limit);
	print_names(out, ", ports", &config->port_names, &bridge->ports);
	print_names(out, ", flood", &config->policy_names, &bridge->flood);
	FOR_EACH(mac, bridge->macs, bridge->mac_count)
		g_string_append_printf(out, ", %s at %s", mac_text(&mac->mac).text,
				       mac->port != CONFIG_NONE
					       ? config->ports[mac->port].name
					       : config->policies[mac->policy].name);
	FOR_EACH(filter, bridge->filters, bridge->filter_count) {
		g_string_append_printf(out, ", argument %#x", filter->argument);
		print_names(out, " leaves out", &config->port_names, &filter->ports);
	}
}

/* Everything but the routes, which may be millions. */
static struct summary summarize(const struct config *config)
{
	struct summary s = {g_ptr_array_new_with_free_func(g_free),
			    g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free_settings)};
	const struct config_node *node = &config->node;

	g_string_printf(add(&s, "node"),
			"name %s, source %s, hop-limit %u, icmp-rate %u, neighbor-lifetime %u, "
			"neighbor-limit %u",
			node->name ? node->name : "-", ip_text(&node->source).text, node->hop_limit,
			node->icmp_rate, node->neighbor_lifetime, node->neighbor_limit);
	FOR_EACH(port, config->ports, config->port_count)
		summarize_port(add(&s, "port %s", port->name), config, port);
	FOR_EACH(neighbor, config->neighbors, config->neighbor_count)
		g_string_append(add(&s, "neighbor %s on %s", ip_text(&neighbor->address).text,
				    config->ports[neighbor->port].name),
				mac_text(&neighbor->mac).text);
	FOR_EACH(locator, config->locators, config->locator_count) {
		GString *out = add(&s, "locator %s", ip_prefix_text(&locator->prefix).text);

		print_structure(g_string_append(out, csid_flavor_name(locator->pattern.flavor)),
				&locator->pattern);
	}
	FOR_EACH(sid, config->sids, config->sid_count) {
		struct ip_prefix prefix = ip_sid_prefix(&sid->sid);
		GString *out = add(&s, "sid %s", ip_prefix_text(&prefix).text);

		config_print_behavior(out, &sid->sid);
		print_structure(out, &sid->sid);
		config_print_sid_target(g_string_append(out, ", "), config, sid);
	}
	FOR_EACH(policy, config->policies, config->policy_count)
		summarize_policy(add(&s, "policy %s", policy->name), policy);
	FOR_EACH(bridge, config->bridges, config->bridge_count)
		summarize_bridge(add(&s, "bridge %s", bridge->name), config, bridge);
	return s;
}

struct reporter {
	config_change_fn *report;
	void *context;
};

static void report_change(const struct reporter *to, const char *key, const GString *old,
			  const GString *fresh)
{
	if (old && fresh ? g_string_equal(old, fresh) : old == fresh)
		return;

	g_autofree char *text =
		old && fresh ? g_strdup_printf("%s: %s (was %s)", key, fresh->str, old->str)
			     : g_strdup_printf("%s: %s", key, (fresh ? fresh : old)->str);

	if (old && fresh)
		to->report(to->context, '~', text);
	else
		to->report(to->context, fresh ? '+' : '-', text);
}

static void diff_objects(const struct config *old, const struct config *fresh,
			 const struct reporter *to)
{
	struct summary before = summarize(old), after = summarize(fresh);

	for (size_t i = 0; i < before.keys->len; i++) {
		const char *key = before.keys->pdata[i];

		if (!g_hash_table_contains(after.settings, key))
			report_change(to, key, g_hash_table_lookup(before.settings, key), NULL);
	}
	for (size_t i = 0; i < after.keys->len; i++) {
		const char *key = after.keys->pdata[i];

		report_change(to, key, g_hash_table_lookup(before.settings, key),
			      g_hash_table_lookup(after.settings, key));
	}
	g_hash_table_unref(before.settings);
	g_hash_table_unref(after.settings);
	g_ptr_array_unref(before.keys);
	g_ptr_array_unref(after.keys);
}

/* The route of `other` that has the same VRF name and prefix. */
static const struct config_route *counterpart(const struct config *config,
					      const struct config_route *route,
					      const struct config *other)
{
	uint32_t vrf = config_find(&other->vrfs, config_name(&config->vrfs, route->vrf));
	struct config_route key = {.prefix = route->prefix, .vrf = vrf};

	if (vrf == CONFIG_NONE)
		return NULL;
	return bsearch(&key, other->routes, other->route_count, sizeof(key), config_route_compare);
}

static const GString *target_text(GHashTable *cache, const struct config *config,
				  const struct config_route *route)
{
	GString *text = route ? g_hash_table_lookup(cache, route->target) : NULL;

	if (route && !text) {
		text = g_string_new(NULL);
		config_print_target(text, config, route->target);
		g_hash_table_insert(cache, (void *)route->target, text);
	}
	return text;
}

static void report_route(const struct reporter *to, const struct config *config,
			 const struct config_route *route, const GString *old, const GString *fresh)
{
	if (old && fresh && g_string_equal(old, fresh))
		return;

	g_autofree char *key =
		g_strdup_printf("route %s in %s", ip_prefix_text(&route->prefix).text,
				config_name(&config->vrfs, route->vrf));

	report_change(to, key, old, fresh);
}

void config_diff(const struct config *old, const struct config *fresh, config_change_fn *report,
		 void *context)
{
	g_autoptr(GHashTable) texts = g_hash_table_new_full(NULL, NULL, NULL, free_settings);
	struct reporter to = {report, context};

	diff_objects(old, fresh, &to);
	FOR_EACH(route, old->routes, old->route_count)
		if (!counterpart(old, route, fresh))
			report_route(&to, old, route, target_text(texts, old, route), NULL);
	FOR_EACH(route, fresh->routes, fresh->route_count)
		report_route(&to, fresh, route,
			     target_text(texts, old, counterpart(fresh, route, old)),
			     target_text(texts, fresh, route));
}
