/* Translates our reasons for a drop into the coarser ones of IPFIX and sFlow. */
#pragma once

#include "base/basics.h"
#include "datapath/drops.h"

struct drop_codes {
	uint8_t ipfix;  /* forwardingStatus (RFC 7270 4.12) */
	uint16_t sflow; /* the reason in a flow sample's output interface */
};

struct drop_codes drop_codes_of(enum drop_reason reason);
