/*
 * `show routes`. A long listing is sent in slices, and commits may run between them. There may be
 * millions of rows, so they are printed as text, which is far quicker than making JSON
 * objects.
 */
#include "requests.h"

#include "config/printer.h"
#include "fib/kinds/nexthop_group.h"
#include "fib/kinds/vrf.h"
#include "fib/routes.h"
#include "model/kinds/nexthop_group.h"
#include "model/kinds/sid.h"
#include "model/kinds/vrf.h"
#include "model/routes.h"

#define SLICE_BYTES (128U << 10)

/* The position in a listing. It holds no pointer, so a commit cannot invalidate it. */
struct cursor {
	uint32_t vrf; /* by serial number */
	uint32_t last_vrf;
	struct ip_prefix next;
};

static void print_target(GString *text, const struct rib_entry *rib_entry)
{
	static const char *const words[] = {[RANK_LOCAL] = "local",
					    [RANK_BROADCAST] = "discard",
					    [RANK_ANYCAST] = "local (anycast)",
					    [RANK_ENTROPY_SOURCE] = "local (source-entropy)",
					    [RANK_UNKNOWN_FUNCTION] = "discard (unknown function)"};

	g_string_assign(text,
			words[rib_entry->role == ROUTE_ANYCAST ? RANK_ANYCAST : rib_entry->rank]
				?: "");
	if (rib_entry->rank == RANK_SID || rib_entry->rank == RANK_LOCAL_CSID)
		print_behavior(g_string_append(text, "sid "),
			       &((const struct sid_value *)rib_entry->object->value)->sid);
	else if (!text->len && fib_kind(entry_of(rib_entry->object)) == FIB_LINK)
		g_string_printf(
			text, "on %s",
			fib_interface_of(fib_pointer(entry_of(rib_entry->object), FIB_LINK))->name);
	else if (!text->len)
		nexthop_group_kind.describe(text, rib_entry->object, VERSION_NEW);
}

static void print_why_not(GString *out, const struct rib_entry *rib_entry,
			  const struct rib_entry *winner)
{
	if (!route_of(winner) || route_is_address(winner))
		g_string_append(out, "it is one of this node's own SIDs or addresses");
	else if (route_is_overridden(rib_entry) && !route_is_overridden(winner))
		g_string_append_printf(out,
				       "the route of owner \"%s\" comes before a port's subnet",
				       route_of(winner)->owner->name);
	else if (winner->distance == rib_entry->distance &&
		 route_of(winner)->owner == route_of(rib_entry)->owner)
		g_string_append_printf(out, "another has metric %u", winner->metric);
	else if (winner->distance == rib_entry->distance)
		g_string_append_printf(out, "lost a tie to owner \"%s\"",
				       route_of(winner)->owner->name);
	else
		g_string_append_printf(out, "owner \"%s\" has distance %u",
				       route_of(winner)->owner->name, winner->distance);
}

static void send_rib_entry(struct client *client, const struct object *vrf,
			   const struct rib_entry *rib_entry, const struct rib_entry *winner)
{
	const struct route *route = route_of(rib_entry);
	enum health health = route ? condition_of(entry_of(rib_entry->object)).health : HEALTH_UP;
	const char *state = rib_entry == winner ? "active" : "standby";
	g_autoptr(GString) reason = g_string_new(NULL), target = g_string_new(NULL),
			   line = g_string_sized_new(256);
	struct printer p = {g_string_append(line, "{\"row\":{"), .json = true};

	if (health <= HEALTH_DOWN) {
		state = health == HEALTH_DOWN ? "down" : "unresolved";
		nexthop_group_print_down_reason(reason, rib_entry->object);
	} else if (winner && rib_entry != winner) {
		print_why_not(reason, rib_entry, winner);
	} else if (route) {
		nexthop_group_print_down_reason(reason, rib_entry->object);
	}
	print_target(target, rib_entry);
	put_text(&p, "prefix", ip_prefix_text(&rib_entry->at->key).text);
	put_text(&p, "vrf", object_name(vrf));
	put_text(&p, "target", target->str);
	if (route)
		put_number(&p, "distance", rib_entry->distance);
	else
		put_null(&p, "distance");
	put_text(&p, "owner", route ? route->owner->name : rib_entry->object->owner->name);
	put_flag(&p, "active", rib_entry == winner);
	put_text(&p, "state", state);
	if (reason->len)
		put_text(&p, "reason", reason->str);
	else
		put_null(&p, "reason");
	put_number(&p, "metric", rib_entry->metric);
	client_rows_text(client, g_string_append(line, "}}\n"));
}

/* Sends the entry in force for a prefix, and then its other routes. */
static void send_prefix(struct client *client, const struct object *vrf,
			const struct rib_prefix *prefix)
{
	const struct rib_entry *winner = routes_in_force(client->node->state.model, prefix);

	/* An address that is a SID is listed as that SID. */
	if (winner && winner->at == prefix)
		send_rib_entry(client, vrf, winner, winner);
	for (const struct rib_entry *rib_entry = rib_entry_of_rank(prefix, RANK_ROUTE);
	     route_of(rib_entry); rib_entry = LIST_NEXT(rib_entry, peers))
		if (rib_entry != winner)
			send_rib_entry(client, vrf, rib_entry, winner);
}

/* Returns false if it stopped before the VRF's end. */
static bool send_vrf(struct client *client, const struct object *vrf, struct ip_prefix *next)
{
	for (unsigned family = next->addr.family; family < IP_FAMILIES; family++) {
		for (const struct rib_prefix *at = rib_from(vrf_routes(vrf, family), next); at;
		     at = rib_next(at)) {
			*next = at->key;
			if (client_backlog(client) > SLICE_BYTES)
				return false;
			/* A subnet's anycast address is not listed by itself. */
			if (!LIST_FIRST(&at->entries) ||
			    LIST_FIRST(&at->entries)->rank != RANK_ANYCAST)
				send_prefix(client, vrf, at);
		}
		*next = (struct ip_prefix){.addr.family = family + 1};
	}
	return true;
}

static void send_slice(struct client *client)
{
	struct cursor *cursor = client->task_context;

	FOR_EACH_OBJECT(vrf, client->node->state.model, KIND_VRF) {
		uint32_t serial = fib_vrf_of(vrf)->serial;

		if (serial < cursor->vrf || serial > cursor->last_vrf)
			continue;
		if (serial > cursor->vrf)
			*cursor = (struct cursor){serial, cursor->last_vrf};
		if (!send_vrf(client, vrf, &cursor->next))
			return;
	}
	client_result(client, NULL);
}

static void free_cursor(struct client *client)
{
	g_free(client->task_context);
}

static void refuse_match(struct client *client, const struct object *vrf, const char *address,
			 const struct rib_prefix *longest)
{
	const struct rib_entry *route = rib_entry_of_rank(longest, RANK_ROUTE);
	g_autoptr(GString) why = g_string_new(NULL);

	if (route) {
		g_string_printf(why, "; %s is unresolved: ", ip_prefix_text(&longest->key).text);
		nexthop_group_print_down_reason(why, route->object);
	}
	client_error(client, "no route to %s in VRF %s%s", address, object_name(vrf), why->str);
}

static bool is_being_changed(const struct rib_prefix *longest)
{
	while (longest && !longest->is_changed)
		longest = rib_next_cover(longest);
	return longest;
}

/* Sends the match in force for an address, and then the longer matches that are unresolved. */
static void send_match(struct client *client, json_t *request, const struct object *vrf,
		       const char *text)
{
	struct ip_prefix asked;

	if (!ip_parse_prefix(text, &asked)) {
		client_error(client, "\"%s\" is not an IP address or a prefix", text);
		return;
	}
	asked = ip_network(&asked.addr, asked.len);

	const struct rib_prefix *longest = rib_cover(vrf_routes(vrf, asked.addr.family), &asked);

	if (is_being_changed(longest)) {
		client_postpone(client, request);
		return;
	}

	const struct rib_entry *winner = routes_cover(client->node->state.model, vrf, &asked);

	if (!winner) {
		refuse_match(client, vrf, text, longest);
		return;
	}

	const struct rib_prefix *match = winner->at;

	send_prefix(client, vrf, match);
	for (; longest != match; longest = rib_next_cover(longest))
		if (rib_entry_of_rank(longest, RANK_ROUTE))
			send_prefix(client, vrf, longest);
	client_result(client, NULL);
}

void show_routes(struct client *client, json_t *request)
{
	static const struct task_ops listing = {.resume = send_slice, .end = free_cursor};
	const char *address = json_string_value(json_object_get(request, "address"));
	const struct object *vrf;

	if (!client_names(client, request, "vrf", KIND_VRF, &vrf))
		return;
	if (address) {
		send_match(client, request, vrf ? vrf : client->node->state.model->default_vrf,
			   address);
		return;
	}
	if (client->node->state.model->is_committing) {
		client_postpone(client, request);
		return;
	}

	uint32_t serial = vrf ? fib_vrf_of(vrf)->serial : 0;

	client->task = &listing;
	client->task_context = g_memdup2(&(struct cursor){serial, vrf ? serial : UINT32_MAX},
					 sizeof(struct cursor));
	send_slice(client);
}
