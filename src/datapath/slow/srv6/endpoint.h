/*
 * The endpoint behaviors on the slow path (RFC 8986 4, RFC 9800 4). Each takes a step to the next
 * segment, or decapsulates at the last, and then passes the packet to a table, a next hop or a
 * policy.
 */
#pragma once

#include "datapath/slow/packet.h"

fib_entry endpoint_process(struct packet *pkt, const struct fib_sid *sid);
