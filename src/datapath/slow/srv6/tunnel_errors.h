/* ICMPv6 errors about packets that this node encapsulated go on to their senders (RFC 2473 8), and
 * teach it the MTUs of its lists. */
#pragma once

#include "datapath/slow/packet.h"

/* `error` has `len` bytes in `pkt`. Returns whether it was of use. */
bool tunnel_error_process(const struct packet *pkt, const struct icmp_header *error, unsigned len);
