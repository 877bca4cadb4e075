#include "links.h"

#include <net/ethernet.h>

#include "fib/bridge_macs.h"

static struct condition link_condition(const struct fib_link *link)
{
	return (struct condition){link->up ? HEALTH_UP : HEALTH_DOWN};
}

static bool can_be_up(const struct fib *fib, const struct fib_interface *interface)
{
	return !fib->device_is_down[interface->device] && !interface->shutdown;
}

struct fib_link *link_new(struct fib *fib, const struct fib_interface *interface)
{
	struct link *link = fib_alloc_lines(fib, sizeof(*link));

	if (!link)
		return NULL;
	for (unsigned family = 0; family < IP_FAMILIES; family++)
		lpm_init(&link->shared.neighbors[family], fib->pool, FIB_NO_ROUTE);
	link->shared.node = &link->node;
	link->shared.interface = interface;
	link->shared.up = can_be_up(fib, interface);
	link->node.condition = link_condition(&link->shared);
	link->users = 1;
	LIST_INSERT_HEAD(&fib->links, link, peers);
	return &link->shared;
}

static void each_neighbor(struct fib *fib, const struct fib_link *link,
			  void (*visit)(struct fib *, struct neighbor *))
{
	for (unsigned family = 0; family < IP_FAMILIES; family++)
		for (struct lpm_route at = {0}; lpm_next(&link->neighbors[family], &at);) {
			visit(fib, neighbor_of(fib_pointer(at.value, FIB_ADJACENCY)));
			yield_step(fib->yield);
		}
}

static void remove_if_learned(struct fib *fib, struct neighbor *neighbor)
{
	if (!neighbor->pins)
		neighbor_remove(fib, neighbor);
}

static void follow_link(struct fib *fib, struct neighbor *neighbor)
{
	neighbor_set(fib, neighbor, neighbor->adjacency->state, NULL);
}

/* Forgets a learned MAC when the link fails, since another node may be there when it is back. */
static void forget_mac(struct fib *fib, struct neighbor *neighbor)
{
	if (neighbor->adjacency->state == FIB_RESOLVED)
		neighbor_reset(fib, neighbor);
	else
		follow_link(fib, neighbor);
}

void link_stop_announcing(struct fib *fib, struct link *link)
{
	if (link->announcing.rounds)
		TAILQ_REMOVE(&fib->unannounced, link, announcing.turn);
	link->announcing.rounds = 0;
}

/* Restarts the announcements of a link's addresses, if the link is up and routes. */
static void announce(struct fib *fib, struct fib_link *shared)
{
	struct link *link = (struct link *)shared;

	link_stop_announcing(fib, link);
	if (!shared->up || !fib_routes(shared->interface))
		return;
	link->announcing = (struct announcing){.rounds = ANNOUNCEMENTS};
	TAILQ_INSERT_HEAD(&fib->unannounced, link, announcing.turn);
}

void link_release(struct fib *fib, struct fib_link *shared)
{
	struct link *link = (struct link *)shared;

	if (!link || --link->users)
		return;
	LIST_REMOVE(link, peers);
	link_stop_announcing(fib, link);
	each_neighbor(fib, shared, remove_if_learned);
	path_forget(&link->node);
	pool_retire(fib->pool, link);
}

static void follow_state(struct fib *fib, struct fib_link *link)
{
	if (link->up == can_be_up(fib, link->interface))
		return;
	SHARED_STORE(link->up, !link->up);
	announce(fib, link);
	if (!link->up)
		bridge_flush(fib, link->interface, "its port is down");
	each_neighbor(fib, link, link->up ? follow_link : forget_mac);
	path_report(fib, link->node, link_condition(link));
}

static bool has_same_addresses(const struct fib_interface *a, const struct fib_interface *b)
{
	return fib_routes(a) == fib_routes(b) && a->address_count == b->address_count &&
	       memcmp(a->addresses, b->addresses, a->address_count * sizeof(a->addresses[0])) == 0;
}

void link_switch(struct fib *fib, struct fib_link *link, const struct fib_interface *interface)
{
	const struct fib_interface *old = link->interface;

	SHARED_STORE(link->interface, interface);
	if (old == interface || !has_same_addresses(old, interface))
		announce(fib, link);
	if (!fib_routes(interface))
		each_neighbor(fib, link, remove_if_learned);
	if (interface->mtu != old->mtu)
		each_neighbor(fib, link, follow_link);
	follow_state(fib, link);
}

bool link_is_in_force(const struct fib *fib, const struct fib_link *link)
{
	return fib_interface_at(&fib->tables, link->interface->device, link->interface->vlan) ==
	       link->interface;
}

void links_set(struct fib *fib, unsigned device, bool up)
{
	struct link *link;

	fib->device_is_down[device] = !up;
	LIST_FOREACH(link, &fib->links, peers)
		if (link->shared.interface->device == device)
			follow_state(fib, &link->shared);
}

void links_announce(struct fib *fib, unsigned device)
{
	struct link *link;

	LIST_FOREACH(link, &fib->links, peers)
		if (link->shared.interface->device == device)
			announce(fib, &link->shared);
}

static void enlist(struct fib *fib, struct neighbor *neighbor, bool is_listed)
{
	if (is_listed)
		TAILQ_INSERT_HEAD(&fib->neighbors, neighbor, turn);
	else
		TAILQ_REMOVE(&fib->neighbors, neighbor, turn);
	fib->neighbor_count += is_listed ? 1 : -1;
}

static void prepare_header(struct fib_adjacency *adjacency, const struct fib_interface *interface)
{
	uint32_t tag = htobe32((uint32_t)ETHERTYPE_VLAN << 16 | interface->vlan), words[2];

	memcpy(&adjacency->macs_tail, interface->mac.bytes + 2, sizeof(adjacency->macs_tail));
	words[0] = adjacency->macs_tail;
	words[1] = interface->vlan ? tag : adjacency->macs_tail;
	memcpy(&adjacency->before_type, words, sizeof(words));
	adjacency->tag_size = interface->vlan ? sizeof(tag) : 0;
}

struct neighbor *neighbor_add(struct fib *fib, struct fib_link *link, const struct ip_addr *address)
{
	struct fib_adjacency *adjacency = fib_neighbor(link, address->family, address->bytes);

	if (adjacency)
		return neighbor_of(adjacency);

	struct neighbor *neighbor = pool_alloc(fib->pool, sizeof(*neighbor));
	const struct fib_interface *interface = link->interface;
	struct lpm *table = &link->neighbors[address->family];
	u128 key = bits_load(address->bytes);

	if (!neighbor || !(adjacency = fib_alloc_lines(fib, sizeof(*adjacency))) ||
	    !lpm_reserve(table, key, ip_bits(address->family))) {
		pool_release(fib->pool, adjacency);
		pool_release(fib->pool, neighbor);
		return NULL;
	}
	*adjacency = (struct fib_adjacency){.device = interface->device,
					    .vlan = interface->vlan,
					    .counter = interface->tx_counter,
					    .address = *address,
					    .link = link,
					    .node = &neighbor->node};
	prepare_header(adjacency, interface);
	neighbor->adjacency = adjacency;
	fib->learned_count++;
	enlist(fib, neighbor, /*is_listed=*/true);
	neighbor_reset(fib, neighbor);
	lpm_set(table, key, ip_bits(address->family), (fib_entry)adjacency);
	return neighbor;
}

struct neighbor *neighbor_pin(struct fib *fib, struct fib_link *link, const struct ip_addr *address)
{
	struct neighbor *neighbor = neighbor_add(fib, link, address);

	if (neighbor && !neighbor->pins++) {
		fib->learned_count--;
		neighbor_set_unconfirmed(fib, neighbor, false);
	}
	return neighbor;
}

void neighbor_unpin(struct fib *fib, struct neighbor *neighbor)
{
	if (!neighbor || --neighbor->pins)
		return;
	fib->learned_count++;
	if (!SHARED_LOAD(neighbor->adjacency->is_destination) ||
	    neighbor->adjacency->state != FIB_RESOLVED ||
	    !fib_routes(neighbor->adjacency->link->interface))
		neighbor_remove(fib, neighbor);
}

void neighbor_remove(struct fib *fib, struct neighbor *neighbor)
{
	struct fib_adjacency *adjacency = neighbor->adjacency;
	const struct ip_addr *address = &adjacency->address;

	neighbor_set_unconfirmed(fib, neighbor, false);
	if (adjacency->state != FIB_STATIC)
		enlist(fib, neighbor, /*is_listed=*/false);
	fib->learned_count--;
	lpm_set(&adjacency->link->neighbors[address->family], bits_load(address->bytes),
		ip_bits(address->family), 0);
	path_forget(&neighbor->node);
	pool_retire(fib->pool, adjacency);
	pool_release(fib->pool, neighbor);
}

void neighbor_set(struct fib *fib, struct neighbor *neighbor, enum fib_neighbor_state state,
		  const struct mac_addr *mac)
{
	struct fib_adjacency *adjacency = neighbor->adjacency;
	const struct fib_link *link = adjacency->link;
	enum health health = state == FIB_UNRESOLVED ? HEALTH_PENDING : HEALTH_UP;

	if (!link->up || state == FIB_FAILED)
		health = HEALTH_DOWN;
	if (mac) {
		uint64_t head;

		memcpy(&head, mac, sizeof(*mac));
		memcpy((char *)&head + sizeof(*mac), &link->interface->mac, 2);
		SHARED_STORE(adjacency->macs_head, head);
	}
	if ((state == FIB_STATIC) != (adjacency->state == FIB_STATIC))
		enlist(fib, neighbor, state != FIB_STATIC);
	/* The fast path tests only `frame_limit`. The slow path reads `state`. */
	SHARED_STORE(adjacency->state, state);
	SHARED_STORE(adjacency->frame_limit,
		     health == HEALTH_UP ? ETHER_HEADER_SIZE + link->interface->mtu : 0);
	path_report(fib, &neighbor->node, (struct condition){health});
}

void neighbor_reset(struct fib *fib, struct neighbor *neighbor)
{
	neighbor->probes = neighbor->due = neighbor->confirmed = 0;
	if (!fib->tables.offline)
		neighbor_set(fib, neighbor, FIB_UNRESOLVED, NULL);
	else
		neighbor_set(fib, neighbor, FIB_ASSUMED, &(struct mac_addr){0});
}

void neighbor_set_unconfirmed(struct fib *fib, struct neighbor *neighbor, bool is_unconfirmed)
{
	if (neighbor->is_unconfirmed == is_unconfirmed)
		return;
	if (is_unconfirmed)
		TAILQ_INSERT_TAIL(&fib->unconfirmed, neighbor, unconfirmed_link);
	else
		TAILQ_REMOVE(&fib->unconfirmed, neighbor, unconfirmed_link);
	fib->unconfirmed_count += is_unconfirmed ? 1 : -1;
	neighbor->is_unconfirmed = is_unconfirmed;
}
