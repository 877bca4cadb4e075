/*
 * Follows the process at the other end of a memif or vhost device, which decides how many of its
 * queues work.
 */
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
	bool has_refused; /* the server refused our number of queues */
};

/* Starts waiting for the peer. Call it when the device is started. */
void peer_expect(struct peer *peer);
/*
 * Returns how many of `queues` may be used now. It reports the device if that must be restarted to
 * connect again.
 */
struct queue_counts peer_queues(struct peer *peer, struct device *device, bool has_link,
				struct queue_counts queues);
/* Whether the peer is the server, without which the device cannot start. */
bool peer_is_server(const struct device *device);
