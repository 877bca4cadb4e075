/* From entry to entry until the packet leaves or ends. */
#pragma once

#include "datapath/slow/packet.h"

void packet_forward(struct packet *pkt, fib_entry entry);
/* For the constants that drop a packet without a word. */
enum drop_reason drop_reason_of(fib_entry entry);
/*
 * Decrements the hop limit or TTL, once for each visit to the node. If it has run out, this drops
 * the packet, sends Time Exceeded and returns false.
 */
bool packet_take_hop(struct packet *pkt);
