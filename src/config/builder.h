/* Building a spec as its item is read, and remembering where each field came from. */
#pragma once

#include "reader.h"

/*
 * Starts a spec with a zeroed struct. There is room for all that `item` can add, so nothing moves.
 * NULL if there is no memory. `item` may be NULL.
 */
void *spec_begin(struct reader *r, node_ref item, size_t size);
/* As an item for the transaction, until the next begins. */
struct item spec_end(const struct reader *r, enum kind kind, node_ref item);
void spec_submit(struct reader *r, enum kind kind, node_ref item);

/* Does nothing for a NULL node. */
void spec_mark(struct reader *r, const void *field, node_ref node);

/* Room for `count` zeroed items, of which the list holds none yet. */
#define SPEC_RESERVE(r, list, count) spec_reserve(r, &(list).range, count, sizeof(*(list).like))
void *spec_reserve(struct reader *r, struct spec_range *range, size_t count, size_t size);
/* The list's next item. */
#define SPEC_APPEND(list) ((__typeof__((list).like))&SPEC_ITEMS(list)[SPEC_COUNT(list)++])

/* Between these two, all that is built belongs to the inner spec. The first returns its struct. */
void *spec_begin_inner(struct reader *r, spec_inner *inner, size_t size);
void spec_end_inner(const struct reader *r, spec_inner *inner);

/* Each leaves the field empty for NULL or after a fault, and returns its text. */
const char *spec_set_text(struct reader *r, struct spec_text *field, const char *text);
const char *spec_read_text(struct reader *r, struct spec_text *field, node_ref node);
const char *spec_read_name(struct reader *r, struct spec_text *field, node_ref node);
/* Also has the transaction make that VRF. */
const char *spec_read_vrf(struct reader *r, struct spec_text *field, node_ref node);

/* For finding what a list has twice. Says whether `key` is new to it. All zeros is an empty one. */
struct seen {
	struct index index;
	struct arena arena;
};
bool seen_first(struct reader *r, struct seen *seen, const void *key, size_t size);
