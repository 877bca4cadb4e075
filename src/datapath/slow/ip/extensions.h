/* Processes the extension headers of a packet that is addressed to this node (RFC 8200 4). */
#pragma once

#include "datapath/common/header_chain.h"
#include "datapath/slow/packet.h"

/*
 * Moves `chain` to the next SRH, or else to the upper layer. Returns false if it has dropped the
 * packet.
 */
bool extensions_find_srh(struct packet *pkt, struct chain *chain);
