/*
 * Reads the packet that an ICMPv6 error quotes, if this node encapsulated it, and finds the segment
 * lists and the VRF that it may have come from.
 */
#pragma once

#include "datapath/slow/packet.h"

struct quote {
	const struct fib_tables *fib;
	const struct ip6_header *outer;
	const struct csid_srh *srh; /* may be NULL */
	struct csid_addr ultimate;
	unsigned pushed;     /* the size of our headers before the inner packet, as quoted */
	struct packet inner; /* its length is 0 unless the quote has its IP header */
};

/*
 * Parses a quoted packet. Returns false unless its source is ours and the headers that we pushed
 * are whole.
 */
bool quote_read(struct quote *quote, const struct fib_tables *fib, const uint8_t *bytes,
		unsigned len);

typedef void list_visitor(void *context, struct fib_list_info *list);

/*
 * Calls `visit` for each list that the packet may have followed. Returns the VRF that the inner
 * packet came from; NULL if none would have sent it that way, or several would.
 */
const struct fib_vrf *quote_trace_back(const struct quote *quote, list_visitor *visit,
				       void *context);
