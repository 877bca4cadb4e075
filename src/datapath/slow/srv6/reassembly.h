/* Outer packets that their headend had to fragment (RFC 2473 7.1). Each worker joins its own. */
#pragma once

#include "datapath/slow/packet.h"

/* NULL if DPDK has no memory. */
struct reassembly *reassembly_new(void);
/* It holds nothing by then. Accepts NULL. */
void reassembly_free(struct reassembly *reassembly);
/*
 * Takes a packet whose Fragment header is at `at`. Returns true if that has made it the whole
 * packet, without the extension headers that came before; else it has ended for now.
 */
bool reassembly_add(struct packet *pkt, unsigned at);
/* Drops the fragments that have waited too long, or with DROP_SHUTDOWN all. */
void reassembly_expire(struct datapath *dp, enum drop_reason reason);
