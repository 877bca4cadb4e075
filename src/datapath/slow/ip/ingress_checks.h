/*
 * The slow path's ingress checks, in their order: the edge of the SR domain, the HMAC, uRPF and the
 * ACL.
 */
#pragma once

#include "datapath/slow/packet.h"

/*
 * Returns false if it has dropped the packet. Otherwise it may set `instead` to a drop or a policy
 * that takes the place of the VRF's routes.
 */
bool ingress_checks_pass(struct packet *pkt, bool is_for_this_link, fib_entry *instead);
