/*
 * The O-flag of an SRH asks each endpoint for a copy of the packet (RFC 9259 2.1). `capture --oam`
 * takes those copies.
 */
#pragma once

#include "datapath/common/instance.h"

/* Whether a frame has the flag and is for one of our SIDs, and is within the rate for copies. */
bool oam_wants_copy(struct datapath *dp, unsigned device, const struct rte_mbuf *mbuf);
