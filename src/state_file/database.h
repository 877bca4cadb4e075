/*
 * The state file, as an SQLite database with a row for each record. docs/restarts.md has its
 * format. One thread at a time may use it. An error is returned as a sentence, which the caller
 * frees.
 */
#pragma once

#include "records.h"

struct database;

/* A row that was read. Its texts last only for the visit. */
struct stored {
	struct record record;
	const char *owner;
	const char *refusal; /* why it is set aside, or NULL */
};

enum stored_rows {
	STORED_ALL,
	STORED_SET_ASIDE
};

/*
 * Opens the file, or creates it, and keeps other processes out. A file that cannot be used is left
 * as it is, and NULL is returned.
 */
struct database *database_open(const char *path, char **error);
void database_close(struct database *database);
const char *database_path(const struct database *database);

/*
 * Visits rows until `visit` returns false: objects in the order of their creation, and then routes.
 */
bool database_read(struct database *database, enum stored_rows which,
		   bool (*visit)(void *context, const struct stored *row), void *context,
		   char **error);

/*
 * Writes the records to the disk, all or none. Another thread does that, while this one waits and
 * yields.
 */
bool database_write(struct database *database, const struct records *records,
		    struct yield_hook *yield, char **error);
/* Stores the refusals of rows that exist, all or none. */
bool database_set_refusals(struct database *database, const struct stored *rows, size_t count,
			   char **error);
/* How many rows are set aside. Any thread may ask, even during a write. */
size_t database_set_aside_count(const struct database *database);
