/* A bridge. Its value has the objects that its spec names, in the same order. */
#pragma once

#include "model/change.h"

struct static_mac_spec {
	struct mac_addr mac;
	struct spec_text port; /* either this or `policy` is set */
	struct spec_text policy;
};

typedef SPEC_LIST(struct spec_text) spec_names;

struct esi_filter_spec {
	uint32_t argument;
	spec_names ports;
};

struct bridge_spec {
	struct spec_text name;
	spec_names ports;
	spec_names flood;
	SPEC_LIST(struct static_mac_spec) macs;
	SPEC_LIST(struct esi_filter_spec) filters;
	uint32_t ageing; /* seconds */
	uint32_t mac_limit;
};

struct bridge_value {
	struct object **ports;
	struct object **flood;
	struct object **macs;     /* a port or a policy */
	struct object **filtered; /* the ports of each filter in turn */
	struct mac_addr *sorted;  /* the static MACs */
};

extern const struct kind_ops bridge_kind;

bool bridge_has_static(const struct object *bridge, const struct mac_addr *mac);
