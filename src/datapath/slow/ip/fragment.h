/* Fragmentation. Each fragment is a copy, so that no mbuf is ever shared. */
#pragma once

#include "datapath/slow/packet.h"

#define MAX_FRAGMENTS 8U /* of an outer packet: as many as DPDK puts together */

/* RFC 791 3.2 */
fib_entry fragment_ip4(struct packet *pkt, fib_entry entry, unsigned mtu);
/* RFC 8200 4.5, for a packet whose outer header is this node's own. */
fib_entry fragment_ip6(struct packet *pkt, fib_entry entry, unsigned mtu);
