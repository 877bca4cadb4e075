/* Pseudowires and bridges (RFC 8986 4.9-4.12, 5.3). */
#include "datapath/packet.h"

/* How often a MAC in use is reported again: rarely for the writer, often against its ageing. */
#define SEEN_INTERVAL (NS_PER_SECOND / 8)

static const struct ether_hdr *header_of(const struct packet *pkt)
{
	return (const struct ether_hdr *)pkt->data;
}

static fib_entry to_port(struct packet *pkt, const struct fib_interface *port)
{
	bool tagged = header_of(pkt)->type == htobe16(ETHER_VLAN);

	if (pkt->len > port->mtu + ETHER_SIZE + (tagged ? VLAN_TAG_SIZE : 0))
		return packet_drop(pkt, DROP_TOO_BIG);
	return packet_transmit(pkt, port);
}

/* The live entry of a MAC, or NULL. The writer may not have swept an old one yet. */
static const struct fib_mac *find_mac(const struct packet *pkt, const struct fib_bridge *bridge,
				      const struct mac_addr *mac)
{
	const struct fib_mac *entry = fib_mac_find(bridge, mac);

	return entry && (entry->is_static ||
			 pkt->dp->now < SHARED_LOAD(entry->seen) + bridge->lifetime)
		       ? entry
		       : NULL;
}

static void learn(const struct packet *pkt, const struct fib_interface *port)
{
	const struct datapath *dp = pkt->dp;
	const struct fib_mac *entry = fib_mac_find(port->bridge, &header_of(pkt)->src);

	if (entry &&
	    (entry->is_static || (SHARED_LOAD(entry->target) == (fib_entry)port + FIB_LINK &&
				  dp->now < SHARED_LOAD(entry->seen) + SEEN_INTERVAL)))
		return;
	dp->options.notify(dp->options.context,
			   &(struct datapath_event){.kind = EVENT_MAC_SEEN,
						    .time = dp->now,
						    .device = port->device,
						    .vlan = port->vlan,
						    .mac = header_of(pkt)->src});
}

static void send_copy(const struct packet *pkt, fib_entry target)
{
	struct packet copy;

	if (!packet_create(&copy, pkt->dp, pkt, PAYLOAD_ETHERNET, pkt->len))
		return;
	memcpy(copy.data, pkt->data, pkt->len);
	if (fib_kind(target) == FIB_LINK)
		to_port(&copy, fib_object(target, FIB_LINK));
	else
		packet_forward(&copy, target);
}

static bool is_filtered(const struct config_bridge *bridge, uint16_t arg_fe2, uint32_t port)
{
	FOR_EACH(filter, bridge->filters, bridge->filter_count)
		if (filter->argument == arg_fe2)
			FOR_EACH(member, filter->ports.items, filter->ports.count)
				if (*member == port)
					return true;
	return false;
}

/* `from` is NULL for the core, which gets nothing back. */
static fib_entry flood(struct packet *pkt, const struct fib_bridge *bridge,
		       const struct fib_interface *from, uint16_t arg_fe2)
{
	const struct config_bridge *config = bridge->config;
	const struct fib_interface *interfaces = pkt->dp->fib->interfaces;
	unsigned copies = 0;

	NOTE(pkt, "bridge %s: flooded", config->name);
	FOR_EACH(port, config->ports.items, config->ports.count)
		if (&interfaces[*port] != from && !is_filtered(config, arg_fe2, *port)) {
			send_copy(pkt, (fib_entry)&interfaces[*port] + FIB_LINK);
			copies++;
		}
	for (size_t i = 0; from && i < config->flood.count; i++, copies++)
		send_copy(pkt, bridge->flood[i]);
	return copies ? packet_consume(pkt) : packet_drop(pkt, DROP_BRIDGE_FILTER);
}

static fib_entry bridge_frame(struct packet *pkt, const struct fib_bridge *bridge,
			      const struct fib_interface *from)
{
	const struct fib_mac *entry = find_mac(pkt, bridge, &header_of(pkt)->dst);

	if (!entry)
		return flood(pkt, bridge, from, 0);

	fib_entry target = SHARED_LOAD(entry->target);

	NOTE(pkt, "bridge %s: %s is known", bridge->config->name,
	     mac_text(&header_of(pkt)->dst).text);
	if (fib_kind(target) != FIB_LINK)
		return from ? target : packet_drop(pkt, DROP_SPLIT_HORIZON);
	if (fib_object(target, FIB_LINK) == from)
		return packet_drop(pkt, DROP_BRIDGE_FILTER);
	return to_port(pkt, fib_object(target, FIB_LINK));
}

/* IEEE 802.1Q 8.6.3: PAUSE, LACP, LLDP and the like. With no spanning tree here, BPDUs pass. */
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
	return bridge_frame(pkt, port->bridge, port);
}

static int by_vlan(const void *vlan, const void *entry)
{
	return *(const int *)vlan - (int)((const struct config_vlan *)entry)->vlan;
}

/* RFC 8986 4.10 */
static fib_entry by_tag(struct packet *pkt, const struct config_sid *sid)
{
	const struct vlan_ether_hdr *frame = (const void *)pkt->data;
	bool tagged = frame->ether.type == htobe16(ETHER_VLAN) && pkt->len >= sizeof(*frame);
	int id = tagged ? be16toh(frame->tag) & VLAN_ID_MASK : 0;
	const struct config_vlan *entry =
		bsearch(&id, sid->vlans, sid->vlan_count, sizeof(*entry), by_vlan);

	if (!entry)
		return packet_drop(pkt, DROP_UNKNOWN_VLAN);

	const struct fib_interface *port = &pkt->dp->fib->interfaces[entry->port];

	/* A VLAN interface writes the tag anew. */
	if (port->vlan)
		pop_vlan(pkt);
	return to_port(pkt, port);
}

fib_entry layer2_from_core(struct packet *pkt, const struct config_sid *sid, uint16_t arg_fe2)
{
	const struct fib *fib = pkt->dp->fib;

	if (pkt->len < ETHER_SIZE)
		return packet_drop(pkt, DROP_TRUNCATED);
	switch (sid->sid.behavior) {
	case CSID_END_DX2:
		return to_port(pkt, &fib->interfaces[sid->port]);
	case CSID_END_DX2V:
		return by_tag(pkt, sid);
	case CSID_END_DT2U:
		return bridge_frame(pkt, &fib->bridges[sid->bridge], NULL);
	default:
		return flood(pkt, &fib->bridges[sid->bridge], NULL, arg_fe2);
	}
}
