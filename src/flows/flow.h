/*
 * A flow is the sampled packets that have the same inner addresses and ports, and the same
 * forwarding status.
 */
#pragma once

#include "datapath/trace/sampler.h"

#define BEHAVIOR_OPAQUE 0xffff /* RFC 8986 10.2.2 */

/* It has no padding, so that it can be hashed and compared as bytes. */
struct flow_key {
	struct sample_facts facts;
	/* The innermost packet. For a frame that is not IP, the addresses are MACs. */
	uint8_t source[16];
	uint8_t destination[16];
	uint16_t ether_type;
	uint16_t source_port;
	uint16_t destination_port;
	uint8_t protocol;
	uint8_t traffic_class;
	/* The segments, if it `has_segments`. */
	uint8_t active_segment[16];
	uint16_t behavior;
	uint8_t locator_len; /* 0 if it is not known */
	uint8_t segments_left;
	bool is_ip;
	bool has_long_list; /* the SRH has more than MAX_SAMPLED_ENTRIES, so `tail` has none of them
			     */
	uint8_t entry_count;
	bool has_segments;
	uint32_t tail_size;
	uint8_t tail[]; /* the SRH's entries, and then the sample's names */
};

#define LARGEST_FLOW_KEY \
	(sizeof(struct flow_key) + 16 * MAX_SAMPLED_ENTRIES + SAMPLE_NAMES * (MAX_NAME + 1))

struct flow {
	TAILQ_ENTRY(flow) by_first;
	TAILQ_ENTRY(flow) by_last;
	uint64_t first; /* the times of its first and its last sample */
	uint64_t last;
	uint64_t packets;
	uint64_t bytes;       /* of the innermost packets */
	uint64_t frame_bytes; /* as they were received */
	uint8_t tcp_flags;
	struct flow_key key;
};

/*
 * Makes a flow of one packet, in a block with room for LARGEST_FLOW_KEY. The caller must be an RCU
 * reader of `fib`.
 */
void flow_from_sample(struct flow *flow, const struct sample *sample, const struct fib_tables *fib);
const char *flow_name(const struct flow *flow, enum sample_name which);

static inline size_t flow_key_size(const struct flow_key *key)
{
	return sizeof(*key) + key->tail_size;
}
