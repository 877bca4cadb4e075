/*
 * Fragments packets. Each fragment is a copy, since fast mbuf free does not allow an mbuf to be
 * shared.
 */
#pragma once

#include "datapath/slow/packet.h"

#define MAX_FRAGMENTS 8U /* of an outer packet; DPDK reassembles no more */

/* Sends an IPv4 packet to `entry` in fragments (RFC 791 3.2), and consumes it. */
fib_entry fragment_ip4(struct packet *pkt, fib_entry entry, unsigned mtu);
/* Does that for an IPv6 packet whose outer header is this node's own (RFC 8200 4.5). */
fib_entry fragment_ip6(struct packet *pkt, fib_entry entry, unsigned mtu);
