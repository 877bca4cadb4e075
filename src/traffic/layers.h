/* Walks the headers of any frame, for the tools that compare or describe frames. */
#pragma once

#include "base/basics.h"

enum layer {
	ETHERNET,
	VLAN,
	MPLS,
	IPV6,
	IPV4,
	SRH,
	OPTIONS,
	ICMP,
	UDP,
	PAYLOAD
};

extern const struct layer_info {
	const char *name;
	unsigned least_size;
} layers[PAYLOAD + 1];

/*
 * Returns the layer that follows `header`, and sets that header's full size. The frame must have
 * the header's `least_size` bytes.
 */
enum layer layer_after(enum layer layer, const uint8_t *header, unsigned *size);
