/* Packets for this node's own addresses. */
#pragma once

#include "datapath/packet.h"

fib_entry local_deliver(struct packet *pkt);
/* An ICMPv6 message at offset `at`, for a SID or else an address. */
fib_entry local_icmp6(struct packet *pkt, unsigned at, bool to_sid);
