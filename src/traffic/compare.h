/* Compares two frames, and names the fields in which they differ. */
#pragma once

#include "pcap/reader.h"

/* What may be left out of a comparison. All but the MACs count in every header of a packet. */
enum ignored {
	IGNORE_MACS = 1,
	IGNORE_HOP_LIMIT = 2,
	IGNORE_FLOW_LABEL = 4,
	IGNORE_DSCP = 8,
	IGNORE_HMAC = 16,
};

#define IGNORED_KINDS 5
extern const char *const ignored_names[IGNORED_KINDS]; /* the names are in the order of the bits */

/*
 * Returns a text to be freed, such as "hop limit 63, expected 62"; or NULL if the frames are equal.
 */
char *compare_frames(const struct capture_frame *got, const struct capture_frame *expected,
		     unsigned ignored);
