/* From a model back to text: all its owners' objects as one file. */
#pragma once

#include "model/store.h"

struct export_options {
	bool json;
	/* A file has one route for each prefix and distance, and so only the one that wins a tie.
	 */
	bool (*wins_tie)(const struct rib_entry *route);
	/* Gets the text a piece at a time. */
	void (*emit)(void *context, const char *text, size_t size);
	void *context;
};

void config_export(const struct model *model, const struct export_options *options);
