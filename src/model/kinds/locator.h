/* A locator gives its structure to the SIDs and segments under its prefix. */
#pragma once

#include "model/change.h"

struct locator_spec {
	struct ip_prefix prefix;
	struct csid_sid pattern; /* the lengths and flavor */
	bool has_error;
};

extern const struct kind_ops locator_kind;
