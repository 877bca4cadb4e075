/* Putting a spec together in a buffer that has room for all of it, so that nothing moves. */
#pragma once

#include "base/scratch.h"
#include "spec.h"

/* Zeroed, after all that is there. */
void *draft_take(struct buffer *draft, size_t size);

/* Room for `count` zeroed items, of which the list holds none yet. */
#define DRAFT_RESERVE(draft, list, count) \
	draft_reserve(draft, &(list).range, count, sizeof(*(list).like))
void *draft_reserve(struct buffer *draft, struct spec_range *range, size_t count, size_t size);
/* The list's next item. */
#define SPEC_APPEND(list) ((__typeof__((list).like))&SPEC_ITEMS(list)[SPEC_COUNT(list)++])

/* Between these two, all that is built belongs to the inner spec. The first returns its struct. */
void *draft_begin_inner(struct buffer *draft, spec_inner *inner, size_t size);
void draft_end_inner(const struct buffer *draft, spec_inner *inner);

/* Leaves the field empty for NULL. Returns `text`. */
const char *draft_text(struct buffer *draft, struct spec_text *field, const char *text);
