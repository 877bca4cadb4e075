/* From entry to entry until the packet leaves or ends. */
#pragma once

#include "datapath/packet.h"

void packet_forward(struct packet *pkt, fib_entry entry);
