#include "journey.h"

#include "control/report.h"
#include "datapath/drops.h"

#define MAX_HOPS 4096
#define ENDED ((fib_entry)0)

struct walker {
	struct journey *journey;
	const struct journey_node *at; /* NULL at a node that has no configuration here */
	bool hop_taken;
	unsigned nesting;
	json_t *hops;
	json_t *report;
};

static struct journey_layer *outer(const struct walker *w)
{
	return &w->journey->layers[w->journey->depth - 1];
}

static fib_entry default_root(const struct walker *w)
{
	return w->at->fib->vrfs[CONFIG_DEFAULT_VRF].routes[outer(w)->destination.family].root;
}

/* Starts a row that shows the packet as it is now. `sid` is NULL for plain routing. */
static void add_hop(struct walker *w, const struct csid_sid *sid, const char *behavior)
{
	const struct journey_layer *layer = outer(w);
	GString *text = g_string_new(behavior);

	if (sid)
		config_print_behavior(text, sid);
	json_array_append_new(
		w->hops,
		json_pack("{s:i, s:s?, s:s?, s:o, s:s, s:o}", "hop",
			  (int)json_array_size(w->hops) + 1, "node", w->at ? w->at->name : NULL,
			  "sid", sid ? ip6_text(&sid->addr).text : NULL, "behavior",
			  report_string(text), "destination", ip_text(&layer->destination).text,
			  "segments_left",
			  layer->has_srh ? json_integer(layer->srh.header.segments_left)
					 : json_null()));
}

/* Says, on the last row, what became of the packet. */
static void note(struct walker *w, const char *what, const char *detail)
{
	json_t *hop = json_array_get(w->hops, json_array_size(w->hops) - 1);
	const char *before = json_string_value(json_object_get(hop, "action"));

	json_object_set_new(
		hop, "action",
		json_sprintf("%s%s%s%s", before ? before : "", before ? ", " : "", what, detail));
}

/* Makes sure that the last row is this node's. */
static void be_here(struct walker *w)
{
	const json_t *hop = json_array_get(w->hops, json_array_size(w->hops) - 1);

	if (!hop || g_strcmp0(json_string_value(json_object_get(hop, "node")),
			      w->at ? w->at->name : NULL) != 0)
		add_hop(w, NULL, "routing");
}

static fib_entry drop(struct walker *w, enum drop_reason reason)
{
	be_here(w);
	note(w, "dropped: ", drop_name(reason));
	json_object_set_new(w->report, "dropped",
			    json_pack("{s:s?, s:s, s:s, s:s}", "node", w->at ? w->at->name : NULL,
				      "reason", drop_name(reason), "why", drop_meaning(reason),
				      "destination", ip_text(&outer(w)->destination).text));
	return ENDED;
}

static bool take_hop(struct walker *w)
{
	if (!w->hop_taken && outer(w)->hop_limit-- <= 1)
		return drop(w, DROP_HOP_LIMIT);
	w->hop_taken = true;
	return true;
}

static void arrive(struct walker *w)
{
	json_object_set_new(w->report, "ultimate_destination",
			    json_string(ip_text(&outer(w)->destination).text));
}

/* Steps at `sid`, and returns whether the packet goes on with the same header. */
static bool step(struct walker *w, const struct csid_sid *sid, enum csid_outcome *outcome)
{
	struct journey_layer *layer = outer(w);
	struct csid_packet packet = {.srh = layer->has_srh ? &layer->srh.header : NULL};

	add_hop(w, sid, NULL);
	memcpy(&packet.destination, layer->destination.bytes, sizeof(packet.destination));
	*outcome = csid_step(sid, &packet);
	if (*outcome == CSID_ARRIVED) {
		arrive(w);
		return false;
	}
	if (csid_is_service(sid->behavior))
		return drop(w, DROP_SEGMENTS_LEFT);
	if (!take_hop(w))
		return false;
	if (*outcome > CSID_ARRIVED)
		return drop(w, *outcome == CSID_NO_ROOM ? DROP_BLOCK_SWAP : DROP_BAD_SRH);
	layer->destination = ip_from(IP6, &packet.destination);
	layer->has_srh = packet.srh;
	note(w, "to ", ip_text(&layer->destination).text);
	if (*outcome == CSID_FORWARD_POP)
		note(w, "SRH removed", "");
	return true;
}

static fib_entry at_own_sid(struct walker *w, const struct fib_sid *sid)
{
	struct journey *journey = w->journey;
	enum csid_outcome outcome;

	if (step(w, &sid->config->sid, &outcome)) {
		if (sid->config->sid.behavior == CSID_END_BM)
			note(w, "labels pushed", "");
		return *sid->then;
	}
	if (outcome != CSID_ARRIVED)
		return ENDED;
	if (journey->depth == 1) {
		g_autoptr(GString) target = g_string_new(NULL);

		config_print_sid_target(target, w->at->fib->config, sid->config);
		if (csid_is_service(sid->config->sid.behavior))
			note(w, "decapsulated, ", target->str);
		else
			note(w, "arrives", "");
		return ENDED;
	}

	const fib_entry *inner = sid->decap[journey->layers[journey->depth - 2].destination.family];

	if (!inner)
		return drop(w, DROP_UPPER_LAYER);
	journey->depth--;
	w->hop_taken = w->nesting;
	note(w, "decapsulated", "");
	return *inner;
}

static fib_entry push(struct walker *w, const struct fib_encap *encap)
{
	struct journey *journey = w->journey;

	if (w->nesting++ == FIB_MAX_NESTING || journey->depth == JOURNEY_MAX_LAYERS)
		return drop(w, DROP_NESTING);
	if (!take_hop(w))
		return ENDED;
	be_here(w);
	note(w, "into policy ", fib_encap_policy(w->at->fib, encap)->name);

	struct journey_layer *layer = &journey->layers[journey->depth++];
	struct csid_packet packet = fib_encap_packet(encap, &layer->srh);

	layer->destination = ip_from(IP6, &packet.destination);
	layer->has_srh = packet.srh;
	layer->hop_limit = w->at->fib->config->node.hop_limit;
	return default_root(w);
}

const struct journey_node *journey_owner(const struct journey *journey,
					 const struct ip_addr *destination)
{
	FOR_EACH(node, journey->nodes, journey->node_count) {
		fib_entry entry =
			lpm_lookup(&node->fib->vrfs[CONFIG_DEFAULT_VRF].routes[destination->family],
				   destination->bytes);
		const struct csid_sid *sid =
			fib_kind(entry) == FIB_SID
				? &((struct fib_sid *)fib_object(entry, FIB_SID))->config->sid
				: NULL;

		if (sid ? sid->node_len || !sid->block_len
			: entry == FIB_LOCAL || entry == FIB_UNKNOWN_FUNCTION)
			return node;
	}
	return NULL;
}

/* The one port of another node that has the neighbor's static MAC, or failing that its address. */
static const struct journey_node *node_behind(const struct walker *w,
					      const struct fib_adjacency *adjacency,
					      const struct ip_addr *address,
					      const struct fib_interface **port)
{
	const struct journey_node *found = NULL;
	bool by_mac = adjacency && adjacency->state == FIB_STATIC && ip_is_link_local(address);

	FOR_EACH(node, w->journey->nodes, w->journey->node_count)
		FOR_EACH(other, node->fib->interfaces,
			 node == w->at ? 0 : node->fib->config->port_count) {
			if (by_mac ? !other->config->has_mac ||
					     !mac_equal(&other->mac, &adjacency->macs_head)
				   : !fib_has_address(other, address))
				continue;
			if (found && found != node)
				return NULL;
			found = node;
			*port = other;
		}
	return found;
}

static void move_to(struct walker *w, const struct journey_node *node)
{
	w->at = node;
	w->hop_taken = false;
	w->nesting = 0;
}

/* Past nodes with no configuration, by what the others know, to the next that has one. */
static fib_entry cross_unknown(struct walker *w)
{
	for (enum csid_outcome outcome; json_array_size(w->hops) < MAX_HOPS;) {
		const struct journey_layer *layer = outer(w);
		struct csid_packet packet = {0};
		struct csid_sid sid;
		bool known = false;

		move_to(w, journey_owner(w->journey, &layer->destination));
		if (w->at)
			return default_root(w);
		memcpy(&packet.destination, layer->destination.bytes, sizeof(packet.destination));
		FOR_EACH(node, w->journey->nodes,
			 layer->destination.family == IP6 ? w->journey->node_count : 0)
			known = known || (config_resolve(node->fib->config, &packet, &sid) &&
					  !csid_validate(&sid));
		if (!known && !layer->has_srh && json_array_size(w->hops)) {
			if (json_is_null(json_object_get(w->report, "ultimate_destination")))
				arrive(w);
			break;
		}
		if (!known)
			sid = (struct csid_sid){.addr = packet.destination};
		if (!step(w, &sid, &outcome)) {
			if (outcome == CSID_ARRIVED)
				note(w, "arrives", "");
			break;
		}
	}
	return ENDED;
}

static fib_entry leave(struct walker *w, const struct fib_interface *egress,
		       const struct fib_adjacency *adjacency)
{
	const struct journey_layer *layer = outer(w);
	const struct fib_interface *port = NULL;

	if (!ip_is_routable(&layer->destination))
		return drop(w, DROP_BAD_DESTINATION);
	if (!take_hop(w))
		return ENDED;
	be_here(w);
	note(w, "out of ", egress->config->name);

	const struct journey_node *next = node_behind(
		w, adjacency, adjacency ? &adjacency->address : &layer->destination, &port);

	/* Into a customer's network, where SIDs and the other nodes' addresses mean nothing. */
	if (!next && egress->config->vrf != CONFIG_DEFAULT_VRF)
		return ENDED;
	if (!next)
		return cross_unknown(w);
	move_to(w, next);
	if (port->edge && layer->destination.family == IP6 &&
	    lpm_lookup(&next->fib->domain, layer->destination.bytes) != FIB_NO_ROUTE)
		return drop(w, DROP_EDGE);
	return port->vrf->routes[layer->destination.family].root;
}

static fib_entry at_own_address(struct walker *w)
{
	add_hop(w, NULL, "local");
	if (outer(w)->has_srh && outer(w)->srh.header.segments_left)
		return drop(w, DROP_SEGMENTS_LEFT);
	arrive(w);
	note(w, "arrives", "");
	return ENDED;
}

static fib_entry dispatch(struct walker *w, fib_entry entry)
{
	const struct fib_adjacency *adjacency = fib_object(entry, FIB_ADJACENCY);

	switch (fib_kind(entry)) {
	case FIB_ADJACENCY:
		return leave(w, adjacency->interface, adjacency);
	case FIB_LINK:
		return leave(w, fib_object(entry, FIB_LINK), NULL);
	case FIB_GROUP:
		return fib_choose(fib_object(entry, FIB_GROUP), 0);
	case FIB_SID:
		return at_own_sid(w, fib_object(entry, FIB_SID));
	case FIB_ENCAP:
		return push(w, fib_object(entry, FIB_ENCAP));
	default:
		break;
	}
	if (entry == FIB_LOCAL)
		return at_own_address(w);
	if (entry == FIB_NO_ROUTE)
		return drop(w, DROP_NO_ROUTE);
	return drop(w, entry == FIB_DISCARD ? DROP_DISCARD : DROP_UNKNOWN_FUNCTION);
}

json_t *journey_follow(struct journey *journey)
{
	struct walker w = {.journey = journey, .at = journey->start, .hops = json_array()};

	w.report = json_pack("{s:o, s:n, s:n}", "hops", w.hops, "ultimate_destination", "dropped");

	fib_entry entry =
		w.at ? w.at->fib->vrfs[journey->vrf].routes[outer(&w)->destination.family].root
		     : cross_unknown(&w);

	while (entry != ENDED && w.at && json_array_size(w.hops) < MAX_HOPS)
		entry = dispatch(&w, lpm_resolve(entry, outer(&w)->destination.bytes));
	return w.report;
}
