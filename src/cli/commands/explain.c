/* `srv6fwd explain` shows a packet's path through one or more configurations, hop by hop. */
#include "cli/commands.h"
#include "cli/lengths.h"
#include "cli/packet_path.h"
#include "cli/table.h"
#include "datapath/common/checksum.h"
#include "datapath/common/header_chain.h"
#include "fib/kinds/vrf.h"
#include "model/kinds/settings.h"
#include "traffic/offline.h"
#include "traffic/pcap/erspan.h"
#include "traffic/pcap/reader.h"

#define FULL_HOP_LIMIT 255

static char *name_of(const struct state *state)
{
	const char *given =
		spec_text(&((const struct node_spec *)store_only(state->model, KIND_NODE))->name);

	if (given)
		return g_strdup(given);

	char *name = g_filename_display_basename(state->path), *dot = strrchr(name, '.');

	if (dot && dot != name)
		*dot = '\0';
	return name;
}

static bool load_nodes(struct path_query *query, struct lengths *lengths, char **paths)
{
	size_t count = paths ? g_strv_length(paths) : 1;

	query->nodes = g_new0(struct path_node_config, count);
	FOR_EACH(node, query->nodes, count) {
		if (!lengths_load(lengths, paths ? paths[query->node_count] : NULL, &node->state))
			return false;
		node->name = name_of(&node->state);
		query->node_count++;
	}
	return true;
}

/* Makes an empty packet, from a source that is in no SR domain (RFC 6666, RFC 7600). */
static void make_packet(struct path_query *query, const struct ip_addr *to,
			const struct csid_srh *srh)
{
	unsigned srh_size = srh ? extension_size(srh) : 0;
	struct ip6_header ip6 = {ip6_flow_word(0, 0),
				 htobe16(srh_size),
				 srh ? IPPROTO_ROUTING : IPPROTO_NONE,
				 FULL_HOP_LIMIT,
				 {1, [15] = 1}};
	struct ip4_header ip4 = {0x45, .total_len = htobe16(IP4_SIZE), .ttl = FULL_HOP_LIMIT,
				 .protocol = IPPROTO_NONE, .src = {192, 0, 0, 8}};

	memcpy(ip6.dst, to->bytes, sizeof(ip6.dst));
	memcpy(ip4.dst, to->bytes, sizeof(ip4.dst));
	ip4_set_checksum(&ip4);
	if (to->family == IP4)
		g_byte_array_append(query->packet, (const uint8_t *)&ip4, IP4_SIZE);
	else
		g_byte_array_append(query->packet, (const uint8_t *)&ip6, IP6_SIZE);
	if (srh)
		g_byte_array_append(query->packet, (const uint8_t *)srh, srh_size)->data[IP6_SIZE] =
			IPPROTO_NONE;
	query->has_no_flow = true;
}

static bool from_operands(struct path_query *query, int count, char **words)
{
	const struct model *model = query->nodes[0].state.model;
	struct csid_srh_buffer srh;
	struct csid_packet packet = {0};
	struct csid_list list;
	struct ip_addr to;

	if (count > 1 || !ip_parse(words[0], &to)) {
		query->segments = lengths_segments(model, count, words);
		if (!query->segments || !lengths_compress(model, query->segments, &list, NULL))
			return false;
		csid_start(&list, /*reduced=*/true, &srh, &packet);
		to = ip_from(IP6, &packet.destination);
	}
	make_packet(query, &to, packet.srh);
	return true;
}

/* The length that an IP header gives its packet; 0 if the headers are not all there. */
static unsigned length_of(const uint8_t *ip, unsigned len)
{
	if (len >= IP4_SIZE && *ip >> 4 == 4)
		return be16toh(((const struct ip4_header *)ip)->total_len);
	if (len < IP6_SIZE || *ip >> 4 != 6)
		return 0;

	struct chain chain = chain_start((const struct ip6_header *)ip);

	return chain_skip_all(ip, len, &chain) || chain.next_header == IPPROTO_FRAGMENT
		       ? IP6_SIZE + be16toh(((const struct ip6_header *)ip)->payload_len)
		       : 0;
}

/* Takes the packet from a frame. Bytes that the snap length cut off become zeros. */
static bool from_frame(struct path_query *query, const struct capture_frame *frame)
{
	unsigned at = ETHER_SIZE;

	while (at + VLAN_TAG_SIZE <= frame->len &&
	       load16(frame->bytes + at - 2) == htobe16(ETHER_VLAN))
		at += VLAN_TAG_SIZE;
	if (at > frame->len || (load16(frame->bytes + at - 2) != htobe16(ETHER_IP6) &&
				load16(frame->bytes + at - 2) != htobe16(ETHER_IP4)))
		return false;

	unsigned length = length_of(frame->bytes + at, frame->len - at);

	g_byte_array_append(query->packet, frame->bytes + at, frame->len - at);
	while (frame->is_snapped && query->packet->len < length)
		g_byte_array_append(query->packet, (const uint8_t *)"", 1);
	return length;
}

static bool from_capture(struct path_query *query, const char *path, int number)
{
	char *error = NULL;
	struct capture *capture = capture_open(path, &(struct mac_addr){0}, &error);
	struct capture_frame frame;
	int count = 0;

	while (capture && count < number && capture_read(capture, &frame, &error))
		count++;
	if (!error && count < number)
		error = g_strdup_printf("%s has only %d frames", path, count);
	if (!error && count)
		erspan_unwrap(&frame);
	if (!error && count && !from_frame(query, &frame))
		error = g_strdup_printf(
			"frame %d of %s is not an IP packet, or its headers are cut short", number,
			path);
	capture_close(capture);
	return !error || !cli_fail_with(error);
}

static bool choose_start(struct path_query *query, const char *from, const char *vrf,
			 const char *port)
{
	if (!from && !vrf && !port)
		query->start = path_query_owner(query);
	FOR_EACH(node, query->nodes, query->node_count)
		if (!query->start && (from ? !g_ascii_strcasecmp(from, node->name)
					   : node->state.model->device_count > 0))
			query->start = node;
	if (!query->start)
		return (!from && !vrf && !port) ||
		       !cli_fail("no --config describes the node to start from%s%s",
				 from ? ", " : "", from ? from : "");

	const struct model *model = query->start->state.model;
	const struct object *object = vrf ? store_named(model, KIND_VRF, vrf) : model->default_vrf;
	char *error = NULL;

	if (port && !(query->port = offline_port(&query->start->state, port, &error)))
		return !cli_fail_with(error);
	query->vrf = object ? fib_vrf_of(object) : NULL;
	return object || !cli_fail_with(store_unknown(model, KIND_VRF, vrf));
}

static void print_report(const json_t *report, bool with_nodes)
{
	const json_t *dropped = json_object_get(report, "dropped");

	table_print(json_object_get(report, "hops"),
		    with_nodes ? "hop node sid behavior destination segments_left action"
			       : "hop sid behavior destination segments_left action");
	if (json_is_object(dropped))
		printf("\ndropped at %s, on its way to %s%s%s: %s\n",
		       cli_text(dropped, "node") ?: "that SID's node",
		       cli_text(dropped, "destination"), cli_text(dropped, "vrf") ? " in VRF " : "",
		       cli_text(dropped, "vrf") ?: "", cli_text(dropped, "why"));
	else if (cli_text(report, "ultimate_destination"))
		printf("\nultimate destination: %s\n", cli_text(report, "ultimate_destination"));
}

int cmd_explain(int argc, char **argv)
{
	struct lengths lengths = LENGTHS_UNSET;
	g_auto(GStrv) paths = NULL;
	g_autofree char *capture = NULL, *from = NULL, *vrf = NULL, *port = NULL;
	gboolean json = false;
	int frame = 1;
	const GOptionEntry options[] = {
		OPTION_TEXTS("config", 0, &paths, "A node's configuration; may be repeated",
			     "FILE"),
		OPTION_TEXT("from", 0, &from, "The node to start at", "NAME"),
		OPTION_TEXT("vrf", 0, &vrf, "The VRF to start in", "NAME"),
		OPTION_TEXT("port", 0, &port, "Or the port to come in by, with its checks", "NAME"),
		OPTION_TEXT("capture", 0, &capture, "Take the packet from this file", "FILE"),
		OPTION_INT("frame", 0, &frame, "Its number there; 1 by default", "N"),
		OPTIONS_LENGTHS(lengths),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "[ADDRESS | SEGMENT...]", options, 0, G_MAXINT);
	cli_require_range("--frame", frame, 1, G_MAXINT);
	if (!argc == !capture)
		cli_usage("give an address, a list of segments, or --capture FILE");

	struct path_query *query = &(struct path_query){.packet = g_byte_array_new()};
	bool ready = load_nodes(query, &lengths, paths) &&
		     (capture ? from_capture(query, capture, frame)
			      : from_operands(query, argc, argv)) &&
		     choose_start(query, from, vrf, port);
	json_auto_t *report = ready ? path_query_run(query) : NULL;

	if (query->lacks_secret) {
		ready = !cli_fail(
			"the packet's HMAC cannot be verified without the key's secret-file");
		json_decref(g_steal_pointer(&report));
	}
	if (report && json)
		cli_print_json(json_incref(report));
	else if (report)
		print_report(report, paths);
	path_query_clear(query);
	return ready ? EXIT_DONE : EXIT_ERROR;
}
