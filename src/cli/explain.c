#include "cli.h"
#include "datapath/packet.h"
#include "journey.h"
#include "traffic/capture.h"
#include "traffic/offline.h"

#define FULL_HOP_LIMIT 255

static bool load_nodes(struct journey *journey, struct lengths *lengths, char **paths)
{
	size_t count = paths ? g_strv_length(paths) : 1;

	journey->nodes = g_new0(struct journey_node, count);
	for (size_t i = 0; i < count; i++) {
		struct config *config = lengths_config(lengths, paths ? paths[i] : NULL);

		if (!config)
			return false;

		char *name = g_filename_display_basename(config->path), *dot = strrchr(name, '.');

		if (dot && dot != name)
			*dot = '\0';
		if (config->node.name) {
			g_free(name);
			name = g_strdup(config->node.name);
		}
		journey->nodes[journey->node_count++] =
			(struct journey_node){name, offline_compile(config, 0)};
	}
	return true;
}

static bool from_operands(struct journey *journey, int count, char **words)
{
	struct journey_layer *layer = &journey->layers[journey->depth++];
	const struct config *config = journey->nodes[0].fib->config;
	struct csid_packet packet;
	struct csid_list list;

	layer->hop_limit = FULL_HOP_LIMIT;
	if (count == 1 && ip_parse(words[0], &layer->destination))
		return true;

	g_autoptr(GArray) segments = lengths_segments(config, count, words);

	if (!segments || !lengths_compress(config, segments, &list, NULL))
		return false;
	/* So that the walk knows the segments that were spelled out. */
	for (size_t i = 0; i < segments->len; i++)
		config_remember_segment(journey->nodes[0].fib->config,
					&g_array_index(segments, struct csid_sid, i));
	csid_start(&list, true, &layer->srh, &packet);
	layer->destination = ip_from(IP6, &packet.destination);
	layer->has_srh = packet.srh;
	return true;
}

/* Reads one IP header into `layer`. Returns its size with its extensions, or 0. */
static unsigned read_layer(const uint8_t *bytes, unsigned len, struct journey_layer *layer,
			   uint8_t *inner)
{
	const struct ip6_header *ip = (const void *)bytes;

	*inner = IPPROTO_NONE;
	if (len >= IP4_SIZE && *bytes >> 4 == 4) {
		layer->destination = ip_from(IP4, ((const struct ip4_header *)bytes)->dst);
		layer->hop_limit = ((const struct ip4_header *)bytes)->ttl;
		return IP4_SIZE;
	}
	if (len < IP6_SIZE || *bytes >> 4 != 6)
		return 0;
	layer->destination = ip_from(IP6, ip->dst);
	layer->hop_limit = ip->hop_limit;

	struct chain chain = chain_start(ip), end = chain;

	if (!chain_skip_all(bytes, len, &end))
		return end.next_header == IPPROTO_FRAGMENT ? end.at : 0;
	for (; chain.at < end.at && chain.next_header != IPPROTO_FRAGMENT;
	     chain_advance(&chain, bytes))
		if (chain.next_header == IPPROTO_ROUTING && !layer->has_srh &&
		    ((const struct csid_srh *)(bytes + chain.at))->routing_type ==
			    ROUTING_TYPE_SRH) {
			memcpy(&layer->srh, bytes + chain.at,
			       MIN(extension_size(bytes + chain.at), sizeof(layer->srh)));
			layer->has_srh = true;
		}
	*inner = end.next_header;
	return end.at;
}

static bool from_frame(struct journey *journey, const struct capture_frame *frame)
{
	struct journey_layer found[JOURNEY_MAX_LAYERS / 2] = {0};
	unsigned at = ETHER_SIZE, count = 0;

	while (at + VLAN_TAG_SIZE <= frame->len &&
	       load16(frame->bytes + at - 2) == htobe16(ETHER_VLAN))
		at += VLAN_TAG_SIZE;
	if (at > frame->len || (load16(frame->bytes + at - 2) != htobe16(ETHER_IP6) &&
				load16(frame->bytes + at - 2) != htobe16(ETHER_IP4)))
		return false;
	for (uint8_t inner = IPPROTO_IPV6;
	     count < G_N_ELEMENTS(found) && (inner == IPPROTO_IPV6 || inner == IPPROTO_IPIP);
	     count++) {
		unsigned size =
			read_layer(frame->bytes + at, frame->len - at, &found[count], &inner);

		if (!size)
			break;
		at += size;
	}
	while (count)
		journey->layers[journey->depth++] = found[--count];
	return journey->depth;
}

static bool from_capture(struct journey *journey, const char *path, int number)
{
	char *error = NULL;
	struct capture *capture = capture_open(path, &(struct mac_addr){0}, &error);
	struct capture_frame frame;
	int count = 0;

	while (capture && count < number && capture_read(capture, &frame, &error))
		count++;
	if (!error && count < number)
		error = g_strdup_printf("%s has only %d frames", path, count);
	if (!error && count && !from_frame(journey, &frame))
		error = g_strdup_printf(
			"frame %d of %s is not an IP packet, or its headers are cut short", number,
			path);
	capture_close(capture);
	return !error || !cli_fail_with(error);
}

static bool choose_start(struct journey *journey, const char *from, const char *vrf)
{
	if (!from && !vrf)
		journey->start =
			journey_owner(journey, &journey->layers[journey->depth - 1].destination);
	FOR_EACH(node, journey->nodes, journey->node_count)
		if (!journey->start && (from ? !g_ascii_strcasecmp(from, node->name)
					     : node->fib->config->port_count > 0))
			journey->start = node;
	if (!journey->start)
		return (!from && !vrf) ||
		       !cli_fail("no --config describes the node to start from%s%s",
				 from ? ", " : "", from ? from : "");
	journey->vrf =
		vrf ? config_find(&journey->start->fib->config->vrfs, vrf) : CONFIG_DEFAULT_VRF;
	return journey->vrf != CONFIG_NONE ||
	       !cli_fail_with(config_unknown(&journey->start->fib->config->vrfs, "VRF", vrf));
}

static void print_report(const json_t *report, bool with_nodes)
{
	const json_t *dropped = json_object_get(report, "dropped");

	table_print(json_object_get(report, "hops"),
		    with_nodes ? "hop node sid behavior destination segments_left action"
			       : "hop sid behavior destination segments_left action");
	if (json_is_object(dropped))
		printf("\ndropped at %s, on its way to %s: %s\n",
		       cli_text(dropped, "node") ?: "that SID's node",
		       cli_text(dropped, "destination"), cli_text(dropped, "why"));
	else if (cli_text(report, "ultimate_destination"))
		printf("\nultimate destination: %s\n", cli_text(report, "ultimate_destination"));
}

int cmd_explain(int argc, char **argv)
{
	struct lengths lengths = LENGTHS_UNSET;
	g_auto(GStrv) paths = NULL;
	g_autofree char *capture = NULL, *from = NULL, *vrf = NULL;
	gboolean json = false;
	int frame = 1;
	const GOptionEntry options[] = {
		OPTION_TEXTS("config", 0, &paths, "A node's configuration; may be repeated",
			     "FILE"),
		OPTION_TEXT("from", 0, &from, "The node to start at", "NAME"),
		OPTION_TEXT("vrf", 0, &vrf, "The VRF to start in", "NAME"),
		OPTION_TEXT("capture", 0, &capture, "Take the packet from this file", "FILE"),
		OPTION_INT("frame", 0, &frame, "Its number there; 1 by default", "N"),
		OPTIONS_LENGTHS(lengths),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "[ADDRESS | SEGMENT...]", options, 0, G_MAXINT);
	cli_require_range("--frame", frame, 1, G_MAXINT);
	if (!argc == !capture)
		cli_usage("give an address, a list of segments, or --capture FILE");

	g_autofree struct journey *journey = g_new0(struct journey, 1);
	bool ready = load_nodes(journey, &lengths, paths) &&
		     (capture ? from_capture(journey, capture, frame)
			      : from_operands(journey, argc, argv)) &&
		     choose_start(journey, from, vrf);
	json_auto_t *report = ready ? journey_follow(journey) : NULL;

	if (report && json)
		cli_print_json(json_incref(report));
	else if (report)
		print_report(report, paths);
	FOR_EACH(node, journey->nodes, journey->node_count) {
		g_free(node->name);
		fib_free(node->fib);
	}
	g_free(journey->nodes);
	return ready ? EXIT_DONE : EXIT_FAULT;
}
