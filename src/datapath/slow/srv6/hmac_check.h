/* Verifies the HMAC TLV of an SRH, on a port that requires one (RFC 8754 2.1.2.1). */
#pragma once

#include "datapath/slow/packet.h"

/* Takes an IPv6 packet. Returns false if it has dropped it. */
bool hmac_check_passes(struct packet *pkt);
