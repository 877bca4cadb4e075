/* Next hops, policies and backups, for routes and SIDs alike. */
#include "reader.h"

#define AFTER_ID offsetof(struct config_target, policy)

/* With room for the most hops. Zeroed whole, because its bytes are compared. */
union draft {
	struct config_target target;
	uint8_t room[sizeof(struct config_target) +
		     sizeof(struct config_hop) * 2 * CONFIG_MAX_PATHS];
};

static size_t size_of(const struct config_target *target)
{
	return sizeof(*target) +
	       (target->via_count + target->backup_count) * sizeof(target->hops[0]);
}

static guint hash_target(const void *target)
{
	return hash_bytes((const char *)target + AFTER_ID, size_of(target) - AFTER_ID);
}

static gboolean same_target(const void *a, const void *b)
{
	return size_of(a) == size_of(b) &&
	       memcmp((const char *)a + AFTER_ID, (const char *)b + AFTER_ID,
		      size_of(a) - AFTER_ID) == 0;
}

static const struct config_target *intern(struct config *config, const struct config_target *draft)
{
	if (!config->targets)
		config->targets = g_hash_table_new_full(hash_target, same_target, g_free, NULL);

	struct config_target *target = g_hash_table_lookup(config->targets, draft);

	if (!target) {
		target = g_memdup2(draft, size_of(draft));
		target->id = g_hash_table_size(config->targets);
		g_hash_table_add(config->targets, target);
	}
	return target;
}

/* The one port, in `vrf` if that is given, with a subnet that holds `address`. */
static uint32_t search_ports(const struct config *config, const struct ip_addr *address,
			     uint32_t vrf)
{
	uint32_t found = CONFIG_NONE;

	FOR_EACH(port, config->ports, config->port_count)
		FOR_EACH(subnet, port->addresses, port->address_count) {
			uint32_t index = port - config->ports;

			if ((vrf != CONFIG_NONE && port->vrf != vrf) || !ip_covers(subnet, address))
				continue;
			if (found != CONFIG_NONE && found != index)
				return CONFIG_NONE;
			found = index;
		}
	return ip_is_link_local(address) ? CONFIG_NONE : found;
}

/* Remembers its answers: a PE has thousands of ports, and a million routes to few next hops. */
static uint32_t port_towards(struct config *config, const struct ip_addr *address, uint32_t vrf)
{
	g_autofree char *key = g_strdup_printf("%u %s", vrf, ip_text(address).text);
	uint32_t port = GPOINTER_TO_UINT(g_hash_table_lookup(config->hop_ports, key)) - 1;

	if (port == CONFIG_NONE && (port = search_ports(config, address, vrf)) != CONFIG_NONE)
		g_hash_table_insert(config->hop_ports, g_steal_pointer(&key),
				    GUINT_TO_POINTER(port + 1));
	return port;
}

static const char *const hop_keys[] = {"port", "address", "weight", "policy", NULL};
enum {
	PORT,
	ADDRESS,
	WEIGHT,
	POLICY
};

static void read_hop(struct reader *r, const struct fields *f, struct config_hop *hop, uint32_t vrf,
		     enum ip_family family)
{
	hop->port = read_routed_port(r, f->at[PORT]);
	hop->weight = read_number(r, f->at[WEIGHT], 1, UINT16_MAX, 1);
	hop->has_address = read_unicast(r, f->at[ADDRESS], &hop->address);
	if (hop->has_address && family == IP6 && hop->address.family == IP4)
		fault(r, f->at[ADDRESS], "IPv6 packets need an IPv6 next hop; %s is IPv4",
		      ip_text(&hop->address).text);
	if (f->at[PORT] || (f->at[ADDRESS] && !hop->has_address))
		return;
	if (hop->has_address)
		hop->port = port_towards(r->config, &hop->address, vrf);
	if (hop->port == CONFIG_NONE)
		required(r, f, PORT);
}

/* Appends to the target's hops and returns how many it added. */
static unsigned read_hops(struct reader *r, node_ref list, struct config_target *target,
			  uint32_t vrf, enum ip_family family, bool is_backup)
{
	struct config_hop *hops = &target->hops[target->via_count];
	unsigned count = 0;

	if (item_count(list) > CONFIG_MAX_PATHS) {
		fault(r, list, "more than the limit of %u next hops", CONFIG_MAX_PATHS);
		return 0;
	}
	FOR_EACH_ITEM(r, item, list) {
		struct fields f = {item, "a next hop", hop_keys, {[ADDRESS] = item}};
		struct config_hop *hop = &hops[count];

		if (item->kind != TREE_TEXT && !read_fields(r, item, f.what, hop_keys, &f))
			continue;
		if (f.at[POLICY]) {
			if (!is_backup || item_count(list) > 1 || f.at[PORT] || f.at[ADDRESS])
				fault(r, item,
				      "a policy is not a next hop; write \"policy: NAME\" on the "
				      "route, or \"backup: {policy: NAME}\"");
			target->backup_policy = read_policy(r, f.at[POLICY]);
			continue;
		}
		read_hop(r, &f, hop, vrf, family);
		FOR_EACH(other, hops, count)
			if (other->port == hop->port && hop->port != CONFIG_NONE &&
			    ip_equal(&other->address, &hop->address))
				fault(r, item,
				      "duplicate next hop; remove it and raise the weight");
		count++;
	}
	return count;
}

const struct config_target *read_target(struct reader *r, node_ref via, node_ref policy,
					node_ref backup, uint32_t vrf, enum ip_family family)
{
	union draft draft;
	size_t hops = item_count(via) + item_count(backup);

	memset(&draft, 0,
	       MIN(sizeof(draft), sizeof(draft.target) + hops * sizeof(struct config_hop)));
	draft.target.policy = read_policy(r, policy);
	draft.target.backup_policy = CONFIG_NONE;
	draft.target.via_count = read_hops(r, via, &draft.target, vrf, family, false);
	draft.target.backup_count = read_hops(r, backup, &draft.target, vrf, family, true);
	return intern(r->config, &draft.target);
}
