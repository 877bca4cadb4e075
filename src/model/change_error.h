/* Reports the errors of a commit at the place in the input that causes them. */
#pragma once

#include "change.h"

/* Adds an error for an object. `field` points into its spec, or is NULL for the whole object. */
void change_error(struct change *change, const void *field, const char *format, ...)
	G_GNUC_PRINTF(3, 4);
/*
 * Of two objects that conflict, only the later in the input gets the error. Tells whether that is
 * this one.
 */
bool change_is_later_than(const struct change *change, const struct object *other);
/*
 * Returns an object that has taken the same unique key, if this one is the later of the two; else
 * NULL.
 */
const struct object *change_earlier_holder(const struct change *change, struct key key);

/* Appends an object's kind and name, such as "policy far". */
void print_label(GString *out, const struct model *model, const struct object *object,
		 enum version version);
/* Appends where an object comes from: 'at line 3', or 'of owner "x"'. */
void print_origin(GString *out, const struct object *object);
/* Appends an object, or the routes, that use `object`. */
void print_users(GString *out, const struct model *model, const struct object *object);
