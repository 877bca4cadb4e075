/*
 * Delivers packets that are addressed to this node: answers pings, passes on ND, probes and errors,
 * and punts the rest.
 */
#pragma once

#include "datapath/common/header_chain.h"
#include "datapath/slow/packet.h"

fib_entry local_deliver(struct packet *pkt, bool is_anycast);
/* For a SID that is also an address of the node: whether the address accepts this protocol. */
bool local_takes(const struct packet *pkt, uint8_t protocol);
/* Delivers the upper-layer message at `chain` to the node's address. */
fib_entry local_upper_layer(struct packet *pkt, const struct chain *chain);
/* Processes the ICMPv6 message at offset `at`, which was sent to a SID or else to an address. */
fib_entry local_icmp6(struct packet *pkt, unsigned at, bool to_sid);
/* Takes an ICMPv6 error that is sent to an address of `source-entropy`, and drops all else. */
fib_entry local_take_error(struct packet *pkt);
