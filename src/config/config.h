/* Reads YAML or JSON into a transaction. It does not touch the model, so any thread may do it. */
#pragma once

#include "model/store.h"

enum config_form {
	CONFIG_FILE,    /* a whole node */
	CONFIG_CHANGES, /* its lists alone, for `apply` */
	CONFIG_ROUTES,  /* the inside of `routes` */
};

/*
 * Reads and frees `text`. Returns false if it is too broken to go on. Otherwise the transaction may
 * still have errors, and staging it finds the rest.
 */
bool config_read(struct transaction *transaction, GBytes *text, enum config_form form);

/* Reads a whole node's file into a transaction that has just been started. */
bool config_load(struct transaction *transaction, const char *path);

/* Reads a YAML list of segments as a policy would. Returns an array of struct csid_sid, or NULL. */
GArray *config_read_segments(const struct model *model, const char *yaml, char **error_text);
