/*
 * A sampler picks received packets at random, for flow records. A sampled packet goes its usual
 * way, and the fast path and the slow path's trace tell what became of it. The worker never waits
 * for the reader: if the sampler's ring is full, it counts the sample as lost.
 */
#pragma once

#include <rte_mbuf.h>

#include "trace.h"

#define MAX_SAMPLED_ENTRIES \
	32 /* of an SRH; libfixbuf needs twice their size to be free in a datagram */
#define SAMPLES_AT_ONCE 512
#define SAMPLED_BYTES 768 /* enough for that SRH and the headers inside it */

enum sample_outcome {
	SAMPLE_CONSUMED,
	SAMPLE_SENT,
	SAMPLE_FRAGMENTED,
	SAMPLE_FLOODED,
	SAMPLE_DROPPED
};

/* What became of a packet. It has no padding, since it is part of a flow's key. */
struct sample_facts {
	uint32_t rate;
	uint32_t ingress; /* this and `egress` are from sample_interface_index(); 0 is none */
	uint32_t egress;
	uint32_t ingress_vrf; /* serial numbers */
	uint32_t egress_vrf;
	uint8_t outcome;
	uint8_t drop; /* the reason, with SAMPLE_DROPPED */
	uint16_t unused;
};

enum sample_name {
	NAME_OF_INGRESS,
	NAME_OF_EGRESS,
	NAME_OF_VRF, /* the one that the innermost packet is routed in */
	SAMPLE_NAMES
};

/* It holds no pointer, so a change of the tables cannot invalidate it. */
struct sample {
	uint64_t time;
	struct sample_facts facts;
	uint32_t pool; /* the packets that it stands for: itself, and those since the last sample */
	uint32_t len;  /* of the whole frame */
	uint16_t pushed_len; /* 0 if this node has pushed or inserted no header */
	uint16_t names_size;
	bool is_in_underlay; /* it came on a routed port of the VRF `default` */
	char names[SAMPLE_NAMES * (MAX_NAME + 1)]; /* one after the other, each with its zero */
	uint8_t frame[SAMPLED_BYTES] __rte_cache_aligned;
	uint8_t pushed[SAMPLED_BYTES]; /* the IPv6 header and SRH that this node has made */
};

/* The number of a port in flow records. The second device's VLAN 7 is 20007. */
static inline uint32_t sample_interface_index(const struct fib_interface *port)
{
	return (port->device + 1U) * 10000 + port->vlan;
}

/* Carries samples from one worker to one reader. */
struct sampler {
	uint32_t rate;      /* one packet in so many; any thread may change it, but not to 0 */
	uint32_t skip;      /* the packets to pass before the next sample */
	uint32_t skip_rate; /* the rate that `skip` was drawn for */
	uint32_t pool;
	uint64_t random;
	uint64_t lost;
	struct rte_ring *ring;

	/* These describe the packet that is being sampled. */
	struct sample *sample;
	const struct fib_vrf *default_vrf;
	const struct fib_interface *ingress;
	const struct fib_interface *egress;
	const struct fib_sid *sid;       /* the last one that it met */
	const struct fib_vrf *inner_vrf; /* NULL unless it was decapsulated */
} __rte_cache_aligned;

/* `rate` must be set before a worker is given the sampler. */
void sampler_init(struct sampler *sampler);
void sampler_clear(struct sampler *sampler);

/*
 * For the reader: visits up to SAMPLES_AT_ONCE, and frees their room. Returns how many there were.
 */
unsigned sampler_read(struct sampler *sampler,
		      void (*visit)(void *context, const struct sample *sample), void *context);

/* Draws `skip` anew, for the rate in force. */
void sampler_draw(struct sampler *sampler);
/*
 * For the worker: starts a sample, and makes `trace` report to it. Returns false if there is no
 * room. Otherwise, forward the frame, and call sampler_end().
 */
bool sampler_begin(struct sampler *sampler, const struct fib_tables *fib, unsigned device,
		   const struct rte_mbuf *mbuf, uint64_t now, struct trace *trace);
void sampler_end(struct sampler *sampler, struct trace *trace);

/* Between those two calls, the fast path reports with these. */
void sampler_note_ingress(struct sampler *sampler, const struct fib_interface *port);
void sampler_note_decapsulation(struct sampler *sampler, const struct fib_sid *sid);
void sampler_note_push(struct sampler *sampler, const uint8_t *ip, unsigned len);
void sampler_note_egress(struct sampler *sampler, const struct fib_interface *port);
