#include "bridge_macs.h"

#include "base/event_log.h"

static uint32_t *given_word(const struct bridge *bridge, const mac_slot *slot)
{
	return mac_given(bridge->shared.macs.buckets, slot);
}

static lpm_slot path_of(const struct fib_given_mac *given)
{
	return given ? given->path | (given->is_static ? MAC_STATIC : 0) : 0;
}

/* When a learned MAC was last seen, in milliseconds. Its slot has only the low bits. */
static uint64_t last_seen(const struct bridge *bridge, mac_slot *slot)
{
	return bridge->oldest + (uint32_t)(SHARED_LOAD(*mac_seen(slot)) - (uint32_t)bridge->oldest);
}

/* `port` is where the MAC is now, or NULL. */
static void log_mac(const struct bridge *bridge, const mac_slot *slot, const char *port,
		    const char *state, const char *cause)
{
	event_log_add_mac(&(struct mac_event){mac_of_slot(slot), bridge->shared.settings->name,
					      port, state, cause});
}

static void forget(struct fib *fib, struct bridge *bridge, mac_slot *slot, const char *state,
		   const char *cause)
{
	mac_table_set(&bridge->shared.macs, slot, path_of(low_pointer(*given_word(bridge, slot))));
	log_mac(bridge, slot, NULL, state, cause);
	if (!--bridge->learned)
		TAILQ_REMOVE(&fib->bridges, bridge, turn);
}

static void count_learned(struct fib *fib, struct bridge *bridge)
{
	if (bridge->learned++)
		return;
	TAILQ_INSERT_TAIL(&fib->bridges, bridge, turn);
	bridge->oldest = bridge->oldest_scanned = UINT64_MAX;
	bridge->next_slot = 0;
}

bool bridge_learn(struct fib *fib, const struct fib_interface *interface,
		  const struct mac_addr *mac, uint64_t now)
{
	struct bridge *bridge = (struct bridge *)interface->bridge;
	struct mac_table *table = &bridge->shared.macs;
	mac_slot *slot = mac_find(table, mac);
	lpm_slot old = mac_path(slot), path = low_address(interface->link) + FIB_LINK + MAC_LEARNED;

	if (!fib_link_carries_frames(interface->link) || old & MAC_STATIC || old == path)
		return true;
	if (!(old & MAC_LEARNED)) {
		if (bridge->learned >= bridge->shared.settings->mac_limit ||
		    !mac_table_reserve(table, fib->pool))
			return false;
		slot = mac_table_add(table, mac);
		count_learned(fib, bridge);
	}
	now /= NS_PER_MS;
	bridge->oldest = MIN(bridge->oldest, now);
	bridge->oldest_scanned = MIN(bridge->oldest_scanned, now);
	SHARED_STORE(*mac_seen(slot), now);
	mac_table_set(table, slot, path);
	log_mac(bridge, slot, interface->name, old & MAC_LEARNED ? "moved" : "learned",
		"a frame came from it");
	return true;
}

void bridge_unlearn(struct fib *fib, const struct fib_interface *interface,
		    const struct mac_addr *mac, uint64_t now)
{
	struct bridge *bridge = (struct bridge *)interface->bridge;
	mac_slot *slot = mac_find(&bridge->shared.macs, mac);

	if (mac_path(slot) & MAC_LEARNED && last_seen(bridge, slot) <= now / NS_PER_MS)
		forget(fib, bridge, slot, "moved", "a frame from it came from the core");
}

void bridge_flush(struct fib *fib, const struct fib_interface *interface, const char *cause)
{
	struct bridge *bridge = (struct bridge *)interface->bridge;

	if (!bridge)
		return;
	for (size_t i = 0; bridge->learned && i < mac_table_slots(&bridge->shared.macs); i++) {
		mac_slot *slot = mac_table_slot(&bridge->shared.macs, i);

		if (*slot == low_address(interface->link) + FIB_LINK + MAC_LEARNED)
			forget(fib, bridge, slot, "flushed", cause);
	}
	mac_table_shrink(&bridge->shared.macs, fib->pool);
}

/* Goes on with a bridge's scan for as long as `most` lasts. Returns whether the scan has ended. */
static bool scan(struct fib *fib, struct bridge *bridge, uint64_t now, size_t *most)
{
	struct mac_table *table = &bridge->shared.macs;

	if (bridge->scanned != table->buckets)
		bridge->next_slot = 0;
	bridge->scanned = table->buckets;
	if (!bridge->next_slot)
		bridge->oldest_scanned = UINT64_MAX;
	for (; bridge->learned && bridge->next_slot < mac_table_slots(table);
	     bridge->next_slot++, --*most) {
		mac_slot *slot = mac_table_slot(table, bridge->next_slot);

		if (!*most)
			return false;
		if (!(*slot & MAC_LEARNED))
			continue;
		if (now >= last_seen(bridge, slot) + bridge->shared.settings->ageing)
			forget(fib, bridge, slot, "aged", "no frame has come from it");
		else
			bridge->oldest_scanned =
				MIN(bridge->oldest_scanned, last_seen(bridge, slot));
	}
	bridge->oldest = bridge->oldest_scanned;
	bridge->next_slot = 0;
	mac_table_shrink(table, fib->pool);
	return true;
}

/*
 * A bridge goes to the end of the list after its scan, so that a large one cannot starve the
 * others.
 */
void bridges_expire(struct fib *fib, uint64_t now, size_t most)
{
	const struct bridge *last = TAILQ_LAST(&fib->bridges, bridge_list);

	now /= NS_PER_MS;
	for (struct bridge *bridge = TAILQ_FIRST(&fib->bridges), *next; bridge; bridge = next) {
		next = bridge == last ? NULL : TAILQ_NEXT(bridge, turn);
		if (now < bridge->oldest + bridge->shared.settings->ageing)
			continue;
		if (!scan(fib, bridge, now, &most))
			return;
		if (bridge->learned) {
			TAILQ_REMOVE(&fib->bridges, bridge, turn);
			TAILQ_INSERT_TAIL(&fib->bridges, bridge, turn);
		}
	}
}

void bridge_give_mac(struct fib *fib, struct bridge *bridge, const struct fib_given_mac *given,
		     bool is_new)
{
	mac_slot *slot = mac_table_add(&bridge->shared.macs, &given->mac);

	SHARED_STORE(*given_word(bridge, slot), low_address(given));
	if (!(*slot & MAC_LEARNED))
		mac_table_set(&bridge->shared.macs, slot, path_of(given));
	else if (given->is_static)
		forget(fib, bridge, slot, "flushed", "it is static now");
	else if (is_new && given->path + MAC_LEARNED != *slot)
		forget(fib, bridge, slot, "moved", "the configuration now gives it another place");
}

void bridge_withdraw_mac(struct fib *fib, struct bridge *bridge, const struct fib_given_mac *given)
{
	mac_slot *slot = mac_find(&bridge->shared.macs, &given->mac);

	if (!slot || *given_word(bridge, slot) != low_address(given))
		return;
	SHARED_STORE(*given_word(bridge, slot), 0);
	if (!(*slot & MAC_LEARNED))
		mac_table_set(&bridge->shared.macs, slot, 0);
	mac_table_shrink(&bridge->shared.macs, fib->pool);
}

GArray *bridge_list_macs(const struct bridge *bridge)
{
	const struct mac_table *table = &bridge->shared.macs;
	GArray *macs = g_array_sized_new(false, false, sizeof(struct listed_mac), table->count);

	for (size_t i = 0; i < mac_table_slots(table); i++) {
		mac_slot *slot = mac_table_slot(table, i);

		if (!*slot)
			continue;

		const struct fib_given_mac *given = low_pointer(*given_word(bridge, slot));
		struct listed_mac mac = {mac_of_slot(slot), *slot, given ? given->backup : 0,
					 *slot & MAC_LEARNED ? last_seen(bridge, slot) * NS_PER_MS
							     : 0};

		g_array_append_val(macs, mac);
	}
	return macs;
}
