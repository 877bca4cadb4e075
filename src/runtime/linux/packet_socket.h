/* A queue on a kernel interface: an AF_PACKET socket with a receive ring. */
#pragma once

#include "kernel_queue.h"

struct packet_socket_options {
	int interface; /* its index */
	bool bypasses_qdisc;
	bool is_one_of_several;
	int group; /* the fanout group of those queues; -1 before the first is opened */
};

/* Returns false with errno set. */
bool packet_socket_open(struct kernel_queue *kernel_queue, struct packet_socket_options *options);
void packet_socket_close(struct kernel_queue *kernel_queue);
/* The frames that found the ring full since the last call. */
unsigned packet_socket_missed(const struct kernel_queue *kernel_queue);

__typeof__(*(rte_rx_callback_fn)0) packet_socket_receive;
__typeof__(*(rte_tx_callback_fn)0) packet_socket_send;
