#include "forward.h"

#include "datapath/slow/local/deliver.h"
#include "datapath/slow/neighbor/hold_queue.h"
#include "datapath/slow/srv6/endpoint.h"
#include "datapath/slow/srv6/headend.h"
#include "fragment.h"
#include "icmp.h"

bool packet_take_hop(struct packet *pkt)
{
	if (pkt->hop_taken || pkt->payload == PAYLOAD_ETHERNET)
		return true;
	if ((pkt->payload == PAYLOAD_IP4 ? packet_ip4(pkt)->ttl : packet_ip6(pkt)->hop_limit) <=
	    1) {
		packet_reject(pkt, DROP_HOP_LIMIT, ERROR_HOP_LIMIT, 0);
		return false;
	}
	if (pkt->payload == PAYLOAD_IP4)
		ip4_take_hop(packet_ip4(pkt));
	else
		packet_ip6(pkt)->hop_limit--;
	pkt->hop_taken = true;
	return true;
}

/*
 * Whether the tunnel must fragment the packet: an IPv6 sender never goes below the minimum MTU
 * (RFC 2473 7.1).
 */
static bool must_be_carried(const struct packet *pkt)
{
	return pkt->payload == PAYLOAD_IP6 && pkt->inner_len && pkt->inner_payload == PAYLOAD_IP6 &&
	       pkt->inner_len <= IP6_MIN_MTU;
}

static fib_entry too_big(struct packet *pkt, fib_entry entry, unsigned mtu)
{
	if (must_be_carried(pkt))
		return fragment_ip6(pkt, entry, mtu);
	if (pkt->inner_len || pkt->insertions) {
		unsigned added = packet_unwrap(pkt);

		mtu = mtu > added ? mtu - added : 0;
		entry = pkt->steered_by;
	}
	if (pkt->payload == PAYLOAD_IP4 &&
	    !(packet_ip4(pkt)->fragment & htobe16(IP4_DONT_FRAGMENT)))
		return fragment_ip4(pkt, entry, mtu);
	return packet_reject(pkt, DROP_TOO_BIG, ERROR_TOO_BIG, mtu);
}

/*
 * Sends an IP or MPLS packet to a neighbor. `adjacency` is NULL if the neighbor is not known yet.
 */
static fib_entry output(struct packet *pkt, fib_entry entry, const struct fib_interface *interface,
			const struct fib_adjacency *adjacency, const struct ip_addr *neighbor)
{
	enum fib_neighbor_state state = adjacency ? SHARED_LOAD(adjacency->state) : FIB_UNRESOLVED;
	unsigned mtu = interface->mtu;

	if (pkt->inner_room)
		mtu = MIN(mtu, pkt->inner_room + pkt->len - pkt->inner_len);
	if (!packet_take_hop(pkt))
		return PACKET_DONE;
	if (!SHARED_LOAD(interface->link->up))
		return packet_reject(pkt, DROP_LINK_DOWN, ERROR_NO_ROUTE, 0);
	if (pkt->len > mtu)
		return too_big(pkt, entry, mtu);
	if (state == FIB_FAILED)
		return packet_reject(pkt, DROP_NO_NEIGHBOR, ERROR_NO_HOST, 0);
	TRACE_LINE(pkt, "next hop %s", ip_text(neighbor).text);
	TRACE_STEP(pkt, STEP_NEXT_HOP, .port = interface, .adjacency = adjacency,
		   .neighbor = neighbor);

	struct ether_hdr *ether = (struct ether_hdr *)packet_push(pkt, ETHER_SIZE);

	*ether =
		(struct ether_hdr){.src = interface->mac, .type = payload_ether_type(pkt->payload)};
	if (state != FIB_UNRESOLVED)
		write_macs(pkt->data, adjacency);
	else if (pkt->dp->fib->offline)
		count_up(&pkt->dp->stats.assumed, 1);
	else
		return hold_for_neighbor(pkt, interface, neighbor, adjacency);
	return packet_transmit(pkt, interface);
}

static fib_entry to_link(struct packet *pkt, fib_entry entry)
{
	const struct fib_link *link = fib_pointer(entry, FIB_LINK);
	struct ip_addr host = packet_destination(pkt);

	return output(pkt, entry, fib_interface_of(link),
		      fib_connected_neighbor(link, host.family, host.bytes), &host);
}

static fib_entry to_adjacency(struct packet *pkt, fib_entry entry)
{
	const struct fib_adjacency *adjacency = fib_pointer(entry, FIB_ADJACENCY);

	return output(pkt, entry, fib_interface_of(adjacency->link), adjacency,
		      &adjacency->address);
}

/* Finds addresses that must not be forwarded (RFC 4291 2.5.6, RFC 3927 7, RFC 1812 5.3.7). */
static enum drop_reason check_scope(const struct packet *pkt, fib_entry entry)
{
	struct ip_addr source = packet_source(pkt), destination = packet_destination(pkt);
	bool stays = fib_is_local(entry) || fib_kind(entry) == FIB_SID;

	if (pkt->originated && fib_kind(entry) == FIB_LINK)
		return DROP_NONE;
	if (!ip_is_routable(&destination))
		return DROP_BAD_DESTINATION;
	if (!ip_is_unicast(&source) || (ip_is_link_local(&source) && !stays))
		return DROP_BAD_SOURCE;
	return DROP_NONE;
}

/*
 * Picks a path by the flow. Choices are limited, since recursive next hops can form a loop while a
 * change propagates.
 */
static fib_entry choose_path(struct packet *pkt, const struct fib_group *group)
{
	if (pkt->choices++ == FIB_MAX_CHOICES)
		return packet_drop(pkt, DROP_NESTING);
	return fib_choose(pkt->dp->fib, group, packet_flow(pkt));
}

/*
 * Looks the packet up in another VRF. That counts against the limit on choices, since two VRFs may
 * form a loop.
 */
static fib_entry enter_vrf(struct packet *pkt, const struct fib_vrf *vrf)
{
	if (pkt->choices++ == FIB_MAX_CHOICES)
		return packet_drop(pkt, DROP_NESTING);
	TRACE_LINE(pkt, "looked up again in VRF %s", vrf->name);
	return packet_look_up(pkt, vrf);
}

static fib_entry shorter_route(const struct packet *pkt, const struct fib_vrf *vrf)
{
	struct ip_addr destination = packet_destination(pkt);

	return fib_resolved_match(&vrf->routes[destination.family], destination.bytes);
}

enum drop_reason drop_reason_of(fib_entry entry)
{
	static const enum drop_reason reasons[] = {
		[FIB_DISCARD / POOL_LINE] = DROP_DISCARD,
		[FIB_UNKNOWN_FUNCTION / POOL_LINE] = DROP_UNKNOWN_FUNCTION,
		[FIB_POLICY_DOWN / POOL_LINE] = DROP_POLICY_DOWN,
		[FIB_POLICY_ABSENT / POOL_LINE] = DROP_POLICY_DOWN,
		[FIB_UNVERIFIED / POOL_LINE] = DROP_UNVERIFIED_SOURCE,
		[FIB_FILTERED / POOL_LINE] = DROP_FILTER,
		[FIB_POLICED / POOL_LINE] = DROP_POLICER,
		[FIB_UNINSPECTABLE / POOL_LINE] = DROP_UNINSPECTABLE};

	return reasons[entry / POOL_LINE];
}

static fib_entry dispatch(struct packet *pkt, fib_entry entry)
{
	switch (fib_kind(entry)) {
	case FIB_ADJACENCY:
		return to_adjacency(pkt, entry);
	case FIB_LINK:
		return to_link(pkt, entry);
	case FIB_GROUP:
		return choose_path(pkt, fib_pointer(entry, FIB_GROUP));
	case FIB_VRF:
		return enter_vrf(pkt, fib_pointer(entry, FIB_VRF));
	case FIB_SID:
		return endpoint_process(pkt, fib_pointer(entry, FIB_SID));
	case FIB_ENCAP:
		return headend_encapsulate(pkt, entry);
	default:
		break;
	}
	if (fib_is_unresolved(entry))
		return shorter_route(pkt, fib_pointer(entry, FIB_OTHER));
	if (fib_is_local(entry))
		return local_deliver(pkt, entry == FIB_ANYCAST);
	if (entry == FIB_ENTROPY_SOURCE)
		return local_take_error(pkt);
	if (entry == FIB_NO_ROUTE)
		return packet_reject(pkt, DROP_NO_ROUTE, ERROR_NO_ROUTE, 0);
	return packet_drop(pkt, drop_reason_of(entry));
}

void packet_forward(struct packet *pkt, fib_entry entry)
{
	while (entry != PACKET_DONE) {
		if (pkt->payload == PAYLOAD_IP6 || pkt->payload == PAYLOAD_IP4) {
			struct ip_addr destination = packet_destination(pkt);

			entry = lpm_resolve(entry, destination.bytes);

			enum drop_reason reason = check_scope(pkt, entry);

			if (reason != DROP_NONE) {
				packet_drop(pkt, reason);
				return;
			}
		}
		entry = dispatch(pkt, entry);
	}
}
