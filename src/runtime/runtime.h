/*
 * The runtime starts DPDK, the devices and the workers, and is the control thread's way to reach
 * them. Only the control thread calls these functions.
 */
#pragma once

#include "model/change.h"
#include "private.h"

/*
 * Starts DPDK and the devices for a model whose first commit is staged, and gives the model the
 * devices' MACs. On a failure it returns NULL, and `error` names a line of the file at `path`.
 */
struct runtime *runtime_open(struct model *model, const char *path, bool verbose, char **error);
void runtime_close(struct runtime *runtime);

/*
 * Starts the workers. `taps` has a descriptor for each device, or is NULL if the node does not
 * follow the kernel.
 */
bool runtime_start(struct runtime *runtime, const struct fib_tables *fib, const int *taps,
		   char **error);
void runtime_stop(struct runtime *runtime);

/*
 * Gives the workers new capture points, one struct each, or NULL. Returns once none can still see
 * the old ones.
 */
void runtime_set_capture_points(struct runtime *runtime,
				const struct capture_points *capture_points);
/* Waits for an RCU grace period: until no worker can still see what was removed before the call. */
void runtime_synchronize(struct runtime *runtime);

/* Asks the first worker to send a packet. Returns false if its ring is full. */
bool runtime_request(struct runtime *runtime, const struct datapath_request *request);
/* Takes up to `most` events of one sort, an equal share from each worker. Returns how many. */
unsigned runtime_events(struct runtime *runtime, enum event_queue queue,
			struct datapath_event *events, unsigned most);

struct datapath_stats runtime_stats(const struct runtime *runtime);
/* The frames that wait in a class of a port that has a shaper. */
unsigned runtime_queue_length(const struct runtime *runtime, const struct fib_interface *port,
			      unsigned class);
double runtime_seconds(const struct runtime *runtime);
unsigned runtime_mbufs_in_use(const struct runtime *runtime);
/*
 * Asks the first worker to send a probe. Returns false if its ring is full. `runtime` is a struct
 * runtime.
 */
bool runtime_probe(void *runtime, uint16_t slot, uint32_t sequence);
/* Whether every probe that was asked for has been sent. */
bool runtime_has_sent_probes(const struct runtime *runtime);
