/* Traffic for `bench` and `trial`: built in, with a configuration to match, or from a capture. */
#pragma once

#include "control/state.h"

#define WORKLOAD_FCS 4        /* frame sizes include it, as in RFC 2544 */
#define WORKLOAD_OWN_SIZE 0   /* the size that the workload was defined with */
#define WORKLOAD_IMIX 1       /* seven of 64 bytes, four of 594 and one of 1518 */
#define WORKLOAD_TAG_ROOM 16U /* payload that every built-in frame has at its end */
#define WORKLOAD_MAX_FLOWS 1000000

struct workload;

/* NULL past the last. */
const struct workload *workload_at(size_t index);
/* NULL with `error` set. */
const struct workload *workload_find(const char *name, char **error);
const char *workload_name(const struct workload *workload);
const char *workload_summary(const struct workload *workload);

/* YAML for frames up to `size`, to be freed. Traffic enters port "in" and leaves port "out". */
char *workload_yaml(const struct workload *workload, unsigned size, const char *in_device,
		    const char *out_device);
bool workload_load(const struct workload *workload, unsigned size, unsigned workers,
		   struct state *state, char **error);

/*
 * These return an array of GByteArray. A frame is never smaller than its headers need. Each is a
 * flow; 0 asks for the workload's own number of them.
 */
GPtrArray *workload_frames(const struct workload *workload, unsigned size, unsigned flows);
GPtrArray *workload_read(const char *path, const struct mac_addr *mac, char **error);

/* The mean size with the FCS. */
double workload_mean_size(const GPtrArray *frames);

/* Parses "64,512,imix"; NULL gives WORKLOAD_OWN_SIZE alone. Returns an array of unsigned. */
GArray *workload_parse_sizes(const char *text, char **error);
unsigned workload_largest(const GArray *sizes);
/* The longest frame that comes of sending frames up to `size`. */
unsigned workload_frame_room(unsigned size);
