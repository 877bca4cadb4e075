/* An attachment puts a port of any owner into a bridge or a pseudowire. */
#pragma once

#include "steering.h"

struct attachment_spec {
	struct spec_text port;
	struct spec_text bridge; /* either this or `pseudowire` is set */
	struct steering_spec pseudowire;
};

struct attachment_value {
	struct object *port;
	struct object *bridge;
	struct object *policy;
};

extern const struct kind_ops attachment_kind;
