/* A channel on a tap, whose other side is the kernel. */
#pragma once

#include <net/if.h>

#include "kernel_queue.h"

/* Makes the tap, or adds a queue to it. A "%d" in `name` is filled in. Returns -1 with errno set.
 */
int tap_queue_open(char name[IF_NAMESIZE], bool persists);

__typeof__(*(rte_rx_callback_fn)0) tap_queue_receive;
__typeof__(*(rte_tx_callback_fn)0) tap_queue_send;
