/* Bridges and their MAC tables. */
#include "build.h"

#define MAC_BITS 48

static u128 key_of(const struct mac_addr *mac)
{
	uint8_t key[16] = {0};

	memcpy(key, mac, sizeof(*mac));
	return bits_load(key);
}

static void add_mac(struct fib *fib, struct fib_bridge *bridge, u128 key, struct fib_mac value)
{
	struct fib_mac *entry = pool_alloc(fib->pool, sizeof(*entry));

	*entry = value;
	bridge->learned += !value.is_static;
	lpm_set(&bridge->macs, key, MAC_BITS, (lpm_value)entry);
}

static void build_bridge(struct fib *fib, struct fib_bridge *bridge,
			 const struct config_bridge *config)
{
	bridge->config = config;
	bridge->lifetime = config->ageing * NS_PER_SECOND;
	lpm_init(&bridge->macs, fib->pool, FIB_NO_ROUTE);
	FOR_EACH(port, config->ports.items, config->ports.count)
		fib->interfaces[*port].bridge = bridge;
	bridge->flood = pool_alloc(fib->pool, config->flood.count * sizeof(*bridge->flood));
	for (size_t i = 0; i < config->flood.count; i++)
		bridge->flood[i] = fib_headend_entry(fib, config->flood.items[i]);
	FOR_EACH(mac, config->macs, config->mac_count) {
		fib_entry target = mac->port == CONFIG_NONE
					   ? fib_headend_entry(fib, mac->policy)
					   : (fib_entry)&fib->interfaces[mac->port] + FIB_LINK;

		add_mac(fib, bridge, key_of(&mac->mac),
			(struct fib_mac){target, .is_static = true});
	}
}

void fib_build_bridges(struct fib *fib)
{
	fib->bridges = pool_alloc(fib->pool, fib->config->bridge_count * sizeof(*fib->bridges));
	for (size_t i = 0; i < fib->config->bridge_count; i++)
		build_bridge(fib, &fib->bridges[i], &fib->config->bridges[i]);
}

bool fib_mac_learn(struct fib *fib, struct fib_interface *interface, const struct mac_addr *mac,
		   uint64_t now)
{
	struct fib_bridge *bridge = interface->bridge;
	struct fib_mac *entry = fib_mac_find(bridge, mac);
	fib_entry target = (fib_entry)interface + FIB_LINK;

	if (!entry && bridge->learned >= bridge->config->mac_limit)
		return false;
	if (!entry) {
		add_mac(fib, bridge, key_of(mac), (struct fib_mac){target, now, false});
	} else if (!entry->is_static) {
		SHARED_STORE(entry->target, target);
		SHARED_STORE(entry->seen, now);
	}
	return true;
}

static void collect_learned(void *routes, const struct lpm_route *route)
{
	if (!((const struct fib_mac *)route->value)->is_static)
		g_array_append_vals(routes, route, 1);
}

static GArray *learned_macs(const struct fib_bridge *bridge)
{
	GArray *routes = g_array_new(false, false, sizeof(struct lpm_route));

	lpm_each(&bridge->macs, collect_learned, routes);
	return routes;
}

void fib_macs_expire(struct fib *fib, uint64_t now)
{
	FOR_EACH(bridge, fib->bridges, fib->config->bridge_count) {
		if (!bridge->learned || now < bridge->next_sweep)
			continue;

		g_autoptr(GArray) routes = learned_macs(bridge);

		bridge->next_sweep = now + NS_PER_SECOND;
		for (size_t i = 0; i < routes->len; i++) {
			const struct lpm_route *route = &g_array_index(routes, struct lpm_route, i);
			struct fib_mac *entry = fib_object(route->value, 0);

			if (now < entry->seen + bridge->lifetime)
				continue;
			lpm_set(&bridge->macs, route->addr, MAC_BITS, 0);
			pool_retire(fib->pool, entry, sizeof(*entry));
			bridge->learned--;
		}
	}
}

void fib_macs_inherit(struct fib *fib, const struct fib *old)
{
	FOR_EACH(bridge, old->bridges, old->config->bridge_count) {
		g_autoptr(GArray) routes = learned_macs(bridge);

		for (size_t i = 0; i < routes->len; i++) {
			const struct lpm_route *route = &g_array_index(routes, struct lpm_route, i);
			const struct fib_mac *entry = fib_object(route->value, 0);
			const struct fib_interface *was = fib_object(entry->target, FIB_LINK);
			struct fib_interface *is = fib_interface_at(fib, was->device, was->vlan);
			uint8_t key[16];

			bits_store(key, route->addr);
			if (is && is->bridge &&
			    !g_ascii_strcasecmp(is->bridge->config->name, bridge->config->name))
				fib_mac_learn(fib, is, (const struct mac_addr *)key, entry->seen);
		}
	}
}
