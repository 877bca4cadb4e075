/* Traffic for `bench` and `trial`: built in, with a configuration to match, or from a capture. */
#pragma once

#include "control/state.h"

#define WORKLOAD_FCS 4           /* frame sizes include it, as in RFC 2544 */
#define WORKLOAD_OWN_SIZE 0      /* the size that the workload was defined with */
#define WORKLOAD_IMIX 1          /* seven of 64 bytes, four of 594 and one of 1518 */
#define WORKLOAD_TAG_ROOM 16U    /* payload that every built-in frame has at its end */
#define WORKLOAD_PUSHED_ROOM 128 /* the most that forwarding adds to a built-in frame */
#define WORKLOAD_MIDDLE_IMIX 594
#define WORKLOAD_LONGEST_IMIX 1518
#define WORKLOAD_MAX_FLOWS 1000000

struct workload;

/* The built-in workload at `index`, or NULL past the last. */
const struct workload *workload_at(size_t index);
/* Finds a workload by name, or returns NULL with `error` set. */
const struct workload *workload_find(const char *name, char **error);
const char *workload_name(const struct workload *workload);
const char *workload_summary(const struct workload *workload);

struct workload_setup {
	unsigned size;          /* of the largest frames */
	bool is_bidirectional;  /* it also routes the frames of workload_reverse() */
	const char *devices[2]; /* of the ports "in" and "out"; NULL for null devices */
};

/* Returns YAML, to be freed. Traffic enters port "in" and leaves port "out". */
char *workload_yaml(const struct workload *workload, const struct workload_setup *setup);
bool workload_load(const struct workload *workload, const struct workload_setup *setup,
		   unsigned workers, struct state *state, char **error);
/* The traffic that goes from "out" to "in" at the same time; NULL if "in" is no routed port. */
const struct workload *workload_reverse(const struct workload *workload);

/*
 * These return an array of GByteArray. A frame is never smaller than its headers need. Each is a
 * flow; 0 asks for the workload's own number of them.
 */
GPtrArray *workload_frames(const struct workload *workload, unsigned size, unsigned flows);
GPtrArray *workload_read(const char *path, const struct mac_addr *mac, char **error);

/* Returns a notice to be freed if the frames are longer than the `size` asked for, or else NULL. */
char *workload_size_notice(const struct workload *workload, unsigned size, const GPtrArray *frames);
/* The mean size with the FCS. */
double workload_mean_size(const GPtrArray *frames);

/* Parses "64,512,imix"; NULL gives WORKLOAD_OWN_SIZE alone. Returns an array of unsigned. */
GArray *workload_parse_sizes(const char *text, char **error);
/* The largest of the sizes in bytes, or WORKLOAD_OWN_SIZE. */
unsigned workload_largest(const GArray *sizes);
/* The longest frame that comes of sending frames up to `size`. */
unsigned workload_frame_room(unsigned size);
