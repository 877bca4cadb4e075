/* A QoS profile: the classes into which a port sorts the frames that it sends, by their DSCP. */
#pragma once

#include "model/change.h"

struct class_spec {
	struct spec_text name;
	uint16_t weight; /* 0 for a class with strict priority */
	uint64_t dscps;  /* a bit for each DSCP; 0 for the class that takes all other frames */
};

struct qos_profile_spec {
	struct spec_text name;
	SPEC_LIST(struct class_spec) classes;
};

extern const struct kind_ops qos_profile_kind;
