/* A top-level key, and the kind of object under it. Each file in sections/ reads and writes one. */
#pragma once

#include "builder.h"
#include "model/store.h"
#include "printer.h"

struct section {
	const char *key;
	enum kind kind;
	bool is_single; /* a mapping that only the file has, and not a list */
	/* A single one is read even if it is absent. */
	void (*read)(struct reader *r, node_ref item);
	/* The inside of its mapping. */
	void (*write)(struct printer *p, const struct model *model, const struct object *object);
};
