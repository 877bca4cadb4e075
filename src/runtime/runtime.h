/* Devices and workers, as the control thread sees them. */
#pragma once

#include "model/change.h"
#include "private.h"

/*
 * Starts DPDK and the ports for a model whose first commit is staged, and tells it the devices'
 * MACs. Its faults name `path`. NULL on failure.
 */
struct runtime *runtime_open(struct model *model, const char *path, bool verbose, char **error);
void runtime_close(struct runtime *runtime);

/* `taps` has a descriptor for each device, or is NULL if there is no host. */
bool runtime_start(struct runtime *runtime, const struct fib_tables *fib, const int *taps,
		   char **error);
void runtime_stop(struct runtime *runtime);

/* Each returns once no worker can still see what was there before. */
void runtime_set_capture_points(struct runtime *runtime,
				const struct capture_points *capture_points);
void runtime_synchronize(struct runtime *runtime);

/* Returns false if the workers are behind. */
bool runtime_request(struct runtime *runtime, const struct datapath_request *request);
/* Each worker has an equal share of `most`. */
unsigned runtime_events(struct runtime *runtime, enum event_queue queue,
			struct datapath_event *events, unsigned most);

struct datapath_stats runtime_stats(const struct runtime *runtime);
double runtime_seconds(const struct runtime *runtime);
unsigned runtime_mbufs_in_use(const struct runtime *runtime);
/* A probe_sender; and whether a worker has taken all that it was given. */
bool runtime_probe(void *runtime, uint16_t slot, uint32_t sequence);
bool runtime_has_sent_probes(const struct runtime *runtime);
