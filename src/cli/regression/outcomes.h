/*
 * What became of each input frame, as a line of PORT, NUMBER and OUTCOME between tabs. Captures
 * alone do not show a drop's reason, or a next hop whose MAC is not known. Users store these files,
 * so the words must not change.
 */
#pragma once

#include "coverage.h"
#include "datapath/datapath.h"

struct outcomes;

/* `coverage` may be NULL. Returns NULL with `error` set. */
struct outcomes *outcomes_open(const char *path, const struct state *state,
			       struct coverage *coverage, char **error);
/* Accepts NULL. Sets `error`, unless it is set, if the file could not be written. */
void outcomes_close(struct outcomes *outcomes, char **error);
const struct datapath_observer *outcomes_observer(const struct outcomes *outcomes);

/* Call it for each frame of a burst. A frame with no mbuf was dropped for the reason `lost`. */
void outcomes_add(struct outcomes *outcomes, uint64_t number, const struct rte_mbuf *mbuf,
		  enum drop_reason lost);
/* Writes the burst's lines. Call it once the datapath has processed the burst. */
void outcomes_flush(struct outcomes *outcomes, const struct fib_interface *port);
