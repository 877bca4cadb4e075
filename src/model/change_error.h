/* Faults in a commit, each put at the part of the input that causes it. */
#pragma once

#include "change.h"

/* `field` is in the object's spec, or NULL for all of it. */
void change_error(struct change *change, const void *field, const char *format, ...)
	G_GNUC_PRINTF(3, 4);
/* Of two objects that clash, whether the fault is this one's: the later in the input has it. */
bool change_is_later_than(const struct change *change, const struct object *other);

/* These append text: 'policy far'; 'at line 3' or 'of owner "x"'; and who uses an object. */
void print_label(GString *out, const struct model *model, const struct object *object,
		 enum version version);
void print_origin(GString *out, const struct object *object);
void print_users(GString *out, const struct model *model, const struct object *object);
