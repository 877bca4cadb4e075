/*
 * Reassembles outer packets that their headend had to fragment (RFC 2473 7.1). Each worker has its
 * own table.
 */
#pragma once

#include "datapath/slow/packet.h"

/* NULL if DPDK has no memory. */
struct reassembly *reassembly_new(void);
/* The table must be empty by now. Accepts NULL. */
void reassembly_free(struct reassembly *reassembly);
/*
 * Takes a packet whose Fragment header is at offset `at`. Returns true if `pkt` is now the whole
 * packet, without the extension headers before that one. Otherwise the fragment has been kept or
 * dropped.
 */
bool reassembly_add(struct packet *pkt, unsigned at);
/* Drops the fragments that have waited too long. With DROP_SHUTDOWN it drops them all. */
void reassembly_expire(struct datapath *dp, enum drop_reason reason);
