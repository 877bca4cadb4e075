#include "kernel_device.h"

#include <errno.h>
#include <rte_malloc.h>
#include <unistd.h>

#include "packet_socket.h"
#include "tap_queue.h"

static char *open_tap_queue(struct attachment *attachment)
{
	int descriptor = tap_queue_open(attachment->interface.name, attachment->persists);

	if (descriptor < 0)
		return g_strdup_printf("cannot make the tap %s: %s; that takes /dev/net/tun, "
				       "CAP_NET_ADMIN and a name that is free",
				       attachment->interface.name, g_strerror(errno));
	attachment->channels[attachment->open_count++].descriptor = descriptor;
	return NULL;
}

char *attachment_hold(struct attachment *attachment, unsigned mtu)
{
	FOR_EACH(channel, attachment->channels, MAX_WORKERS)
		channel->mtu = mtu;
	/* The kernel's side of a tap is a host, which sends whatever its MTU allows. */
	return (attachment->is_tap ? open_tap_queue(attachment) : NULL)
		       ?: interface_hold(&attachment->interface, mtu, attachment->is_tap);
}

static char *open_channels(struct attachment *attachment, unsigned queues)
{
	struct packet_socket_options options = {attachment->interface.index,
						attachment->bypasses_qdisc, queues > 1, -1};
	char *problem = NULL;

	while (!problem && attachment->open_count < queues) {
		if (attachment->is_tap)
			problem = open_tap_queue(attachment);
		else if (packet_socket_open(&attachment->channels[attachment->open_count],
					    &options))
			attachment->open_count++;
		else
			problem = g_strdup_printf("cannot open a packet socket on %s: %s",
						  attachment->interface.name, g_strerror(errno));
	}
	return problem;
}

char *attachment_connect(struct attachment *attachment, uint16_t port, unsigned queues,
			 struct rte_mempool *pool)
{
	char *problem = open_channels(attachment, queues);
	bool is_tap = attachment->is_tap;

	attachment->port = port;
	for (unsigned queue = 0; !problem && queue < queues; queue++) {
		struct channel *channel = &attachment->channels[queue];

		if (channel->callbacks[0])
			continue;
		channel->pool = pool;
		channel->callbacks[0] = rte_eth_add_rx_callback(
			port, queue, is_tap ? tap_queue_receive : packet_socket_receive, channel);
		channel->callbacks[1] = rte_eth_add_tx_callback(
			port, queue, is_tap ? tap_queue_send : packet_socket_send, channel);
		if (!channel->callbacks[0] || !channel->callbacks[1])
			problem = g_strdup_printf("DPDK takes no callbacks: %s",
						  rte_strerror(rte_errno));
	}
	return problem;
}

void attachment_release(struct attachment *attachment)
{
	while (attachment->open_count) {
		unsigned queue = --attachment->open_count;
		struct channel *channel = &attachment->channels[queue];

		if (channel->callbacks[0])
			rte_eth_remove_rx_callback(attachment->port, queue, channel->callbacks[0]);
		if (channel->callbacks[1])
			rte_eth_remove_tx_callback(attachment->port, queue, channel->callbacks[1]);
		FOR_EACH(callback, channel->callbacks, G_N_ELEMENTS(channel->callbacks))
			rte_free((void *)g_steal_pointer(callback));
		if (attachment->is_tap)
			close(channel->descriptor);
		else
			packet_socket_close(channel);
	}
	interface_release(&attachment->interface);
}

void attachment_add_counts(const struct attachment *attachment, struct channel_counts *sum)
{
	FOR_EACH(channel, attachment->channels, MAX_WORKERS) {
		sum->rx_bytes += SHARED_LOAD(channel->counts.rx_bytes);
		sum->tx_bytes += SHARED_LOAD(channel->counts.tx_bytes);
		sum->no_buffer += SHARED_LOAD(channel->counts.no_buffer);
		sum->oversized += SHARED_LOAD(channel->counts.oversized);
		sum->refused += SHARED_LOAD(channel->counts.refused);
	}
}

void attachment_stats(struct attachment *attachment, struct rte_eth_stats *stats)
{
	struct channel_counts sum = {0};

	attachment_add_counts(attachment, &sum);
	for (unsigned i = 0; !attachment->is_tap && i < attachment->open_count; i++)
		attachment->missed += packet_socket_missed(&attachment->channels[i]);
	*stats = (struct rte_eth_stats){.ibytes = sum.rx_bytes,
					.obytes = sum.tx_bytes,
					.imissed = attachment->missed,
					.oerrors = sum.refused,
					.rx_nombuf = sum.no_buffer};
}
