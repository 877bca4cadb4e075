#include "lists.h"

#include "self_steering.h"

#define MAX_OWN_SIDS CSID_MAX_SEGMENTS

/* Tracks an address that one of the node's own SIDs leads on to. */
struct later_tracker {
	struct tracker tracker;
	struct later_tracker *next;
};

struct list {
	struct path_node node;
	struct fib_encap *encap;
	struct list *previous; /* among the lists with the same ultimate destination */
	bool is_findable;
	bool is_validated;
	bool steers_itself;
	const struct fib_vrf *last_vrf; /* of the last lookup on the way to `exit` */
	struct edge edge;
	struct edge to_probe_session;
	struct probe_session *session;  /* may be NULL */
	struct status_reporter *status; /* its policy's; may be NULL */
	fib_entry exit;
	struct later_tracker *later;
	struct tracker first;
	struct fib_list_info info;
};

static void drop_later_trackers(struct fib *fib, struct list *list)
{
	for (struct later_tracker *later; (later = list->later);) {
		list->later = later->next;
		tracker_set(&later->tracker, NULL, NULL, NULL);
		pool_release(fib->pool, later);
	}
}

static fib_entry look_up(struct fib *fib, struct list *list, const struct fib_vrf *vrf,
			 const uint8_t *address)
{
	fib_entry entry = lpm_lookup(&vrf->routes[IP6], address);

	list->last_vrf = vrf;
	if (condition_of(entry).health != HEALTH_UNRESOLVED)
		return entry;
	path_set_retry_list(&list->node, &fib->resolve_again);
	return fib_resolved_match(&vrf->routes[IP6], address);
}

static fib_entry pass_own_sids(struct fib *fib, struct list *list, fib_entry entry)
{
	struct csid_srh_buffer srh;
	struct csid_packet packet = fib_encap_packet(list->encap, &srh);

	for (unsigned steps = 0; fib_kind(entry) == FIB_SID; steps++) {
		const struct fib_sid *sid = fib_pointer(entry, FIB_SID);

		if (steps == MAX_OWN_SIDS)
			return FIB_DISCARD;
		if (csid_step(&sid->sid, &packet) > CSID_FORWARD_POP)
			return entry;
		if (sid->path)
			return sid->path;

		struct later_tracker *later = pool_alloc(fib->pool, sizeof(*later));
		struct ip_addr next = ip_from(IP6, &packet.destination);

		if (!later) {
			path_set_retry_list(&list->node, &fib->awaiting_memory);
			return FIB_NO_ROUTE;
		}
		later->next = list->later;
		list->later = later;
		tracker_set(&later->tracker, &list->node, sid->inner_vrf, &next);
		entry = look_up(fib, list, sid->inner_vrf, next.bytes);
	}
	return entry;
}

static void evaluate(struct fib *fib, struct path_node *node)
{
	struct list *list = (struct list *)node;
	enum health before = node->condition.health;

	path_set_retry_list(node, NULL);
	drop_later_trackers(fib, list);

	fib_entry entry = look_up(fib, list, fib->tables.default_vrf, list->first.key.address);

	SHARED_STORE(list->encap->next, entry);
	if (list->info.copy)
		SHARED_STORE(((struct fib_encap *)low_pointer(list->info.copy))->next, entry);
	list->exit = fib_kind(entry) == FIB_SID ? pass_own_sids(fib, list, entry) : entry;
	edge_point(&list->edge, node, list->exit);

	struct condition condition = condition_behind(list->exit);

	struct self_steering loop = list->is_validated
					    ? self_steering_of((fib_entry)list->encap + FIB_ENCAP)
					    : (struct self_steering){0};

	if (loop.is_possible)
		path_set_retry_list(node, &fib->nested);
	condition.to_discard = 0; /* a list that cannot forward is down */
	list->steers_itself = loop.is_found;
	if (loop.is_found)
		condition.health = HEALTH_DOWN;
	if (list->session)
		condition.health = MIN(condition.health, list->session->node.condition.health);
	path_report(fib, node,
		    condition.health == HEALTH_DISCARDS || condition.health == HEALTH_DOWN
			    ? (struct condition){HEALTH_DOWN}
			    : condition);
	if (node->condition.health != before)
		status_queue(fib, list->status);
}

static struct list *list_of(uint32_t info)
{
	return info ? CONTAINER_OF(low_pointer(info), struct list, info) : NULL;
}

static void make_findable(struct fib *fib, struct list *list)
{
	u128 key = bits_load(&list->info.ultimate);
	lpm_value first = lpm_get(&fib->tables.list_ends, key, 128);

	list->is_findable = true;
	if (first != LPM_RESERVED) {
		list->info.next = first;
		list_of(first)->previous = list;
	}
	lpm_set(&fib->tables.list_ends, key, 128, (lpm_value)&list->info);
}

static void make_unfindable(struct fib *fib, struct list *list)
{
	if (list->info.next)
		list_of(list->info.next)->previous = list->previous;
	if (list->previous)
		SHARED_STORE(list->previous->info.next, list->info.next);
	else
		lpm_set(&fib->tables.list_ends, bits_load(&list->info.ultimate), 128,
			list->info.next);
}

fib_entry list_new(struct fib *fib, const struct list_plan *plan)
{
	size_t size = header_size(&plan->header, plan->list);
	bool inserts = plan->header.inserts, is_findable = plan->user != LIST_OF_ROUTES && !inserts;
	struct list *list = pool_alloc(fib->pool, sizeof(*list));
	struct fib_encap *encap = list ? fib_alloc_lines(fib, sizeof(*encap) + size) : NULL;

	if (!encap ||
	    (plan->list->probe &&
	     !(list->session = probe_session_take(fib, plan->counter, plan->list->probe))) ||
	    (is_findable &&
	     !lpm_reserve(&fib->tables.list_ends, bits_load(&plan->list->ultimate), 128))) {
		probe_session_release(fib, list ? list->session : NULL);
		pool_release(fib->pool, encap);
		pool_release(fib->pool, list);
		return 0;
	}
	*encap = (struct fib_encap){.current = low_address(encap) + FIB_ENCAP,
				    .counter = plan->counter,
				    .size = size,
				    .room = inserts ? 0 : UINT16_MAX,
				    .info = low_address(&list->info),
				    .node = low_address(list)};
	header_write(&plan->header, plan->list, encap->header);
	list->node.evaluate = evaluate;
	list->node.looks_up = true;
	list->encap = encap;
	list->is_validated = plan->is_validated;
	list->info = (struct fib_list_info){plan->policy,
					    plan->list->ultimate,
					    .encap = low_address(encap),
					    .hmac_key = plan->hmac_key,
					    .is_binding = plan->user == LIST_OF_SID,
					    .inserts = inserts};
	if (is_findable)
		make_findable(fib, list);

	struct ip_addr first = ip_from(IP6, plan->list->entries);

	tracker_set(&list->first, &list->node, fib->tables.default_vrf, &first);
	edge_point_at(&list->to_probe_session, &list->node,
		      list->session ? &list->session->node : NULL);
	evaluate(fib, &list->node);
	return encap->current;
}

void list_free(struct fib *fib, fib_entry entry)
{
	struct list *list = (struct list *)path_node_of(entry);

	if (list->is_findable)
		make_unfindable(fib, list);
	drop_later_trackers(fib, list);
	tracker_set(&list->first, NULL, NULL, NULL);
	edge_point(&list->edge, NULL, 0);
	edge_point(&list->to_probe_session, NULL, 0);
	probe_session_release(fib, list->session);
	path_forget(&list->node);
	pool_retire(fib->pool, list->encap);
	pool_retire(fib->pool, list);
}

struct probe_session *list_probe_session(fib_entry list)
{
	return ((const struct list *)path_node_of(list))->session;
}

void list_mirror(fib_entry entry, struct fib_encap *copy)
{
	struct list *list = (struct list *)path_node_of(entry);

	SHARED_STORE(list->info.copy, low_address(copy));
	if (!copy)
		return;
	SHARED_STORE(copy->room, SHARED_LOAD(list->encap->room));
	copy->next = list->encap->next;
	copy->size = list->encap->size;
	copy->info = list->encap->info;
	memcpy(copy->header, list->encap->header, copy->size);
}

fib_entry list_exit(fib_entry list)
{
	return ((const struct list *)path_node_of(list))->exit;
}

struct lookup list_lookup(fib_entry entry)
{
	const struct list *list = (struct list *)path_node_of(entry);

	return (struct lookup){&list->last_vrf->routes[IP6],
			       (list->later ? &list->later->tracker : &list->first)->key.address};
}

void list_set_status(fib_entry list, struct status_reporter *status)
{
	((struct list *)path_node_of(list))->status = status;
}

const char *list_cause(fib_entry entry)
{
	const struct list *list = (struct list *)path_node_of(entry);
	enum health path = condition_behind(list->exit).health,
		    probes = list->session ? list->session->node.condition.health : HEALTH_UP;

	if (list->steers_itself)
		return "the route to the first segment leads back into this policy";
	if (list->exit == FIB_NO_ROUTE)
		return "the first segment has no route";
	if (path == HEALTH_DISCARDS)
		return "the route to the first segment drops its packets";
	if (path == HEALTH_DOWN)
		return "the first segment has no live path";
	if (probes == HEALTH_DOWN)
		return list->session->answering_since
			       ? "its probes are answered again, but not yet for hold-ms"
			       : "its probes are not answered";
	if (path == HEALTH_PENDING)
		return "the next hop has yet to answer";
	if (probes == HEALTH_PENDING)
		return "its first probe has yet to be answered";
	if (list->node.condition.health == HEALTH_DOWN)
		return "it is in a loop of policies";
	return list->session ? "its probes are answered" : "the first segment has a live path";
}
