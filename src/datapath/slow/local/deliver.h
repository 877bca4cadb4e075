/* Packets for this node's own addresses. */
#pragma once

#include "datapath/common/header_chain.h"
#include "datapath/slow/packet.h"

fib_entry local_deliver(struct packet *pkt, bool is_anycast);
/* For a SID that is an address too: whether the address has a use for a protocol, and that use. */
bool local_takes(const struct packet *pkt, uint8_t protocol);
fib_entry local_upper_layer(struct packet *pkt, const struct chain *chain);
/* An ICMPv6 message at offset `at`, for a SID or else an address. */
fib_entry local_icmp6(struct packet *pkt, unsigned at, bool to_sid);
