/*
 * An undo brings an owner's objects and routes back to what they were before one of its commits. It
 * also tells which commits of other owners would make that impossible.
 */
#pragma once

#include "change.h"

struct undo {
	struct transaction transaction; /* a sync to all that the owner had */
	GHashTable *reserved;           /* the kinds and keys of the objects that the undo needs */
};

/* Call it before the commit. If memory runs out, the undo's transaction has that error. */
void undo_init(struct undo *undo, const struct model *model, const char *owner);
/* Call it while the commit is staged. */
void undo_reserve(struct undo *undo, const struct commit *commit);
void undo_clear(struct undo *undo);

/*
 * Returns an object that another owner's staged commit must leave alone, or NULL if there is none.
 */
const struct object *undo_find_conflict(const struct undo *undo, const struct commit *commit);
