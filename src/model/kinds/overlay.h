/* What the kernel adds to objects that belong to others. Their values take it in. */
#pragma once

#include "model/change.h"

/* For the port of this name, if there is one. */
struct port_overlay_spec {
	struct spec_text name;
	struct spec_text vrf;
	SPEC_LIST(struct ip_prefix) addresses;
	uint16_t mtu; /* 0 to leave it */
	bool has_shutdown;
	bool shutdown;
};

/* For a node whose file has none. */
struct source_overlay_spec {
	struct ip_addr source;
};

extern const struct kind_ops port_overlay_kind, source_overlay_kind;

/* NULL if there is none. */
const struct port_overlay_spec *port_overlay_of(const struct model *model,
						const struct object *port);
