#include "layer2.h"

#include "datapath/common/bridging.h"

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

	if (SHARED_LOAD(link->role) == FIB_STANDBY)
		return packet_drop(pkt, DROP_STANDBY);
	if (port->vlan && (reuses_tag || port->keeps_tag) && has_vlan_tag(pkt)) {
		pkt->priority =
			be16toh(((const struct vlan_ether_hdr *)pkt->data)->tag) & ~VLAN_ID_MASK;
		pop_vlan(pkt);
	}
	if (!frame_fits(pkt->data, pkt->len, port->mtu, FREE_TAGS - (port->vlan != 0)))
		return packet_drop(pkt, DROP_TOO_BIG);
	return packet_transmit(pkt, port);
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
	mac_slot *slot = mac_find(&port->bridge->macs, &header_of(pkt)->src);

	if (!source_is_known(slot, mac_path(slot), port->link, pkt->dp->now / NS_PER_MS))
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

static fib_entry flood_frame(struct packet *pkt, struct flood *flood)
{
	unsigned copies = 0;

	TRACE_LINE(pkt, "bridge %s: flooded", SHARED_LOAD(flood->bridge->settings)->name);
	TRACE_STEP(pkt, STEP_FLOODED);
	for (fib_entry path; (path = flood_next(flood)); copies++)
		send_copy(pkt, path);
	return copies ? packet_consume(pkt) : packet_drop(pkt, DROP_BRIDGE_FILTER);
}

/* Sends a frame to its destination MAC, or as `flood` says if that is unknown. */
static fib_entry bridge_frame(struct packet *pkt, struct flood *flood)
{
	const struct mac_addr *mac = &header_of(pkt)->dst;
	fib_entry path = mac_path(mac_find(&flood->bridge->macs, mac)) & ~MAC_FLAGS;
	const struct fib_link *link = link_of_path(path);

	if (!path)
		return flood_frame(pkt, flood);
	TRACE_LINE(pkt, "bridge %s: %s is known", SHARED_LOAD(flood->bridge->settings)->name,
		   mac_text(mac).text);
	if (!link)
		return flood->from || path == FIB_DISCARD ? path
							  : packet_drop(pkt, DROP_SPLIT_HORIZON);
	if (link == flood->from)
		return packet_drop(pkt, DROP_BRIDGE_FILTER);
	if (flood->from && !fib_link_carries_frames(link) && (path = backup_of(flood->bridge, mac)))
		return path;
	return to_port(pkt, link, /*reuses_tag=*/false);
}

fib_entry layer2_from_port(struct packet *pkt, const struct fib_interface *port)
{
	if (SHARED_LOAD(port->link->role) == FIB_STANDBY)
		return packet_drop(pkt, DROP_STANDBY);
	if (port->xconnect)
		return port->xconnect;
	if (mac_is_group(&header_of(pkt)->src))
		return packet_drop(pkt, DROP_BAD_SOURCE);
	if (is_link_constrained(&header_of(pkt)->dst))
		return packet_drop(pkt, DROP_BRIDGE_FILTER);
	learn(pkt, port);
	return bridge_frame(pkt, &(struct flood){port->bridge, port->link});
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

/* End.DT2U and End.DT2M (RFC 8986 4.11 and 4.12). */
static fib_entry to_bridge(struct packet *pkt, const struct fib_sid *sid, uint16_t arg_fe2)
{
	lpm_slot source = mac_path(mac_find(&sid->bridge->macs, &header_of(pkt)->src));

	if (source_has_moved(sid->bridge, source, arg_fe2))
		report_source(pkt, EVENT_MAC_GONE, fib_interface_of(link_of_path(source)));
	if (sid->sid.behavior == CSID_END_DT2M)
		return flood_frame(pkt, &(struct flood){sid->bridge, .arg_fe2 = arg_fe2});
	return bridge_frame(pkt,
			    &(struct flood){sid->bridge, .arg_fe2 = argument_of_source(source)});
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
	default:
		return to_bridge(pkt, sid, arg_fe2);
	}
}
