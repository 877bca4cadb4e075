/*
 * Builds the spec of an object while its YAML is read, and records where each field came from, so
 * that later errors can point there.
 */
#pragma once

#include "model/draft.h"
#include "reader.h"

/*
 * Starts a spec, and returns its zeroed struct, or NULL if there is no memory. It reserves an upper
 * bound on what `item` can add, so nothing moves. `item` may be NULL.
 */
void *spec_begin(struct reader *r, node_ref item, size_t size);
/* Returns the spec as an item, which is valid until the next spec_begin(). */
struct item spec_end(const struct reader *r, enum kind kind, node_ref item);
/* Adds the spec to the transaction. */
void spec_submit(struct reader *r, enum kind kind, node_ref item);

/* Records that `field` comes from `node`, unless that is NULL. */
void spec_note_place(struct reader *r, const void *field, node_ref node);

/* Read a text or a name into `field`, and return it. For no node or an error, it stays empty. */
const char *spec_read_text(struct reader *r, struct spec_text *field, node_ref node);
const char *spec_read_name(struct reader *r, struct spec_text *field, node_ref node);
/* Reads the name of a VRF, and adds that VRF to the transaction. */
const char *spec_read_vrf(struct reader *r, struct spec_text *field, node_ref node);
/* Adds a VRF that the current object names to the transaction. NULL if there is no memory. */
struct item *name_vrf(struct reader *r, const char *name, node_ref node);

/*
 * A set for finding duplicates in a list, empty if all zeros. seen_first() adds a key, and says
 * whether it is new.
 */
struct seen {
	struct index index;
	struct arena arena;
};
bool seen_first(struct reader *r, struct seen *seen, const void *key, size_t size);
/*
 * Reads a name into `field`. If the list has had that name, it adds an error and leaves it empty.
 */
void read_unique_name(struct reader *r, struct seen *seen, struct spec_text *field, node_ref node);
