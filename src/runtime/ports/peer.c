#include "peer.h"

#include <rte_eth_vhost.h>

#define HANDSHAKE_US 500000
#define PARTING_US 20000 /* a server that is stopping still listens for a moment */

/*
 * The start of the memif driver's private record of a queue, which is the same from DPDK 22.11 to
 * 25.11. The driver has no call that says which queues the peer has given a ring, and a queue
 * without one would use another's.
 */
struct memif_queue_head {
	const void *pointers[2];
	int type;
	uint16_t region;
	uint16_t port;
	uint32_t ring_offset;
};

static uint16_t count_rings(const struct device *device, void *const *records, uint16_t most)
{
	uint16_t count = 1;

	for (; count < most; count++) {
		const struct memif_queue_head *queue = records[count];

		if (queue->port == device->id && !queue->region && !queue->ring_offset)
			break;
	}
	return count;
}

void peer_expect(struct peer *peer)
{
	*peer = (struct peer){peer->enabled, g_get_monotonic_time()};
}

bool peer_is_server(const struct device *device)
{
	return device->driver == DRIVER_MEMIF && !device_argument_is(device, "role", "server");
}

/*
 * Has a disconnected device restarted where that is needed: a client connects only as it starts,
 * and a server still has its last client's rings on record.
 */
static void wait_for_memif(struct peer *peer, struct device *device)
{
	if (g_get_monotonic_time() - peer->seen_at <
	    (peer->has_connected ? PARTING_US : HANDSHAKE_US))
		return;
	peer->seen_at = g_get_monotonic_time();
	if (!peer->had_several_queues && !peer_is_server(device))
		return;
	peer->has_refused = !peer->has_connected;
	device_report(device, DEVICE_NEEDS_RESTART);
}

static struct queue_counts memif_queues(struct peer *peer, struct device *device, bool has_link,
					struct queue_counts queues)
{
	const struct rte_eth_fp_ops *records = &rte_eth_fp_ops[device->id];

	if (!has_link) {
		wait_for_memif(peer, device);
		return (struct queue_counts){1, 1};
	}
	queues = (struct queue_counts){count_rings(device, records->rxq.data, queues.rx),
				       count_rings(device, records->txq.data, queues.tx)};
	peer->seen_at = g_get_monotonic_time();
	peer->has_connected = true;
	peer->had_several_queues |= queues.rx > 1 || queues.tx > 1;
	return queues;
}

/* A guest enables its queues from the first on, and may change their number at any time. */
static uint16_t vhost_tx_queues(struct peer *peer, const struct device *device, uint16_t most)
{
	uint16_t count = 1;

	for (struct rte_eth_vhost_queue_event event;
	     rte_eth_vhost_get_queue_event(device->id, &event) == 0;)
		if (!event.rx && event.queue_id < MAX_WORKERS)
			peer->enabled = (peer->enabled & ~(1ULL << event.queue_id)) |
					(uint64_t)event.enable << event.queue_id;
	while (count < most && peer->enabled >> count & 1)
		count++;
	return count;
}

struct queue_counts peer_queues(struct peer *peer, struct device *device, bool has_link,
				struct queue_counts queues)
{
	if (device->driver == DRIVER_MEMIF)
		return memif_queues(peer, device, has_link, queues);
	if (device->driver == DRIVER_VHOST)
		queues.tx = vhost_tx_queues(peer, device, queues.tx);
	return queues;
}
