/* Sends the probes of a segment list, and reports those that come back. */
#pragma once

#include "datapath/slow/packet.h"

void probe_send(struct datapath *dp, struct probe_request order);
/*
 * Each takes a packet for this node with its UDP or ICMPv6 header at `at`, and returns whether it
 * was a probe's answer.
 */
bool probe_receive_udp(const struct packet *pkt, unsigned at);
bool probe_receive_echo(const struct packet *pkt, unsigned at);
