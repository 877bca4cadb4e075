/* A queue on a tap that is one of the node's devices, with the kernel at the other end. */
#pragma once

#include <net/if.h>

#include "kernel_queue.h"

__typeof__(*(rte_rx_callback_fn)0) tap_queue_receive;
__typeof__(*(rte_tx_callback_fn)0) tap_queue_send;
