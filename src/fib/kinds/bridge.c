#include "bridge.h"

#include "fib/paths/links.h"
#include "model/kinds/bridge.h"

#define MAC_BITS 48

struct learned_mac {
	struct fib_mac shared;
	TAILQ_ENTRY(learned_mac) age;
	u128 key;
};

struct bridge {
	struct fib_bridge shared;
	TAILQ_HEAD(, learned_mac) macs; /* the longest unseen first */
	LIST_ENTRY(bridge) peers;       /* in the FIB's list while it has learned MACs */
	unsigned users;
};

struct bridge_object {
	struct fib_object base;
	struct fib_bridge_settings *settings;
};

static u128 key_of(const struct mac_addr *mac)
{
	uint8_t key[16] = {0};

	memcpy(key, mac, sizeof(*mac));
	return bits_load(key);
}

static struct bridge *bridge_of(const void *compiled)
{
	return fib_pointer(((const struct fib_object *)compiled)->entry, 0);
}

static void forget(struct fib *fib, struct bridge *bridge, struct learned_mac *mac)
{
	lpm_set(&bridge->shared.learned, mac->key, MAC_BITS, 0);
	TAILQ_REMOVE(&bridge->macs, mac, age);
	if (TAILQ_EMPTY(&bridge->macs))
		LIST_REMOVE(bridge, peers);
	pool_retire(fib->pool, mac);
}

bool bridge_learn(struct fib *fib, const struct fib_interface *interface,
		  const struct mac_addr *mac, uint64_t now)
{
	struct bridge *bridge = (struct bridge *)interface->bridge;
	struct lpm *table = &bridge->shared.learned;
	struct learned_mac *entry = (struct learned_mac *)fib_mac_in(table, mac);
	bool is_new = !entry;

	if (!interface->link->up || fib_mac_in(&bridge->shared.settings->statics, mac))
		return true;
	if (!is_new) {
		TAILQ_REMOVE(&bridge->macs, entry, age);
	} else if (lpm_count(table) >= bridge->shared.settings->mac_limit ||
		   !(entry = pool_alloc(fib->pool, sizeof(*entry))) ||
		   !lpm_reserve(table, key_of(mac), MAC_BITS)) {
		pool_release(fib->pool, entry);
		return false;
	} else if (TAILQ_EMPTY(&bridge->macs)) {
		LIST_INSERT_HEAD(&fib->bridges, bridge, peers);
	}
	TAILQ_INSERT_TAIL(&bridge->macs, entry, age);
	SHARED_STORE(entry->shared.path, low_address(interface->link) + FIB_LINK);
	SHARED_STORE(entry->shared.seen, now);
	entry->key = key_of(mac);
	if (is_new)
		lpm_set(table, entry->key, MAC_BITS, (lpm_value)entry);
	return true;
}

void bridge_unlearn(struct fib *fib, const struct fib_interface *interface,
		    const struct mac_addr *mac, uint64_t now)
{
	struct bridge *bridge = (struct bridge *)interface->bridge;
	struct fib_mac *entry = fib_mac_in(&bridge->shared.learned, mac);

	if (entry && entry->seen <= now)
		forget(fib, bridge, (struct learned_mac *)entry);
}

void bridge_flush(struct fib *fib, const struct fib_link *link)
{
	struct bridge *bridge = (struct bridge *)link->interface->bridge;

	for (struct learned_mac *mac = TAILQ_FIRST(&bridge->macs), *next; mac; mac = next) {
		next = TAILQ_NEXT(mac, age);
		if (fib_pointer(mac->shared.path, FIB_LINK) == link)
			forget(fib, bridge, mac);
	}
}

void bridges_expire(struct fib *fib, uint64_t now, unsigned most)
{
	for (struct bridge *bridge = LIST_FIRST(&fib->bridges), *next; bridge; bridge = next) {
		next = LIST_NEXT(bridge, peers);
		for (struct learned_mac *mac;
		     most && (mac = TAILQ_FIRST(&bridge->macs)) &&
		     now >= mac->shared.seen + bridge->shared.settings->lifetime;
		     most--)
			forget(fib, bridge, mac);
	}
}

static bool declare(struct fib *fib, const struct object *object, void *out, const void *old)
{
	struct bridge *bridge = old ? bridge_of(old) : pool_alloc(fib->pool, sizeof(*bridge));

	(void)object;
	if (!bridge)
		return false;
	if (!bridge->users++) {
		lpm_init(&bridge->shared.learned, fib->pool, FIB_NO_ROUTE);
		TAILQ_INIT(&bridge->macs);
	}
	((struct fib_object *)out)->entry = (fib_entry)bridge;
	return true;
}

/* Appends the entries of `objects` at `*end`, and returns where they start. */
static const lpm_slot *list_entries(lpm_slot **end, struct object *const *objects, size_t count)
{
	FOR_EACH(object, objects, count)
		*(*end)++ = entry_of(*object);
	return *end - count;
}

static bool add_statics(struct fib *fib, struct fib_bridge_settings *settings, struct fib_mac *macs,
			const struct object *object)
{
	const struct bridge_spec *spec = object->spec;
	struct object *const *nhg = ((const struct bridge_value *)object->value)->macs;

	SPEC_EACH(mac, spec->macs) {
		if (!lpm_reserve(&settings->statics, key_of(&mac->mac), MAC_BITS))
			return false;
		*macs = (struct fib_mac){entry_of(*nhg++), true};
		lpm_set(&settings->statics, key_of(&mac->mac), MAC_BITS, (lpm_value)macs++);
		yield_step(fib->yield);
	}
	return true;
}

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	const struct bridge_spec *spec = object->spec;
	const struct bridge_value *value = object->value;
	size_t slots = SPEC_COUNT(spec->ports) + SPEC_COUNT(spec->flood);
	struct fib_bridge_settings *settings;

	(void)model;
	SPEC_EACH(filter, spec->filters)
		slots += SPEC_COUNT(filter->ports);
	settings = pool_alloc(fib->pool,
			      sizeof(*settings) + SPEC_COUNT(spec->macs) * sizeof(struct fib_mac) +
				      SPEC_COUNT(spec->filters) * sizeof(*settings->filters) +
				      slots * sizeof(lpm_slot));
	if (!(((struct bridge_object *)out)->settings = settings))
		return false;

	struct fib_mac *macs = (struct fib_mac *)(settings + 1);
	struct fib_esi_filter *filters = (struct fib_esi_filter *)(macs + SPEC_COUNT(spec->macs));
	lpm_slot *end = (lpm_slot *)(filters + SPEC_COUNT(spec->filters));
	struct object *const *filtered = value->filtered;

	*settings = (struct fib_bridge_settings){.name = fib_copy_text(fib, object_name(object)),
						 .lifetime = spec->ageing * NS_PER_SECOND,
						 .mac_limit = spec->mac_limit,
						 .port_count = SPEC_COUNT(spec->ports),
						 .flood_count = SPEC_COUNT(spec->flood),
						 .filter_count = SPEC_COUNT(spec->filters),
						 .filters = filters};
	settings->ports = list_entries(&end, value->ports, settings->port_count);
	settings->flood = list_entries(&end, value->flood, settings->flood_count);
	SPEC_EACH(filter, spec->filters) {
		size_t count = SPEC_COUNT(filter->ports);

		*filters++ = (struct fib_esi_filter){filter->argument, count,
						     list_entries(&end, filtered, count)};
		filtered += count;
	}
	lpm_init(&settings->statics, fib->pool, FIB_NO_ROUTE);
	settings->statics.yield = fib->yield;
	if (!old)
		bridge_of(out)->shared.settings = settings;
	return settings->name && add_statics(fib, settings, macs, object);
}

static void publish(struct fib *fib, void *compiled)
{
	(void)fib;
	SHARED_STORE(bridge_of(compiled)->shared.settings,
		     ((struct bridge_object *)compiled)->settings);
}

/* Forgets the MACs of ports that have left, and those that are static now. */
static void withdraw(struct fib *fib, void *compiled)
{
	struct bridge *bridge = bridge_of(compiled);

	for (struct lpm_route at = {0}; lpm_next(&bridge->shared.learned, &at);
	     yield_step(fib->yield)) {
		struct learned_mac *mac = fib_pointer(at.value, 0);
		const struct fib_link *link = fib_pointer(mac->shared.path, FIB_LINK);

		if (!link_is_in_force(fib, link) || link->interface->bridge != &bridge->shared ||
		    lpm_get(&bridge->shared.settings->statics, mac->key, MAC_BITS))
			forget(fib, bridge, mac);
	}
}

static void destroy(struct fib *fib, void *compiled)
{
	struct fib_bridge_settings *settings = ((struct bridge_object *)compiled)->settings;
	struct bridge *bridge = bridge_of(compiled);

	if (settings) {
		lpm_clear(&settings->statics);
		pool_retire(fib->pool, (void *)settings->name);
		pool_retire(fib->pool, settings);
	}
	if (bridge && !--bridge->users)
		pool_retire(fib->pool, bridge);
}

const struct fib_object_ops bridge_fib_ops = {
	sizeof(struct bridge_object), declare, build, publish, withdraw, destroy};
