/* The check of a port that requires an HMAC (RFC 8754 2.1.2.1). */
#pragma once

#include "datapath/slow/packet.h"

/* For an IPv6 packet. Returns false if it has been dropped. */
bool hmac_check_passes(struct packet *pkt);
