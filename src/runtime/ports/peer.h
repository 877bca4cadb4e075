/* memif and vhost, where another process decides how many of the queues work. */
#pragma once

#include "device.h"

struct queue_counts {
	uint16_t rx;
	uint16_t tx;
};

struct peer {
	uint64_t enabled; /* a bit for each of vhost's transmit queues */
	int64_t seen_at;  /* when memif's link was last up, or the device was started */
	bool has_connected;
	bool had_several_queues;
	bool has_refused; /* our queues, as a memif server with fewer does */
};

/* After the device has started. */
void peer_expect(struct peer *peer);
/* How many of `queues` may be used now. It reports a device that must be restarted. */
struct queue_counts peer_queues(struct peer *peer, struct device *device, bool has_link,
				struct queue_counts queues);
/* Whether the device starts only while its server runs. */
bool peer_is_server(const struct device *device);
