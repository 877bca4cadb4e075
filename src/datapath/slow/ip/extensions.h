/* The extension headers of a packet for this node (RFC 8200 4). */
#pragma once

#include "datapath/common/header_chain.h"
#include "datapath/slow/packet.h"

/* Moves on to the next SRH or the upper layer; false if the packet has ended. */
bool extensions_find_srh(struct packet *pkt, struct chain *chain);
