/*
 * The slow path's input: finds a frame's port or VLAN, validates its IP header, and runs the
 * ingress checks.
 */
#pragma once

#include "datapath/slow/packet.h"

enum vlan_count {
	VLAN_NOT_COUNTED,
	VLAN_COUNTED /* by the fast path, before it passed the frame on */
};

/* Takes over a frame as it was received, and sees it through to its end. `trace` may be NULL. */
void packet_receive(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		    enum vlan_count vlan_count, struct trace *trace);
/* IP input for a packet whose `data` is its IP header. It need not have an ingress port. */
fib_entry packet_receive_ip(struct packet *pkt);
/*
 * Validates the IP header of a received or decapsulated packet, and cuts off any padding. Returns
 * why the packet must be dropped, or DROP_NONE.
 */
enum drop_reason packet_check_ip(struct packet *pkt);
