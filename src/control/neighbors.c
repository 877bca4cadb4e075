#include "neighbors.h"

#define PROBES 3
#define SCAN_INTERVAL (NS_PER_SECOND / 50)
#define MAX_STRANGERS 1024U

struct key {
	uint16_t device;
	uint16_t vlan;
	struct ip_addr address;
	uint8_t padding;
};

struct neighbor {
	struct key key;
	struct mac_addr mac;
	enum fib_neighbor_state state;
	unsigned probes; /* unanswered so far */
	uint64_t due;
	uint64_t confirmed;
	GList stranger; /* its place among those that never answered; `data` is NULL otherwise */
};

struct neighbors {
	GHashTable *table;
	GQueue strangers; /* oldest first. A scan or flood only ever displaces these */
	uint64_t next_scan;
	neighbors_solicit_fn *solicit;
	void *context;
};

static guint hash_key(const void *key)
{
	return hash_bytes(key, sizeof(struct key));
}

static gboolean same_key(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct key)) == 0;
}

struct neighbors *neighbors_new(neighbors_solicit_fn *solicit, void *context)
{
	struct neighbors *all = g_new0(struct neighbors, 1);

	all->table = g_hash_table_new_full(hash_key, same_key, g_free, NULL);
	all->solicit = solicit;
	all->context = context;
	return all;
}

void neighbors_free(struct neighbors *all)
{
	g_hash_table_unref(all->table);
	g_free(all);
}

static struct key key_of(const struct fib_adjacency *adjacency)
{
	return (struct key){adjacency->device, adjacency->vlan, adjacency->address, 0};
}

/* NULL if the neighbor has no place in these tables, or a static one. */
static struct fib_adjacency *adjacency_of(struct fib *fib, const struct key *key)
{
	struct fib_interface *interface = fib_interface_at(fib, key->device, key->vlan);
	struct fib_adjacency *adjacency = interface && fib_routes(interface)
						  ? fib_neighbor_add(fib, interface, &key->address)
						  : NULL;

	return adjacency && adjacency->state != FIB_STATIC ? adjacency : NULL;
}

static struct neighbor *add(struct neighbors *all, const struct key *key)
{
	struct neighbor *neighbor = g_new0(struct neighbor, 1);

	neighbor->key = *key;
	g_hash_table_add(all->table, neighbor);
	return neighbor;
}

static void trust(struct neighbors *all, struct neighbor *neighbor)
{
	if (neighbor->stranger.data)
		g_queue_unlink(&all->strangers, &neighbor->stranger);
	neighbor->stranger.data = NULL;
}

/* The caller removes it from the table. */
static void forget(struct neighbors *all, struct fib *fib, struct neighbor *neighbor)
{
	struct fib_adjacency *adjacency = adjacency_of(fib, &neighbor->key);

	trust(all, neighbor);
	if (adjacency)
		fib_neighbor_remove(fib, adjacency);
}

/* Returns whether that changes a next hop. */
static bool set_state(struct fib *fib, struct neighbor *neighbor, enum fib_neighbor_state state)
{
	struct fib_adjacency *adjacency = adjacency_of(fib, &neighbor->key);
	bool changed = neighbor->state != state;

	neighbor->state = state;
	fib_neighbor_set(adjacency, state, &neighbor->mac);
	return changed && adjacency->pinned;
}

/* All probes of a refresh fit in the last third of the lifetime. */
static uint64_t probe_interval(const struct fib *fib)
{
	return MIN(NS_PER_SECOND, fib->config->node.neighbor_lifetime * NS_PER_SECOND / 3 / PROBES);
}

static void probe(struct neighbors *all, const struct fib *fib, struct neighbor *neighbor,
		  uint64_t now)
{
	/* The last try goes to everyone, in case the address has moved to another MAC. */
	struct datapath_request request = {.kind = REQUEST_SOLICIT,
					   .target = neighbor->key.address,
					   .device = neighbor->key.device,
					   .vlan = neighbor->key.vlan,
					   .to_mac = neighbor->state == FIB_RESOLVED &&
						     neighbor->probes < PROBES - 1,
					   .mac = neighbor->mac};

	if (!all->solicit(all->context, &request))
		return;
	neighbor->probes = MIN(neighbor->probes + 1, PROBES);
	neighbor->due =
		now + (neighbor->state == FIB_RESOLVED ? probe_interval(fib) : NS_PER_SECOND);
}

void neighbors_pin(struct neighbors *all, const struct fib *fib, size_t first)
{
	for (size_t i = first; i < fib->pinned->len; i++) {
		const struct fib_adjacency *adjacency = fib->pinned->pdata[i];
		struct key key = key_of(adjacency);

		if (adjacency->state == FIB_STATIC)
			continue;
		trust(all, g_hash_table_lookup(all->table, &key) ?: add(all, &key));
		all->next_scan = 0;
	}
}

void neighbors_apply(struct neighbors *all, struct fib *fib)
{
	struct neighbor *neighbor;
	GHashTableIter at;

	g_hash_table_iter_init(&at, all->table);
	while (g_hash_table_iter_next(&at, (void **)&neighbor, NULL)) {
		const struct fib_adjacency *adjacency = adjacency_of(fib, &neighbor->key);

		if (adjacency) {
			set_state(fib, neighbor, neighbor->state);
		} else {
			trust(all, neighbor);
			g_hash_table_iter_remove(&at);
		}
	}
	neighbors_pin(all, fib, 0);
}

static struct neighbor *add_stranger(struct neighbors *all, struct fib *fib, const struct key *key)
{
	size_t limit = fib->config->node.neighbor_limit + fib->pinned->len;

	if (all->strangers.length >= MAX_STRANGERS || neighbors_count(all) >= limit) {
		struct neighbor *oldest = g_queue_peek_head(&all->strangers);

		if (!oldest)
			return NULL;
		forget(all, fib, oldest);
		g_hash_table_remove(all->table, oldest);
	}
	if (!adjacency_of(fib, key))
		return NULL;

	struct neighbor *neighbor = add(all, key);

	neighbor->stranger.data = neighbor;
	g_queue_push_tail_link(&all->strangers, &neighbor->stranger);
	return neighbor;
}

bool neighbors_hear(struct neighbors *all, struct fib *fib, const struct datapath_event *event)
{
	struct key key = {event->device, event->vlan, event->address, 0};
	struct neighbor *neighbor = g_hash_table_lookup(all->table, &key);

	if (!neighbor &&
	    (event->kind == EVENT_NEIGHBOR_WANTED || event->kind == EVENT_NEIGHBOR_MET))
		neighbor = add_stranger(all, fib, &key);
	if (!neighbor)
		return false;
	if (event->kind == EVENT_NEIGHBOR_WANTED) {
		if (neighbor->state == FIB_UNRESOLVED && !neighbor->probes)
			probe(all, fib, neighbor, event->time);
		return false;
	}
	neighbor->mac = event->mac;
	neighbor->probes = 0;
	neighbor->confirmed = 0;
	neighbor->due = event->time + probe_interval(fib);
	if (event->kind == EVENT_NEIGHBOR_CONFIRMED) {
		trust(all, neighbor);
		neighbor->confirmed = event->time;
		neighbor->due = event->time + fib->config->node.neighbor_lifetime * NS_PER_SECOND -
				PROBES * probe_interval(fib);
	}
	return set_state(fib, neighbor, FIB_RESOLVED);
}

bool neighbors_tick(struct neighbors *all, struct fib *fib, uint64_t now)
{
	struct neighbor *neighbor;
	bool changed = false;
	GHashTableIter at;

	if (now < all->next_scan)
		return false;
	all->next_scan = now + SCAN_INTERVAL;
	g_hash_table_iter_init(&at, all->table);
	while (g_hash_table_iter_next(&at, (void **)&neighbor, NULL)) {
		if (now < neighbor->due || !fib->devices[neighbor->key.device]->up)
			continue;
		if (neighbor->probes == PROBES && !adjacency_of(fib, &neighbor->key)->pinned) {
			forget(all, fib, neighbor);
			g_hash_table_iter_remove(&at);
			continue;
		}
		/* A next hop is asked for as long as it is configured. */
		if (neighbor->probes == PROBES)
			changed |= set_state(fib, neighbor, FIB_FAILED);
		probe(all, fib, neighbor, now);
	}
	return changed;
}

void neighbors_recheck(struct neighbors *all, unsigned device)
{
	struct neighbor *neighbor;
	GHashTableIter at;

	g_hash_table_iter_init(&at, all->table);
	while (g_hash_table_iter_next(&at, (void **)&neighbor, NULL))
		if (neighbor->key.device == device)
			neighbor->due = neighbor->probes = 0;
	all->next_scan = 0;
}

const char *neighbors_state(const struct neighbors *all, const struct fib_adjacency *adjacency,
			    uint64_t *confirmed)
{
	struct key key = key_of(adjacency);
	const struct neighbor *neighbor = g_hash_table_lookup(all->table, &key);

	*confirmed = neighbor ? neighbor->confirmed : 0;
	if (adjacency->state == FIB_RESOLVED)
		return *confirmed ? "reachable" : "stale";
	if (adjacency->state == FIB_UNRESOLVED)
		return "incomplete";
	return adjacency->state == FIB_FAILED ? "failed" : "static";
}

size_t neighbors_count(const struct neighbors *all)
{
	return g_hash_table_size(all->table);
}
