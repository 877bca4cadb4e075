/* ICMP errors in both families (RFC 4443, RFC 792, RFC 1812 4.3). */
#pragma once

#include "datapath/slow/packet.h"

#define ICMP_HOP_LIMIT 64

enum error_kind {
	ERROR_NO_ROUTE,
	ERROR_NO_HOST,
	ERROR_NO_PORT,
	ERROR_TOO_BIG, /* with an MTU */
	ERROR_HOP_LIMIT,
	ERROR_FIELD, /* these three with a pointer */
	ERROR_OPTION,
	ERROR_UPPER_LAYER,
};

/* Drops the packet and, where that is allowed, tells its source. */
fib_entry packet_reject(struct packet *pkt, enum drop_reason reason, enum error_kind kind,
			uint32_t parameter);
void icmp_report(const struct packet *about, enum error_kind kind, uint32_t parameter);
bool icmp_is_error(enum ip_family family, uint8_t type);
/* Puts an IP header before an ICMP message, and sets the checksums. */
void icmp_wrap(struct packet *pkt, const struct ip_addr *source, const struct ip_addr *destination,
	       uint8_t hop_limit);
/* Sends a wrapped message back the way that `cause` came. */
void icmp_answer(struct packet *pkt, const struct packet *cause);
