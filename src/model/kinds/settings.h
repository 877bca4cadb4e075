/* The settings: `node`, `dataplane` and `kernel`. There is one of each, and the file owns them. */
#pragma once

#include "model/change.h"

#define ANY_CPU UINT32_MAX

struct node_spec {
	struct spec_text name;
	struct ip_addr source;
	bool has_source;
	uint32_t hop_limit;
	uint32_t icmp_rate;
	uint32_t neighbor_lifetime; /* seconds */
	uint32_t neighbor_limit;
	uint32_t path_mtu_lifetime; /* seconds */
	bool stamp_reflector;
	uint8_t source_entropy; /* bits */
};

enum idle {
	IDLE_AUTO,
	IDLE_POLL,
	IDLE_SLEEP
};

enum spread_mode {
	SPREAD_NEVER,
	SPREAD_ALWAYS,
	SPREAD_AUTO
};

struct dataplane_spec {
	SPEC_LIST(uint32_t) workers;
	SPEC_LIST(struct spec_text) eal;
	uint32_t control_cpu; /* or ANY_CPU */
	struct spec_text socket;
	struct spec_text state_file;
	struct ip_addr metrics_address;
	uint16_t metrics_port; /* 0 for no metrics */
	enum idle idle;
	enum spread_mode spread;
	uint32_t mbufs; /* 0 if not given */
};

struct kernel_spec {
	bool follow;
	uint8_t distance;
};

/* The node's value is a struct node_spec too, with the source that is in force and no name. */
extern const struct kind_ops node_kind, dataplane_kind, kernel_kind;

static inline const struct node_spec *node_settings(const struct model *model)
{
	return TAILQ_FIRST(&model->kinds[KIND_NODE].order)->value;
}

static inline const struct kernel_spec *kernel_settings(const struct model *model)
{
	return store_only(model, KIND_KERNEL);
}
