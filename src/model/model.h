/* The node as its owners describe it, and the one way to change it. */
#pragma once

#include "change.h"

/* All KIND_COUNT kinds, in the order in which a commit's differences are listed. */
extern const struct kind_ops *const model_kinds[];

const struct kind_ops *model_kind(enum kind kind);

/* NULL if there is no memory. */
struct model *model_new(void);
void model_free(struct model *model);

/*
 * Makes a transaction's changes, and validates the result. Returns false with the transaction's
 * faults set. Either way, one of the next two must follow, while the transaction is still there.
 */
bool model_stage(struct model *model, struct transaction *transaction, struct commit *commit);
/* Neither can fail. */
void model_undo(struct commit *commit);
void model_finish(struct commit *commit);

/* Whether a transaction is valid on an empty node. Any thread may ask. */
bool model_check(struct transaction *transaction);
