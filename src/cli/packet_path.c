#include "packet_path.h"

#include "control/report.h"
#include "datapath/common/header_chain.h"
#include "datapath/datapath.h"
#include "fib/kinds/port.h"
#include "fib/kinds/sid.h"
#include "model/kinds/port.h"
#include "model/kinds/sid.h"
#include "traffic/offline.h"

#define MAX_HOPS 4096

/* The configuration used for any node that the user gave none for. It has one port. */
static const char unknown_node_yaml[] = "ports: {name: out, mtu: 16000}";

struct walker {
	struct path_query *query;
	struct datapath *dp;
	struct state unknown_node;
	json_t *hops;
	json_t *report;

	/* The node that the packet is at. */
	const struct path_node_config *at; /* NULL at a node with no configuration */
	const struct fib_sid *sid;         /* the last that the packet met */
	const struct fib_vrf *vrf;         /* the VRF of the last lookup; may be NULL */
	struct ip_addr destination;
	unsigned level; /* the nesting level of the packet that is followed */
	bool is_over;
	struct trace_step exit; /* its `port` is NULL unless the packet has left */
	struct ip_addr neighbor;
};

/* The packet's SRH, or NULL. */
static const struct csid_srh *srh_of(const uint8_t *ip, unsigned len)
{
	if (*ip >> 4 != 6)
		return NULL;
	for (struct chain chain = chain_start((const struct ip6_header *)ip);
	     chain_find_routing(ip, len, &chain); chain_advance(&chain, ip)) {
		const struct csid_srh *srh = (const void *)(ip + chain.at);

		if (srh->routing_type == ROUTING_TYPE_SRH)
			return srh;
	}
	return NULL;
}

/* Starts a row that shows the packet as it is. `sid` is NULL for plain routing. */
static void add_hop(struct walker *w, const struct csid_sid *sid, const char *behavior,
		    const uint8_t *ip, unsigned len)
{
	const struct csid_srh *srh = srh_of(ip, len);
	struct ip_addr destination = ip_destination_of(ip);
	GString *text = g_string_new(behavior);

	if (sid)
		print_behavior(text, sid);
	json_array_append_new(
		w->hops,
		json_pack("{s:i, s:s?, s:s?, s:o, s:s, s:o}", "hop",
			  (int)json_array_size(w->hops) + 1, "node", w->at ? w->at->name : NULL,
			  "sid", sid ? ip6_text(&sid->addr).text : NULL, "behavior",
			  report_string(text), "destination", ip_text(&destination).text,
			  "segments_left", srh ? json_integer(srh->segments_left) : json_null()));
}

/* Says what became of the packet: on the last row if that is this node's, or else on a new one. */
static void note(struct walker *w, const char *what, const char *detail)
{
	json_t *hop = json_array_get(w->hops, json_array_size(w->hops) - 1);

	if (!hop || g_strcmp0(json_string_value(json_object_get(hop, "node")),
			      w->at ? w->at->name : NULL) != 0) {
		add_hop(w, NULL, "routing", w->query->packet->data, w->query->packet->len);
		hop = json_array_get(w->hops, json_array_size(w->hops) - 1);
	}

	const char *before = json_string_value(json_object_get(hop, "action"));

	json_object_set_new(
		hop, "action",
		json_sprintf("%s%s%s%s", before ? before : "", before ? ", " : "", what, detail));
}

static void arrive(struct walker *w)
{
	json_object_set_new(w->report, "ultimate_destination",
			    json_string(ip_text(&w->destination).text));
}

/*
 * The packet has reached its destination. The path goes on only if a configured SID decapsulates an
 * IP packet.
 */
static void on_arrival(struct walker *w, uint8_t next_header)
{
	arrive(w);
	if (w->at && w->sid && (next_header == IPPROTO_IPV6 || next_header == IPPROTO_IPIP))
		return;
	w->is_over = true;
	if (!w->at || !w->sid || !csid_is_service(w->sid->sid.behavior)) {
		note(w, "arrives", "");
		return;
	}

	g_autoptr(GString) target = g_string_new(NULL);

	FOR_EACH_OBJECT(sid, w->at->state.model, KIND_SID)
		if (fib_sid_of(sid)->counter == w->sid->counter)
			print_sid_action(target, sid, VERSION_NEW);
	note(w, "decapsulated, ", target->str);
}

static void on_rule(struct walker *w, const struct trace_step *step)
{
	g_autofree char *rule = g_strdup_printf("%zu of filter %s", step->rule, step->filter);

	note(w, "rule ", rule);
}

static void on_drop(struct walker *w, enum drop_reason reason)
{
	const char *vrf = w->at && w->vrf && (reason == DROP_NO_ROUTE || reason == DROP_DISCARD)
				  ? w->vrf->name
				  : NULL;
	g_autofree char *place = vrf ? g_strconcat(" in VRF ", vrf, NULL) : g_strdup(""),
			*what = g_strconcat(drop_name(reason), place, NULL);

	note(w, "dropped: ", what);
	json_object_set_new(w->report, "dropped",
			    json_pack("{s:s?, s:s, s:s, s:s, s:s?}", "node",
				      w->at ? w->at->name : NULL, "reason", drop_name(reason),
				      "why", drop_meaning(reason), "destination",
				      ip_text(&w->destination).text, "vrf", vrf));
	w->is_over = true;
}

/* The packet leaves the node. MPLS labels are assumed to be popped before the next known node. */
static void on_exit_port(struct walker *w, const struct trace_step *step)
{
	const uint8_t *ip = step->data;

	if (w->at)
		note(w, "out of ", step->port->name);
	if (w->sid && w->sid->sid.behavior == CSID_END_BM)
		ip += w->sid->count * sizeof(uint32_t);
	g_byte_array_append(g_byte_array_set_size(w->query->packet, 0), ip,
			    step->data + step->len - ip);
	w->exit = *step;
	w->neighbor = *step->neighbor;
	w->is_over = true;
}

static void on_step(void *walker, const struct trace_step *step)
{
	struct walker *w = walker;

	if (w->is_over || step->level != w->level)
		return;
	switch (step->kind) {
	case STEP_FILTERED:
		on_rule(w, step);
		break;
	case STEP_LOOKED_UP:
		w->vrf = step->vrf;
		break;
	case STEP_RECEIVED:
	case STEP_FLOODED:
	case STEP_SENT:
		break;
	case STEP_AT_SID:
	case STEP_AT_ADDRESS:
		w->sid = step->sid;
		add_hop(w, w->sid ? &w->sid->sid : NULL, w->sid ? NULL : "local", step->data,
			step->len);
		break;
	case STEP_ADVANCED:
		w->destination = ip_destination_of(step->data);
		note(w, "to ", ip_text(&w->destination).text);
		break;
	case STEP_POPPED:
		note(w, "SRH removed", "");
		break;
	case STEP_ARRIVED:
		on_arrival(w, step->next_header);
		break;
	case STEP_DECAPSULATED:
		w->destination = step->len >= (*step->data >> 4 == 4 ? IP4_SIZE : IP6_SIZE)
					 ? ip_destination_of(step->data)
					 : w->destination;
		note(w, "decapsulated", "");
		break;
	case STEP_PUSHED:
		note(w, "into policy ", step->policy);
		w->destination = ip_destination_of(step->data);
		break;
	case STEP_LABELLED:
		note(w, "labels pushed", "");
		break;
	case STEP_FRAGMENTED:
		note(w, "fragmented", "");
		w->level++;
		break;
	case STEP_NEXT_HOP:
		on_exit_port(w, step);
		break;
	case STEP_DROPPED:
		on_drop(w, step->reason);
	}
}

/* Returns whether the packet left the node. */
static bool visit(struct walker *w, const struct path_node_config *node,
		  const struct trace_start *start)
{
	const GByteArray *packet = w->query->packet;

	w->at = node;
	w->sid = NULL;
	w->destination = ip_destination_of(packet->data);
	w->level = 0;
	w->is_over = false;
	w->exit.port = NULL;
	datapath_use(w->dp, &(node ? &node->state : &w->unknown_node)->fib->tables, NULL, 0);
	datapath_trace(w->dp, start, packet->data, packet->len,
		       &(struct trace){.listen = on_step, .context = w});
	return w->exit.port;
}

const struct path_node_config *path_query_owner(const struct path_query *query)
{
	struct ip_addr destination = ip_destination_of(query->packet->data);

	FOR_EACH(node, query->nodes, query->node_count) {
		fib_entry entry =
			lpm_lookup(&node->state.fib->tables.default_vrf->routes[destination.family],
				   destination.bytes);
		const struct csid_sid *sid =
			fib_kind(entry) == FIB_SID
				? &((struct fib_sid *)fib_pointer(entry, FIB_SID))->sid
				: NULL;

		if (sid ? sid->node_len || !sid->block_len
			: entry == FIB_LOCAL || entry == FIB_UNKNOWN_FUNCTION)
			return node;
	}
	return NULL;
}

/*
 * Finds the next node: the one with a port that has the neighbor's static MAC, or else its address.
 */
static const struct path_node_config *node_behind(const struct walker *w,
						  const struct fib_interface **port)
{
	const struct fib_adjacency *adjacency = w->exit.adjacency;
	const struct path_node_config *found = NULL;
	bool by_mac = adjacency && adjacency->state == FIB_STATIC && ip_is_link_local(&w->neighbor);

	FOR_EACH(node, w->query->nodes, w->query->node_count)
		FOR_EACH_OBJECT(other, node->state.model, KIND_PORT) {
			const struct port_spec *spec = other->spec;

			if (node == w->at ||
			    (by_mac ? !spec->has_mac ||
					      !mac_equal(&spec->mac, &adjacency->macs_head)
				    : !fib_has_address(fib_port(other), &w->neighbor)))
				continue;
			if (found && found != node)
				return NULL;
			found = node;
			*port = fib_port(other);
		}
	return found;
}

/* Finds the SID structure of the packet's destination in any of the configurations. */
static bool guess_sid(const struct path_query *query, struct csid_sid *sid)
{
	struct ip_addr destination = ip_destination_of(query->packet->data);
	struct structure_knowledge knowledge = {.rank = RANK_STRUCTURE};
	struct csid_packet packet = {0};

	memcpy(&packet.destination, destination.bytes, sizeof(packet.destination));
	if (query->segments) {
		knowledge.segments = (const void *)query->segments->data;
		knowledge.segment_count = query->segments->len;
	}
	FOR_EACH(node, query->nodes, destination.family == IP6 ? query->node_count : 0) {
		knowledge.model = node->state.model;
		if (structure_resolve(&knowledge, &packet, sid) && !csid_validate(sid))
			return true;
	}
	*sid = (struct csid_sid){.addr = packet.destination};
	return false;
}

/* Passes the packet through a node with no configuration. Returns whether it goes on. */
static bool visit_unknown_node(struct walker *w)
{
	const GByteArray *packet = w->query->packet;
	struct fib_sid sid = {.path = entry_of(w->unknown_node.model->devices[0]),
			      .next = &sid.path};

	if (guess_sid(w->query, &sid.sid) || srh_of(packet->data, packet->len) ||
	    (!json_array_size(w->hops) && *packet->data >> 4 == 6)) {
		sid_prepare_step(&sid);
		return visit(w, NULL, &(struct trace_start){.sid = &sid});
	}
	w->at = NULL;
	w->destination = ip_destination_of(packet->data);
	if (json_is_null(json_object_get(w->report, "ultimate_destination")))
		arrive(w);
	if (!json_array_size(w->hops))
		note(w, "arrives", "");
	return false;
}

static void travel(struct walker *w)
{
	const struct path_node_config *node = w->query->start;
	struct trace_start start = {.port = w->query->port,
				    .vrf = w->query->port ? NULL : w->query->vrf};

	/* Visits are counted too, since a loop that pushes headers on one node adds no rows. */
	for (unsigned visits = 0; visits < MAX_HOPS && json_array_size(w->hops) < MAX_HOPS;
	     visits++) {
		if (!node)
			node = path_query_owner(w->query);
		if (!(node ? visit(w, node, &start) : visit_unknown_node(w)))
			return;

		bool is_in_core = !node || w->exit.port->vrf == node->state.fib->tables.default_vrf;
		const struct fib_interface *port = NULL;

		node = node ? node_behind(w, &port) : NULL;
		start = (struct trace_start){.port = node ? port : NULL};
		/* In a customer's network, SIDs and the other nodes' addresses mean nothing. */
		if (!node && !is_in_core)
			return;
	}
}

json_t *path_query_run(struct path_query *query)
{
	struct walker w = {.query = query, .hops = json_array()};
	char *error = NULL;

	w.report = json_pack("{s:o, s:n, s:n}", "hops", w.hops, "ultimate_destination", "dropped");
	if (!offline_load(&w.unknown_node, "stranger",
			  g_bytes_new_static(unknown_node_yaml, strlen(unknown_node_yaml)), 1,
			  &error))
		g_error("%s", error);
	w.dp = datapath_new(&(struct datapath_options){.one_flow = query->has_no_flow,
						       .notify = datapath_ignore});
	travel(&w);

	struct datapath_stats stats = {0};

	datapath_add_stats(w.dp, &stats);
	query->lacks_secret = stats.unverifiable;
	datapath_free(w.dp);
	state_clear(&w.unknown_node);
	return w.report;
}

void path_query_clear(struct path_query *query)
{
	FOR_EACH(node, query->nodes, query->node_count) {
		g_free(node->name);
		state_clear(&node->state);
	}
	g_free(query->nodes);
	g_byte_array_unref(query->packet);
	g_clear_pointer(&query->segments, g_array_unref);
}
