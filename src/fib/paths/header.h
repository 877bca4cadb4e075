/* The IPv6 header and the SRH that a segment list stands for. */
#pragma once

#include "fib/hmac.h"
#include "model/kinds/policy.h"

struct header_plan {
	const struct ip_addr *source;
	const struct fib_hmac_key *key; /* may be NULL */
	uint8_t hop_limit;
	bool reduced;
	bool inserts; /* entry 0 is left for a packet's destination, and the HMAC until that is
			 known */
};

size_t header_size(const struct header_plan *plan, const struct compressed_list *list);
/* The lengths and the last Next Header are left to whoever uses it. */
void header_write(const struct header_plan *plan, const struct compressed_list *list, uint8_t *out);
