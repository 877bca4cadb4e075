/* The endpoint behaviors (RFC 8986 4, RFC 9800 4): a step, then a hand-over. */
#pragma once

#include "datapath/slow/packet.h"

fib_entry endpoint_process(struct packet *pkt, const struct fib_sid *sid);
