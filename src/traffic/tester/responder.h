/*
 * Answers ND and ARP on a tester's port, so that the device takes the port for a neighbor. Each
 * writer fills `out` with up to RESPONDER_FRAME_ROOM bytes, and returns the length.
 */
#pragma once

#include "base/address.h"

#define RESPONDER_FRAME_ROOM 128

/* Answers for any address that ND or ARP asks for, on any VLAN. Returns 0 for other frames. */
unsigned responder_answer(const struct mac_addr *own, const uint8_t *frame, unsigned len,
			  uint8_t *out);
/* Asks for the MAC of `gateway`. With NULL, it pings all IPv6 nodes on the link. */
unsigned responder_ask(const struct mac_addr *own, const struct ip_addr *gateway, uint8_t *out);

/* Whether a frame comes from the node that responder_ask() looks for. */
bool responder_is_sought(const struct mac_addr *own, const struct ip_addr *gateway,
			 const uint8_t *frame, unsigned len);
