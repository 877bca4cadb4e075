#include "kernel_device.h"

#include <errno.h>
#include <linux/if_tun.h>
#include <rte_malloc.h>
#include <unistd.h>

#include "packet_socket.h"
#include "tap_queue.h"
#include "taps.h"

static char *open_tap_queue(struct kernel_device *kernel_device)
{
	int descriptor = tap_attach(kernel_device->interface.name, IFF_MULTI_QUEUE,
				    kernel_device->persists ? TAP_PERSISTENT : TAP_TEMPORARY);

	if (descriptor < 0)
		return g_strdup_printf("cannot make the tap %s: %s; that takes /dev/net/tun, "
				       "CAP_NET_ADMIN and a name that is free",
				       kernel_device->interface.name, g_strerror(errno));
	kernel_device->queues[kernel_device->open_count++].descriptor = descriptor;
	return NULL;
}

char *kernel_device_acquire(struct kernel_device *kernel_device, unsigned mtu)
{
	FOR_EACH(kernel_queue, kernel_device->queues, MAX_WORKERS)
		kernel_queue->mtu = mtu;
	/* A tap's MTU must be exact, since the kernel sends frames as long as that allows. */
	return (kernel_device->is_tap ? open_tap_queue(kernel_device) : NULL)
		       ?: interface_acquire(&kernel_device->interface, mtu,
					    kernel_device->is_tap ? MTU_EXACTLY : MTU_AT_LEAST);
}

static char *open_queues(struct kernel_device *kernel_device, unsigned queues)
{
	struct packet_socket_options options = {kernel_device->interface.index,
						kernel_device->bypasses_qdisc, queues > 1, -1};
	char *problem = NULL;

	while (!problem && kernel_device->open_count < queues) {
		if (kernel_device->is_tap)
			problem = open_tap_queue(kernel_device);
		else if (packet_socket_open(&kernel_device->queues[kernel_device->open_count],
					    &options))
			kernel_device->open_count++;
		else
			problem = g_strdup_printf("cannot open a packet socket on %s: %s",
						  kernel_device->interface.name, g_strerror(errno));
	}
	return problem;
}

char *kernel_device_connect(struct kernel_device *kernel_device, uint16_t port, unsigned queues,
			    struct rte_mempool *pool)
{
	char *problem = open_queues(kernel_device, queues);
	bool is_tap = kernel_device->is_tap;

	kernel_device->port = port;
	for (unsigned queue = 0; !problem && queue < queues; queue++) {
		struct kernel_queue *kernel_queue = &kernel_device->queues[queue];

		if (kernel_queue->callbacks[0])
			continue;
		kernel_queue->pool = pool;
		kernel_queue->first = kernel_device->queues;
		kernel_queue->count = queues;
		/* It comes first, so that other callbacks see what it receives. */
		kernel_queue->callbacks[0] = rte_eth_add_first_rx_callback(
			port, queue, is_tap ? tap_queue_receive : packet_socket_receive,
			kernel_queue);
		kernel_queue->callbacks[1] = rte_eth_add_tx_callback(
			port, queue, is_tap ? tap_queue_send : packet_socket_send, kernel_queue);
		if (!kernel_queue->callbacks[0] || !kernel_queue->callbacks[1])
			problem = g_strdup_printf("DPDK takes no callbacks: %s",
						  rte_strerror(rte_errno));
	}
	return problem;
}

void kernel_device_release(struct kernel_device *kernel_device)
{
	while (kernel_device->open_count) {
		unsigned queue = --kernel_device->open_count;
		struct kernel_queue *kernel_queue = &kernel_device->queues[queue];

		if (kernel_queue->callbacks[0])
			rte_eth_remove_rx_callback(kernel_device->port, queue,
						   kernel_queue->callbacks[0]);
		if (kernel_queue->callbacks[1])
			rte_eth_remove_tx_callback(kernel_device->port, queue,
						   kernel_queue->callbacks[1]);
		FOR_EACH(callback, kernel_queue->callbacks, G_N_ELEMENTS(kernel_queue->callbacks))
			rte_free((void *)g_steal_pointer(callback));
		if (kernel_device->is_tap)
			close(kernel_queue->descriptor);
		else
			packet_socket_close(kernel_queue);
	}
	interface_release(&kernel_device->interface);
}

void kernel_device_add_counts(const struct kernel_device *kernel_device,
			      struct kernel_queue_counts *sum)
{
	FOR_EACH(kernel_queue, kernel_device->queues, MAX_WORKERS) {
		sum->rx_bytes += SHARED_LOAD(kernel_queue->counts.rx_bytes);
		sum->tx_bytes += SHARED_LOAD(kernel_queue->counts.tx_bytes);
		sum->no_buffer += SHARED_LOAD(kernel_queue->counts.no_buffer);
		sum->oversized += SHARED_LOAD(kernel_queue->counts.oversized);
		sum->refused += SHARED_LOAD(kernel_queue->counts.refused);
	}
}

void kernel_device_stats(struct kernel_device *kernel_device, struct rte_eth_stats *stats)
{
	struct kernel_queue_counts sum = {0};

	kernel_device_add_counts(kernel_device, &sum);
	for (unsigned i = 0; !kernel_device->is_tap && i < kernel_device->open_count; i++)
		kernel_device->missed += packet_socket_missed(&kernel_device->queues[i]);
	*stats = (struct rte_eth_stats){.ibytes = sum.rx_bytes,
					.obytes = sum.tx_bytes,
					.imissed = kernel_device->missed,
					.oerrors = sum.refused,
					.rx_nombuf = sum.no_buffer};
}
