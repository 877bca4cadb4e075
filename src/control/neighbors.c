#include "neighbors.h"

#include "base/event_log.h"

#define PROBES 3
#define MAX_UNCONFIRMED 1024U
#define CHECKED_PER_TICK 512
#define ANNOUNCED_PER_TICK 8

static uint64_t lifetime_of(const struct fib *fib)
{
	return fib->tables.settings->neighbor_lifetime * NS_PER_SECOND;
}

/*
 * The time between solicitations, chosen so that those of a refresh fit in the last third of the
 * lifetime.
 */
static uint64_t probe_interval(const struct fib *fib)
{
	return MIN(NS_PER_SECOND, lifetime_of(fib) / 3 / PROBES);
}

static bool probe(const struct resolver *resolver, struct neighbor *neighbor, uint64_t now)
{
	const struct fib_adjacency *adjacency = neighbor->adjacency;
	bool is_resolved = adjacency->state == FIB_RESOLVED;
	/* The last try is multicast or broadcast, in case the address has moved to another MAC. */
	struct datapath_request request = {.kind = REQUEST_SOLICIT,
					   .target = adjacency->address,
					   .device = adjacency->device,
					   .vlan = adjacency->vlan,
					   .to_mac = is_resolved && neighbor->probes < PROBES - 1};

	memcpy(&request.mac, &adjacency->macs_head, sizeof(request.mac));
	if (!resolver->solicit(resolver->context, &request))
		return false;
	neighbor->probes = MIN(neighbor->probes + 1, PROBES);
	neighbor->due = now + (is_resolved ? probe_interval(resolver->fib) : NS_PER_SECOND);
	return true;
}

/*
 * Adds a neighbor that has not answered yet. If there is no room it evicts the oldest of that sort,
 * so a scan or a flood never evicts a confirmed one.
 */
static struct neighbor *add_unconfirmed(struct fib *fib, struct fib_link *link,
					const struct ip_addr *address)
{
	if (fib->unconfirmed_count >= MAX_UNCONFIRMED ||
	    fib->learned_count >= fib->tables.settings->neighbor_limit) {
		if (TAILQ_EMPTY(&fib->unconfirmed))
			return NULL;
		neighbor_remove(fib, TAILQ_FIRST(&fib->unconfirmed));
	}

	struct neighbor *neighbor = neighbor_add(fib, link, address);

	if (neighbor)
		neighbor_set_unconfirmed(fib, neighbor, true);
	return neighbor;
}

static struct neighbor *find_or_add(struct fib *fib, const struct datapath_event *event)
{
	const struct fib_interface *port =
		fib_interface_at(&fib->tables, event->device, event->vlan);

	if (!port || !fib_routes(port))
		return NULL;

	const struct fib_adjacency *known =
		fib_neighbor(port->link, event->address.family, event->address.bytes);

	if (known)
		return known->state == FIB_STATIC ? NULL : neighbor_of(known);
	return event->kind == EVENT_NEIGHBOR_WANTED || event->kind == EVENT_NEIGHBOR_UNCONFIRMED
		       ? add_unconfirmed(fib, port->link, &event->address)
		       : NULL;
}

/* Logs an event for a neighbor, if routes or SIDs use it as a next hop. */
static void log_next_hop(const struct neighbor *neighbor, const char *state, const char *cause,
			 const struct mac_addr *mac)
{
	const struct fib_adjacency *adjacency = neighbor->adjacency;

	if (!neighbor->pins)
		return;

	g_autofree char *name = g_strdup_printf("%s on %s", ip_text(&adjacency->address).text,
						adjacency->link->interface->name);

	event_log_add(EVENT_OF_NEXT_HOP, name, state, "%s%s", cause, mac ? mac_text(mac).text : "");
}

void neighbors_take_event(const struct resolver *resolver, const struct datapath_event *event)
{
	struct fib *fib = resolver->fib;
	struct neighbor *neighbor = find_or_add(fib, event);

	if (!neighbor)
		return;
	if (event->kind == EVENT_NEIGHBOR_WANTED) {
		if (neighbor->adjacency->state == FIB_UNRESOLVED && !neighbor->probes)
			probe(resolver, neighbor, event->time);
		return;
	}
	neighbor->probes = 0;
	neighbor->confirmed = 0;
	neighbor->due = event->time + probe_interval(fib);
	if (event->kind == EVENT_NEIGHBOR_CONFIRMED) {
		neighbor_set_unconfirmed(fib, neighbor, false);
		neighbor->confirmed = event->time;
		neighbor->due = event->time + lifetime_of(fib) - PROBES * probe_interval(fib);
	}
	if (neighbor->adjacency->state != FIB_RESOLVED)
		log_next_hop(neighbor, "up", "it answers from ", &event->mac);
	else if (!mac_equal(&neighbor->adjacency->macs_head, &event->mac))
		log_next_hop(neighbor, "moved", "its MAC is now ", &event->mac);
	neighbor_set(fib, neighbor, FIB_RESOLVED, &event->mac);
}

void neighbors_adopt(const struct resolver *resolver, const struct fib_interface *port,
		     const struct ip_addr *address, const struct mac_addr *mac, uint64_t now)
{
	struct datapath_event event = {.kind = EVENT_NEIGHBOR_UNCONFIRMED,
				       .time = now,
				       .device = port->device,
				       .vlan = port->vlan,
				       .address = *address,
				       .mac = *mac};
	struct neighbor *neighbor = find_or_add(resolver->fib, &event);

	if (!neighbor)
		return;
	/*
	 * It has answered the kernel, so it does not count against the limit of unconfirmed ones.
	 */
	neighbor_set_unconfirmed(resolver->fib, neighbor, false);
	neighbors_take_event(resolver, &event);
}

/*
 * Checks some of the neighbors at each tick, round-robin. A new neighbor is put at the front of the
 * list.
 */
void neighbors_tick(const struct resolver *resolver, uint64_t now)
{
	struct fib *fib = resolver->fib;

	for (size_t left = MIN(fib->neighbor_count, CHECKED_PER_TICK); left; left--) {
		struct neighbor *neighbor = TAILQ_FIRST(&fib->neighbors);
		const struct fib_link *link =
			now < neighbor->due ? NULL : neighbor->adjacency->link;

		if (link && link->up && link_is_in_force(fib, link)) {
			if (neighbor->probes == PROBES && !neighbor->pins) {
				neighbor_remove(fib, neighbor);
				continue;
			}
			/*
			 * A next hop is not removed when it fails. It is solicited for as long as
			 * something uses it.
			 */
			if (neighbor->probes == PROBES &&
			    neighbor->adjacency->state != FIB_FAILED) {
				log_next_hop(neighbor, "down",
					     "three solicitations in a row had no answer", NULL);
				neighbor_set(fib, neighbor, FIB_FAILED, NULL);
			}
			if (!probe(resolver, neighbor, now))
				return;
		}
		TAILQ_REMOVE(&fib->neighbors, neighbor, turn);
		TAILQ_INSERT_TAIL(&fib->neighbors, neighbor, turn);
	}
}

void neighbors_announce(const struct resolver *resolver, uint64_t now)
{
	struct fib *fib = resolver->fib;

	for (unsigned left = ANNOUNCED_PER_TICK; left && !TAILQ_EMPTY(&fib->unannounced); left--) {
		struct link *link = TAILQ_FIRST(&fib->unannounced);
		const struct fib_interface *port = link->shared.interface;
		struct announcing next = link->announcing;

		if (now < next.due ||
		    !resolver->solicit(
			    resolver->context,
			    &(struct datapath_request){.kind = REQUEST_ANNOUNCE,
						       .device = port->device,
						       .vlan = port->vlan,
						       .first_address = next.next_address}))
			return;
		link->announcing.next_address += ANNOUNCED_AT_ONCE;
		if (link->announcing.next_address <= port->address_count)
			continue;
		link_stop_announcing(fib, link);
		link->announcing =
			(struct announcing){.due = now + NS_PER_SECOND, .rounds = next.rounds - 1};
		if (link->announcing.rounds)
			TAILQ_INSERT_TAIL(&fib->unannounced, link, announcing.turn);
	}
}

void neighbors_recheck(struct fib *fib, unsigned device)
{
	struct neighbor *neighbor;

	TAILQ_FOREACH(neighbor, &fib->neighbors, turn)
		if (neighbor->adjacency->device == device)
			neighbor->due = neighbor->probes = 0;
}

const char *neighbor_state_name(const struct neighbor *neighbor)
{
	switch (neighbor->adjacency->state) {
	case FIB_RESOLVED:
		return neighbor->confirmed ? "reachable" : "stale";
	case FIB_UNRESOLVED:
		return "incomplete";
	case FIB_FAILED:
		return "failed";
	default:
		return "static";
	}
}
