/* Sends ICMP errors for IPv6 and IPv4 (RFC 4443, RFC 792, RFC 1812 4.3). */
#pragma once

#include "datapath/slow/packet.h"

#define ICMP_HOP_LIMIT 64

enum error_kind {
	ERROR_NO_ROUTE,
	ERROR_NO_HOST,
	ERROR_NO_PORT,
	ERROR_TOO_BIG, /* the parameter is an MTU */
	ERROR_HOP_LIMIT,
	ERROR_FIELD, /* for this and the next two, the parameter is an offset in the packet */
	ERROR_OPTION,
	ERROR_UPPER_LAYER,
};

/*
 * Drops the packet, and sends an ICMP error to its source where the RFCs and the rate limit allow
 * one.
 */
fib_entry packet_reject(struct packet *pkt, enum drop_reason reason, enum error_kind kind,
			uint32_t parameter);
/* Sends only the ICMP error, and leaves the packet to the caller. */
void icmp_report(const struct packet *about, enum error_kind kind, uint32_t parameter);
bool icmp_is_error(enum ip_family family, uint8_t type);
/* Puts an IP header before an ICMP message, and sets the checksums. */
void icmp_wrap(struct packet *pkt, const struct ip_addr *source, const struct ip_addr *destination,
	       uint8_t hop_limit);
/*
 * Sends a wrapped message to the sender of `cause`: on its link if an address is link-local, else
 * through its VRF.
 */
void icmp_answer(struct packet *pkt, const struct packet *cause);
