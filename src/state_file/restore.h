/*
 * Puts the rows of the state file back into the model at start-up.
 *
 * A transaction has one owner, but one owner's objects may use another's, or the kernel's. So each
 * owner commits what the model accepts, and the rest is tried again for as long as anybody gets
 * further. What is left in the end is set aside: it stays in the file, with the reason.
 */
#pragma once

#include "database.h"

struct restore;

typedef enum commit_result restore_commit_fn(void *context, struct transaction *transaction);

/* Reads the whole file. Returns NULL and sets `error` if it is damaged. */
struct restore *restore_new(struct database *database, restore_commit_fn *commit, void *context,
			    char **error);
void restore_free(struct restore *restore);

/*
 * Call restore_begin() before the kernel is mirrored, and restore_finish() after. They return
 * false, with `error` set, only if memory runs out.
 */
bool restore_begin(struct restore *restore, char **error);
bool restore_finish(struct restore *restore, char **error);
