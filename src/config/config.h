/* From text to a transaction. Any thread may read one. */
#pragma once

#include "model/store.h"

enum config_form {
	CONFIG_FILE,    /* a whole node */
	CONFIG_CHANGES, /* its lists alone, for `apply` */
	CONFIG_ROUTES,  /* the inside of `routes` */
};

/*
 * Takes `text` over. Returns false if it is too broken to go on. Otherwise the transaction may
 * have faults too, and staging it finds the rest.
 */
bool config_read(struct transaction *transaction, GBytes *text, enum config_form form);

/* Reads a whole node's file into a transaction that has just been started. */
bool config_load(struct transaction *transaction, const char *path);

/* A YAML list of segments, as a policy would take them. An array of struct csid_sid, or NULL. */
GArray *config_read_segments(const struct model *model, const char *yaml, char **error_text);
