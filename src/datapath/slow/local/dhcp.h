/*
 * Replies to a DHCP client on a tap. A server may send its offer to the address that it is offering
 * (RFC 2131 4.1), which the node would route like any other. The fast path does not look into UDP,
 * so a device's frames are searched for such replies only while a client on it waits for one.
 */
#pragma once

#include "datapath/common/instance.h"

/* Notes that a client now waits, if this untagged frame from the kernel is a DHCP request. */
void dhcp_note_request(const struct datapath *dp, unsigned device, const uint8_t *frame,
		       unsigned len);

ALWAYS_INLINE bool dhcp_client_waits(const struct datapath *dp, unsigned device)
{
	return dp->options.sessions &&
	       dp->now < SHARED_LOAD(dp->options.sessions->dhcp_until[device]);
}

/* Whether `len` bytes of IPv4 are a reply for the client whose hardware address is `mac`. */
bool dhcp_is_reply_for(const uint8_t *ip, unsigned len, const struct mac_addr *mac);
/* Whether a received frame is a reply for the station that it is sent to. */
bool dhcp_is_reply(const struct rte_mbuf *mbuf);
