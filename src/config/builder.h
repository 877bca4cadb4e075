/* Building a spec as its item is read, and remembering where each field came from. */
#pragma once

#include "model/draft.h"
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
void spec_note_place(struct reader *r, const void *field, node_ref node);

/* Each leaves the field empty for no node or after a fault, and returns its text. */
const char *spec_read_text(struct reader *r, struct spec_text *field, node_ref node);
const char *spec_read_name(struct reader *r, struct spec_text *field, node_ref node);
/* Also has the transaction make that VRF. */
const char *spec_read_vrf(struct reader *r, struct spec_text *field, node_ref node);
/* Has the transaction make a VRF, which the object being read names. NULL if there is no memory. */
struct item *name_vrf(struct reader *r, const char *name, node_ref node);

/* For finding what a list has twice. Says whether `key` is new to it. All zeros is an empty one. */
struct seen {
	struct index index;
	struct arena arena;
};
bool seen_first(struct reader *r, struct seen *seen, const void *key, size_t size);
