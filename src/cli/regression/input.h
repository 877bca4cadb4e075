/* One capture as the input of a replay: which of its frames are used, and on which ports. */
#pragma once

#include "cli/cli.h"
#include "options.h"

struct input {
	const char *path;
	const struct state *state;
	const struct replay_options *options;
	const struct fib_interface *given_port; /* NULL if the interfaces alone decide */
	struct capture *capture;

	/* The next frame, while `port` is not NULL. */
	struct capture_frame frame;
	const struct fib_interface *port;

	uint64_t used; /* frames that were used, and not cut short */
	uint64_t unwrapped;
	json_t *left_out;   /* counts, by the reason */
	json_t *interfaces; /* counts of the frames that were taken, by their interface */
};

/* `spec` is PORT=FILE, or FILE. Call input_close() either way. */
bool input_open(struct input *input, const char *spec, char **error);
void input_close(struct input *input);
/* Moves on to the next frame that is not left out. */
void input_advance(struct input *input, char **error);
/* Returns its counts, and adds to `notices` whatever a user might not expect. */
json_t *input_report(const struct input *input, json_t *notices);
