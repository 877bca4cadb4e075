#include "layer2.h"

#include "datapath/common/mac_learning.h"

static const struct ether_hdr *header_of(const struct packet *pkt)
{
	return (const struct ether_hdr *)pkt->data;
}

static bool has_vlan_tag(const struct packet *pkt)
{
	return header_of(pkt)->type == htobe16(ETHER_VLAN) &&
	       pkt->len >= sizeof(struct vlan_ether_hdr);
}

/*
 * Sends a frame on a link. A VLAN port adds its tag. With `reuses_tag` it replaces the frame's own
 * tag, and keeps that tag's priority.
 */
static fib_entry to_port(struct packet *pkt, const struct fib_link *link, bool reuses_tag)
{
	const struct fib_interface *port = fib_interface_of(link);

	if (port->vlan && (reuses_tag || port->keeps_tag) && has_vlan_tag(pkt)) {
		pkt->priority =
			be16toh(((const struct vlan_ether_hdr *)pkt->data)->tag) & ~VLAN_ID_MASK;
		pop_vlan(pkt);
	}
	if (!frame_fits(pkt->data, pkt->len, port->mtu, FREE_TAGS - (port->vlan != 0)))
		return packet_drop(pkt, DROP_TOO_BIG);
	return packet_transmit(pkt, port);
}

/* The bridge's entry for a MAC; NULL if there is none, or it has aged out. */
static const struct fib_mac *find_mac(const struct packet *pkt, const struct fib_bridge *bridge,
				      const struct mac_addr *mac)
{
	const struct fib_bridge_settings *settings = SHARED_LOAD(bridge->settings);
	const struct fib_mac *entry = fib_mac_in(&settings->statics, mac);

	if (entry)
		return entry;
	entry = fib_mac_in(&bridge->learned, mac);
	return entry && layer2_is_fresh(bridge, entry, pkt->dp->now) ? entry : NULL;
}

static void report_source(const struct packet *pkt, enum datapath_event_kind kind,
			  const struct fib_interface *port)
{
	const struct datapath *dp = pkt->dp;

	dp->options.notify(dp->options.context,
			   &(struct datapath_event){.kind = kind,
						    .time = dp->now,
						    .device = port->device,
						    .vlan = port->vlan,
						    .mac = header_of(pkt)->src});
}

static void learn(const struct packet *pkt, const struct fib_interface *port)
{
	const struct datapath *dp = pkt->dp;
	const struct fib_mac *entry = find_mac(pkt, port->bridge, &header_of(pkt)->src);

	if (entry && !layer2_needs_learning(entry, port, dp->now))
		return;
	report_source(pkt, EVENT_MAC_SEEN, port);
}

static void send_copy(const struct packet *pkt, fib_entry target)
{
	struct packet copy;

	if (!packet_create(&copy, pkt->dp, pkt, PAYLOAD_ETHERNET, pkt->len))
		return;
	memcpy(copy.data, pkt->data, pkt->len);
	if (fib_kind(target) == FIB_LINK)
		to_port(&copy, fib_pointer(target, FIB_LINK), /*reuses_tag=*/false);
	else
		packet_send_on(&copy, target);
}

static bool is_filtered(const struct fib_bridge_settings *bridge, uint16_t arg_fe2, fib_entry port)
{
	FOR_EACH(filter, bridge->filters, bridge->filter_count)
		if (filter->argument == arg_fe2)
			FOR_EACH(member, filter->ports, filter->count)
				if (*member == port)
					return true;
	return false;
}

/*
 * Sends a copy to every other port, and to the flood list. `from` is NULL for a frame from the
 * core, which must not be sent back there.
 */
static fib_entry flood(struct packet *pkt, const struct fib_bridge *bridge,
		       const struct fib_link *from, uint16_t arg_fe2)
{
	const struct fib_bridge_settings *settings = SHARED_LOAD(bridge->settings);
	unsigned copies = 0;

	TRACE_LINE(pkt, "bridge %s: flooded", settings->name);
	TRACE_STEP(pkt, STEP_FLOODED);
	FOR_EACH(port, settings->ports, settings->port_count)
		if (fib_pointer(*port, FIB_LINK) != from &&
		    !is_filtered(settings, arg_fe2, *port)) {
			send_copy(pkt, *port);
			copies++;
		}
	for (size_t i = 0; from && i < settings->flood_count; i++, copies++)
		send_copy(pkt, settings->flood[i]);
	return copies ? packet_consume(pkt) : packet_drop(pkt, DROP_BRIDGE_FILTER);
}

static fib_entry bridge_frame(struct packet *pkt, const struct fib_bridge *bridge,
			      const struct fib_link *from)
{
	const struct fib_mac *entry = find_mac(pkt, bridge, &header_of(pkt)->dst);

	if (!entry)
		return flood(pkt, bridge, from, 0);

	fib_entry target = SHARED_LOAD(entry->path);

	TRACE_LINE(pkt, "bridge %s: %s is known", SHARED_LOAD(bridge->settings)->name,
		   mac_text(&header_of(pkt)->dst).text);
	if (fib_kind(target) != FIB_LINK)
		return from ? target : packet_drop(pkt, DROP_SPLIT_HORIZON);
	if (fib_pointer(target, FIB_LINK) == from)
		return packet_drop(pkt, DROP_BRIDGE_FILTER);
	return to_port(pkt, fib_pointer(target, FIB_LINK), /*reuses_tag=*/false);
}

/*
 * Whether a bridge must not forward to this MAC, as for PAUSE, LACP and LLDP (IEEE 802.1Q 8.6.3).
 * BPDUs are forwarded, since this bridge runs no spanning tree.
 */
static bool is_link_constrained(const struct mac_addr *mac)
{
	return memcmp(mac->bytes, "\x01\x80\xc2\x00\x00", 5) == 0 && mac->bytes[5] >= 1 &&
	       mac->bytes[5] <= 0xf;
}

fib_entry layer2_from_port(struct packet *pkt, const struct fib_interface *port)
{
	if (port->xconnect)
		return port->xconnect;
	if (mac_is_group(&header_of(pkt)->src))
		return packet_drop(pkt, DROP_BAD_SOURCE);
	if (is_link_constrained(&header_of(pkt)->dst))
		return packet_drop(pkt, DROP_BRIDGE_FILTER);
	learn(pkt, port);
	return bridge_frame(pkt, port->bridge, port->link);
}

static int by_vlan(const void *vlan, const void *entry)
{
	return *(const int *)vlan - (int)((const struct fib_vlan *)entry)->vlan;
}

/* End.DX2V (RFC 8986 4.10): the frame's VLAN selects the port. */
static fib_entry by_tag(struct packet *pkt, const struct fib_sid *sid)
{
	const struct vlan_ether_hdr *frame = (const void *)pkt->data;
	int id = has_vlan_tag(pkt) ? be16toh(frame->tag) & VLAN_ID_MASK : 0;
	const struct fib_vlan *entry =
		bsearch(&id, sid->vlans, sid->count, sizeof(*entry), by_vlan);

	return entry ? to_port(pkt, entry->link, /*reuses_tag=*/true)
		     : packet_drop(pkt, DROP_UNKNOWN_VLAN);
}

/*
 * Reports a local MAC that is now seen from the core, since it has moved. It has not if Arg.FE2
 * filters its port: the frame then came from the same Ethernet segment by way of another PE
 * (RFC 7432 8.3).
 */
static void notice_move(const struct packet *pkt, const struct fib_bridge *bridge, uint16_t arg_fe2)
{
	const struct fib_mac *entry = fib_mac_in(&bridge->learned, &header_of(pkt)->src);
	fib_entry port = entry ? SHARED_LOAD(entry->path) : 0;

	if (entry && !is_filtered(SHARED_LOAD(bridge->settings), arg_fe2, port))
		report_source(pkt, EVENT_MAC_GONE, fib_interface_of(fib_pointer(port, FIB_LINK)));
}

fib_entry layer2_from_core(struct packet *pkt, const struct fib_sid *sid, uint16_t arg_fe2)
{
	if (pkt->len < ETHER_SIZE)
		return packet_drop(pkt, DROP_TRUNCATED);
	switch (sid->sid.behavior) {
	case CSID_END_DX2:
		return to_port(pkt, sid->link, /*reuses_tag=*/false);
	case CSID_END_DX2V:
		return by_tag(pkt, sid);
	case CSID_END_DT2U:
		notice_move(pkt, sid->bridge, 0);
		return bridge_frame(pkt, sid->bridge, NULL);
	default:
		notice_move(pkt, sid->bridge, arg_fe2);
		return flood(pkt, sid->bridge, NULL, arg_fe2);
	}
}
