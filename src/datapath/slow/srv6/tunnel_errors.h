/*
 * Handles ICMPv6 errors about packets that this node encapsulated. It passes them on to the inner
 * packet's sender (RFC 2473 8), and learns the path MTUs of segment lists from them.
 */
#pragma once

#include "datapath/slow/packet.h"

/*
 * `error` is a message of `len` bytes in `pkt`. Returns whether it was about one of our tunnels,
 * and was acted on.
 */
bool tunnel_error_process(const struct packet *pkt, const struct icmp_header *error, unsigned len);
