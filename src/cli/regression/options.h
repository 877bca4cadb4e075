/* What `replay` takes as flags, and a case of `test` from its options.yaml. */
#pragma once

#include "traffic/pcap/reader.h"

struct replay_options {
	unsigned ignored;       /* bits of enum ignored */
	GPtrArray *interfaces;  /* texts, each INTERFACE or INTERFACE=PORT; NULL to take all */
	enum direction skipped; /* frames of this direction are left out, unless it is unknown */
	gboolean keeps_erspan;
};

#define REPLAY_OPTIONS_DEFAULT \
	{ \
		.skipped = DIRECTION_OUT \
	}

/* Each parses words between commas, or NULL for none. It returns an error to be freed, or NULL. */
char *options_add_ignored(struct replay_options *options, const char *words);
char *options_add_interfaces(struct replay_options *options, const char *words);
char *options_set_direction(struct replay_options *options, const char *word);

/* Returns lines of errors to be freed, or NULL. A file that is not there changes nothing. */
char *options_load(struct replay_options *options, const char *path);
void options_clear(struct replay_options *options);
