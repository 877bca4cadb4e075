/* A MAC that a control plane gives to a bridge (RFC 7432 9.2). */
#pragma once

#include "steering.h"

struct mac_spec {
	struct spec_text bridge;
	/* A local port, as for a MAC that another PE of the same Ethernet segment has learned. */
	struct spec_text port;
	struct steering_spec steering; /* with a `port`, for while that is down or on standby */
	struct mac_addr mac;
	bool is_static; /* learning does not override it (RFC 7432 15.2) */
};

struct mac_value {
	struct object *bridge;
	struct object *port;
	struct object *policy;
};

extern const struct kind_ops mac_kind;

/* The object for a MAC in a bridge, or NULL. */
const struct object *mac_object(const struct model *model, const char *bridge,
				const struct mac_addr *mac);
