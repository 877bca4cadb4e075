/* The slow path's main loop, and its IP output. */
#pragma once

#include "datapath/slow/packet.h"

/* Runs the handler of `entry`, and of each entry that follows, until the packet is done. */
void packet_forward(struct packet *pkt, fib_entry entry);
/* The reason for a constant entry that drops packets with no ICMP error, such as FIB_DISCARD. */
enum drop_reason drop_reason_of(fib_entry entry);
/*
 * Decrements the hop limit or TTL, once for each visit to the node. If it has run out, this drops
 * the packet, sends Time Exceeded and returns false.
 */
bool packet_take_hop(struct packet *pkt);
