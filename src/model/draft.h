/*
 * Builds a spec in a buffer. The caller first reserves room for the largest spec that its input can
 * give, so that the buffer never moves and pointers into it stay valid.
 */
#pragma once

#include "base/scratch.h"
#include "spec.h"

#define DRAFT_MAX_ITEM 128 /* the most bytes in one item of a list */

/* Appends zeroed bytes, and returns them. */
void *draft_take(struct buffer *draft, size_t size);

/* Appends room for `count` items to `list`, which stays empty until SPEC_APPEND() is used. */
#define DRAFT_RESERVE(draft, list, count) \
	(G_STATIC_ASSERT_EXPR(sizeof(*(list).like) <= DRAFT_MAX_ITEM), \
	 draft_reserve(draft, &(list).range, count, sizeof(*(list).like)))
void *draft_reserve(struct buffer *draft, struct spec_range *range, size_t count, size_t size);
/* Adds a zeroed item to a list that has room for it, and returns the item. */
#define SPEC_APPEND(list) ((__typeof__((list).like))&SPEC_ITEMS(list)[SPEC_COUNT(list)++])

/* Begin and end a spec inside the current one. draft_begin_inner() returns its struct. */
void *draft_begin_inner(struct buffer *draft, spec_inner *inner, size_t size);
void draft_end_inner(const struct buffer *draft, spec_inner *inner);

/* Stores `text` in `field`, and returns it. NULL leaves the field empty. */
const char *draft_text(struct buffer *draft, struct spec_text *field, const char *text);
