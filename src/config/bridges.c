/* The `bridges` section. */
#include "reader.h"

/* A port of the bridge that is being read. */
static uint32_t read_member(struct reader *r, node_ref node)
{
	uint32_t port = read_port(r, node);

	if (port != CONFIG_NONE && r->config->ports[port].bridge != r->config->bridge_count)
		fault(r, node, "port %s is not in this bridge; add it to the bridge's ports",
		      r->config->ports[port].name);
	return port;
}

static uint32_t read_new_member(struct reader *r, node_ref node)
{
	uint32_t index = read_port(r, node);

	if (index == CONFIG_NONE)
		return index;

	struct config_port *port = &r->config->ports[index];

	if (port->bridge != CONFIG_NONE && port->bridge != r->config->bridge_count)
		fault(r, node, "port %s is already in bridge %s; remove it from one", port->name,
		      r->config->bridges[port->bridge].name);
	else if (port->xconnect != CONFIG_NONE || port->address_count)
		fault(r, node, "port %s has addresses or an xconnect; remove those to bridge it",
		      port->name);
	port->bridge = r->config->bridge_count;
	return index;
}

static struct config_indexes read_indexes(struct reader *r, node_ref list,
					  uint32_t (*read_one)(struct reader *, node_ref))
{
	g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
	struct config_indexes indexes = {0};

	ALLOC_FOR(r, indexes.items, list);
	FOR_EACH_ITEM(r, item, list) {
		uint32_t index = read_one(r, item);

		if (index != CONFIG_NONE && !g_hash_table_add(seen, GUINT_TO_POINTER(index)))
			fault(r, item, "duplicate \"%s\" in this list; remove one",
			      read_text(r, item));
		indexes.items[indexes.count++] = index;
	}
	return indexes;
}

static void read_macs(struct reader *r, node_ref list, struct config_bridge *bridge)
{
	static const char *const keys[] = {"mac", "port", "policy", NULL};
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

	ALLOC_FOR(r, bridge->macs, list);
	FOR_EACH_ITEM(r, item, list) {
		struct config_mac *entry = &bridge->macs[bridge->mac_count++];
		struct fields f;

		if (!read_fields(r, item, "a static MAC", keys, &f))
			continue;
		if (read_mac(r, required(r, &f, 0), &entry->mac) &&
		    !g_hash_table_add(seen, g_strdup(mac_text(&entry->mac).text)))
			fault(r, f.at[0], "duplicate MAC %s; remove one",
			      mac_text(&entry->mac).text);
		if (!f.at[1] == !f.at[2])
			fault(r, item, "a static MAC needs exactly one of \"port\" and \"policy\"");
		entry->port = read_member(r, f.at[1]);
		entry->policy = read_policy(r, f.at[2]);
	}
}

static void read_filters(struct reader *r, node_ref list, struct config_bridge *bridge)
{
	static const char *const keys[] = {"argument", "ports", NULL};
	g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);

	ALLOC_FOR(r, bridge->filters, list);
	FOR_EACH_ITEM(r, item, list) {
		struct config_esi_filter *filter = &bridge->filters[bridge->filter_count++];
		struct fields f;

		read_fields(r, item, "an ESI filter", keys, &f);
		filter->argument = read_number(r, required(r, &f, 0), 1, UINT16_MAX, 0);
		filter->ports = read_indexes(r, required(r, &f, 1), read_member);
		if (filter->argument && !g_hash_table_add(seen, GUINT_TO_POINTER(filter->argument)))
			fault(r, item, "duplicate argument %#x; list its ports once",
			      filter->argument);
	}
}

void read_bridges(struct reader *r, node_ref list)
{
	static const char *const keys[] = {"name",        "ports",  "macs",      "flood",
					   "esi-filters", "ageing", "mac-limit", NULL};
	enum {
		NAME,
		PORTS,
		MACS,
		FLOOD,
		ESI_FILTERS,
		AGEING,
		MAC_LIMIT
	};
	struct config *config = r->config;

	ALLOC_FOR(r, config->bridges, list);
	FOR_EACH_ITEM(r, item, list) {
		struct config_bridge *bridge = &config->bridges[config->bridge_count];
		struct fields f;

		read_fields(r, item, "a bridge", keys, &f);
		bridge->name = read_new_name(r, &f, NAME, &config->bridge_names);
		bridge->ports = read_indexes(r, f.at[PORTS], read_new_member);
		bridge->flood = read_indexes(r, f.at[FLOOD], read_policy);
		read_macs(r, f.at[MACS], bridge);
		read_filters(r, f.at[ESI_FILTERS], bridge);
		bridge->ageing = read_number(r, f.at[AGEING], 1, 1000000, 300);
		bridge->mac_limit = read_number(r, f.at[MAC_LIMIT], 0, 1000000, 16384);
		config->bridge_count++;
	}
}
