/*
 * Writes the model back as one configuration file, with the objects of all owners, for `show
 * config`.
 */
#pragma once

#include "model/store.h"

struct export_options {
	bool json;
	/* A file can have only one route for each prefix and distance. This picks it. */
	bool (*wins_tie)(const struct rib_entry *route);
	/* Gets the text a piece at a time. */
	void (*emit)(void *context, const char *text, size_t size);
	void *context;
};

void config_export(const struct model *model, const struct export_options *options);
