/* Writes the IPv6 header and the SRH of a segment list. */
#pragma once

#include "fib/hmac.h"
#include "model/kinds/policy.h"

struct header_plan {
	const struct ip_addr *source;
	const struct fib_hmac_key *key; /* may be NULL */
	uint8_t hop_limit;
	bool reduced;
	bool inserts; /* for H.Insert: entry 0 and the HMAC are filled in for each packet */
	bool sets_dscp;
	uint8_t dscp;
	uint8_t entropy_bits;
};

size_t header_size(const struct header_plan *plan, const struct compressed_list *list);
/*
 * Writes header_size() bytes, with a struct fib_header_options in place of the first word. The
 * sender sets that word, the payload length and the last Next Header.
 */
void header_write(const struct header_plan *plan, const struct compressed_list *list, uint8_t *out);
