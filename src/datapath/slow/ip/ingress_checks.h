/* All that a port checks of an IP packet: the edge, the HMAC, the source and the filter. */
#pragma once

#include "datapath/slow/packet.h"

/* Returns false if the packet has ended. Else `instead` is where it goes in place of its VRF, or 0.
 */
bool ingress_checks_pass(struct packet *pkt, bool is_for_this_link, fib_entry *instead);
