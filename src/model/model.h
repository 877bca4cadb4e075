/*
 * The model is the node's configuration in memory: objects such as ports, SIDs and policies, and
 * the routes. Each belongs to an owner, which is the file, the kernel or a client of `apply`.
 * Workers never see the model. The FIB is compiled from it.
 *
 * Every change is a transaction, which takes effect whole or not at all:
 *
 * 1. model_stage() writes each item's spec into its object, in place. A struct change remembers the
 *    object's old spec and value.
 * 2. It derives the value of each changed object. A value is what follows from the spec and from
 *    other objects, such as a compressed segment list. Objects that use a changed one are derived
 *    again, until none is pending.
 * 3. It checks the result as a whole, so the order of the items does not matter.
 * 4. The caller updates the FIB and the state file, either of which can still fail.
 * 5. model_finish() frees the old specs and values, or model_undo() puts them back. Neither
 *    allocates, so neither can fail.
 *
 * The work is proportional to what changes, and not to the size of the model.
 */
#pragma once

#include "change.h"

/* All KIND_COUNT kinds, in the order in which a commit's differences are listed. */
extern const struct kind_ops *const model_kinds[];

const struct kind_ops *model_kind(enum kind kind);

/* Returns an empty model, or NULL if there is no memory. */
struct model *model_new(void);
void model_free(struct model *model);

/*
 * Applies a transaction to the model, and validates the result. Returns false if it has added
 * errors to the transaction. Either way, call model_undo() or model_finish() before clearing the
 * transaction.
 */
bool model_stage(struct model *model, struct transaction *transaction, struct commit *commit);
/* End a commit by reverting it, or by keeping it. */
void model_undo(struct commit *commit);
void model_finish(struct commit *commit);

/*
 * Lets a reader in the pause of a commit see the objects that are in force. Call it before the
 * reading and again after it. It does not cover routes, so their readers must wait for the commit.
 */
void model_swap_staged(struct model *model);

/* Whether a transaction is valid on an empty node. Any thread may ask. */
bool model_check(struct transaction *transaction);
