/* A packet of this node's own making, as an ICMPv6 error quotes it, and the lists it may be from.
 */
#pragma once

#include "datapath/slow/packet.h"

struct quote {
	const struct fib_tables *fib;
	const struct ip6_header *outer;
	const struct csid_srh *srh; /* may be NULL */
	struct csid_addr ultimate;
	unsigned pushed;     /* the bytes before the inner packet, as far as they are still on it */
	struct packet inner; /* of length 0 unless its IP header is there */
};

/* Returns false unless its source is ours and its own headers are whole. */
bool quote_read(struct quote *quote, const struct fib_tables *fib, const uint8_t *bytes,
		unsigned len);

typedef void list_visitor(void *context, struct fib_list_info *list);

/*
 * Calls `visit` for each list that the packet may have followed. Returns the VRF that the inner
 * packet came from; NULL if there is none, or several would have sent it that way.
 */
const struct fib_vrf *quote_trace_back(const struct quote *quote, list_visitor *visit,
				       void *context);
