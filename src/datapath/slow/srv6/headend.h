/*
 * The headend behaviors on the slow path: pushes or inserts a policy's header (RFC 8986 5), or a
 * label stack (RFC 8986 4.15).
 */
#pragma once

#include "datapath/slow/packet.h"

fib_entry headend_encapsulate(struct packet *pkt, fib_entry entry);
fib_entry headend_push_labels(struct packet *pkt, const struct fib_sid *sid);
