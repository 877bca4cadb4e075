/*
 * A member of a bridge's flood list: a remote PE that gets a copy of what local ports flood (RFC
 * 7432 11).
 */
#pragma once

#include "steering.h"

/*
 * The way for the frames of one Ethernet segment, which carry the PE's Arg.FE2 for it (RFC 9819
 * 3.3).
 */
struct segment_flood_spec {
	struct spec_text ethernet_segment;
	struct steering_spec steering;
};

struct flood_spec {
	struct spec_text bridge;
	struct spec_text name;
	struct steering_spec steering;
	SPEC_LIST(struct segment_flood_spec) by_segment;
};

struct flood_value {
	struct object *bridge;
	struct object *policy;
	struct segment_flood {
		struct object *ethernet_segment;
		struct object *policy;
	} * by_segment;
};

extern const struct kind_ops flood_kind;
