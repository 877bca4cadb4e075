/* The section `flow-export`. Only the file has it, and without it nothing is sampled. */
#pragma once

#include "model/change.h"

enum flow_protocol {
	FLOW_IPFIX,
	FLOW_SFLOW,
	FLOW_PROTOCOLS
};

struct collector_spec {
	struct ip_addr address;
	uint8_t protocol;
	uint16_t port;
};

struct flow_export_spec {
	uint32_t sample;           /* one packet in so many */
	uint32_t active_timeout;   /* seconds */
	uint32_t inactive_timeout; /* seconds */
	uint32_t collector_count;
	struct collector_spec collectors[MAX_COLLECTORS];
};

extern const struct kind_ops flow_export_kind;
extern const char *const flow_protocol_names[FLOW_PROTOCOLS];

/* The settings, which are all zeros if the file has no such section. */
const struct flow_export_spec *flow_export_settings(const struct model *model);
