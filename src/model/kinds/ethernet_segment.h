/*
 * An Ethernet segment is the ports that lead to a customer whom other PEs serve too (RFC 7432 5).
 */
#pragma once

#include "model/change.h"

struct segment_port_spec {
	struct spec_text name;
	bool is_designated; /* this node is the designated forwarder on it */
};

struct ethernet_segment_spec {
	struct spec_text name;
	SPEC_LIST(struct segment_port_spec) ports;
	uint16_t argument; /* the Arg.FE2 of what other PEs flood from this segment */
	bool is_single_active;
};

struct ethernet_segment_value {
	struct object **ports;
};

extern const struct kind_ops ethernet_segment_kind;
extern const char *const redundancy_mode_names[2]; /* by `is_single_active` */
