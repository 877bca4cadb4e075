/*
 * A section is a top-level key of the configuration. Each file in sections/ reads and writes one.
 */
#pragma once

#include "builder.h"
#include "model/store.h"
#include "printer.h"

struct section {
	const char *key;
	enum kind kind;
	bool is_single; /* a mapping that only the file has, and not a list */
	/* Reads one item. For a single section it is called even if the key is absent. */
	void (*read)(struct reader *r, node_ref item);
	/* Writes the keys and values of one object. */
	void (*write)(struct printer *p, const struct model *model, const struct object *object);
};

extern const struct section node_section, dataplane_section, kernel_section, ports_section,
	neighbors_section, locators_section, sids_section, policies_section, bridges_section,
	filters_section, hmac_keys_section, qos_profiles_section, flow_export_section,
	attachments_section, ethernet_segments_section, macs_section, floods_section;

/* These kinds come from the keys of other objects or from the kernel, and have no section. */
#define KINDS_WITHOUT_SECTION \
	KIND_VRF, KIND_NEXTHOP_GROUP, KIND_INLINE_POLICY, KIND_UNIQUE_KEY, KIND_PORT_OVERLAY, \
		KIND_SOURCE_OVERLAY
#define SECTION_COUNT (KIND_COUNT - COUNT_KINDS(KINDS_WITHOUT_SECTION))

/* Every section but `routes`, in the order in which they are read and written. */
extern const struct section *const sections[];
