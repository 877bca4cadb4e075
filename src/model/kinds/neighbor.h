/* A static neighbor: a MAC that is configured for an address on a port. */
#pragma once

#include "model/change.h"

struct neighbor_spec {
	struct spec_text port;
	struct ip_addr address;
	struct mac_addr mac;
};

struct neighbor_value {
	struct object *port;
};

extern const struct kind_ops neighbor_kind;
