#include "sampler.h"

#include <rte_ring_peek_zc.h>

#include "datapath/common/header_chain.h"
#include "datapath/common/ring.h"

#define SAMPLE_RING 2048
#define LCG_MULTIPLIER 6364136223846793005ULL

void sampler_init(struct sampler *sampler)
{
	*sampler = (struct sampler){.random = (uint64_t)g_random_int() << 32 | g_random_int(),
				    .ring = ring_new(sizeof(struct sample), SAMPLE_RING,
						     RING_F_SP_ENQ | RING_F_SC_DEQ)};
}

void sampler_clear(struct sampler *sampler)
{
	free(sampler->ring);
}

unsigned sampler_read(struct sampler *sampler,
		      void (*visit)(void *context, const struct sample *sample), void *context)
{
	struct rte_ring_zc_data room;
	unsigned count = rte_ring_dequeue_zc_burst_elem_start(sampler->ring, sizeof(struct sample),
							      SAMPLES_AT_ONCE, &room, NULL);

	for (unsigned i = 0; i < count; i++)
		visit(context, i < room.n1 ? (const struct sample *)room.ptr1 + i
					   : (const struct sample *)room.ptr2 + (i - room.n1));
	if (count)
		rte_ring_dequeue_zc_elem_finish(sampler->ring, count);
	return count;
}

/* The gaps are random, so that periodic traffic cannot bias the samples (RFC 5475 5.2.2). */
void sampler_draw(struct sampler *sampler)
{
	sampler->skip_rate = SHARED_LOAD(sampler->rate);
	sampler->random = sampler->random * LCG_MULTIPLIER + 1;
	sampler->skip = (sampler->random >> 32) * (2ULL * sampler->skip_rate - 1) >> 32;
	sampler->pool += sampler->skip + 1;
}

void sampler_note_ingress(struct sampler *sampler, const struct fib_interface *port)
{
	sampler->ingress = port;
}

void sampler_note_decapsulation(struct sampler *sampler, const struct fib_sid *sid)
{
	/* A packet that this node encapsulated itself is counted in the VRF that it came from. */
	if (sid && !sampler->sample->pushed_len)
		sampler->inner_vrf = sid->inner_vrf;
}

void sampler_note_push(struct sampler *sampler, const uint8_t *ip, unsigned len)
{
	struct sample *sample = sampler->sample;
	struct chain chain = chain_start((const struct ip6_header *)ip);
	unsigned size = chain_find_routing(ip, len, &chain)
				? chain.at + extension_size(ip + chain.at)
				: IP6_SIZE;

	sample->pushed_len = MIN(size, SAMPLED_BYTES);
	memcpy(sample->pushed, ip, sample->pushed_len);
}

void sampler_note_egress(struct sampler *sampler, const struct fib_interface *port)
{
	sampler->egress = port;
	sampler->sample->facts.outcome = MAX(sampler->sample->facts.outcome, SAMPLE_SENT);
}

static void take_step(void *context, const struct trace_step *step)
{
	struct sampler *sampler = context;
	struct sample_facts *facts = &sampler->sample->facts;

	/*
	 * Other levels are answers, copies and fragments. Only fragments tell where the packet
	 * went.
	 */
	if (step->level && (facts->outcome != SAMPLE_FRAGMENTED || step->kind != STEP_SENT))
		return;
	switch (step->kind) {
	case STEP_RECEIVED:
		sampler_note_ingress(sampler, step->port);
		break;
	case STEP_AT_SID:
		sampler->sid = step->sid;
		break;
	case STEP_DECAPSULATED:
		sampler_note_decapsulation(sampler, sampler->sid);
		break;
	case STEP_ADVANCED:
		/* The first segment of the pushed list was this node's own. */
		if (sampler->sample->pushed_len)
			sampler_note_push(sampler, step->data, step->len);
		break;
	case STEP_PUSHED:
		sampler_note_push(sampler, step->data, step->len);
		break;
	case STEP_FRAGMENTED:
		facts->outcome = SAMPLE_FRAGMENTED;
		sampler->egress = NULL;
		break;
	case STEP_FLOODED:
		facts->outcome = SAMPLE_FLOODED;
		break;
	case STEP_NEXT_HOP:
	case STEP_SENT:
		sampler_note_egress(sampler, step->port);
		break;
	case STEP_DROPPED:
		facts->outcome = SAMPLE_DROPPED;
		facts->drop = step->reason;
		sampler->egress = NULL;
		break;
	default:
		break;
	}
}

bool sampler_begin(struct sampler *sampler, const struct fib_tables *fib, unsigned device,
		   const struct rte_mbuf *mbuf, uint64_t now, struct trace *trace)
{
	struct rte_ring_zc_data room;

	if (!rte_ring_enqueue_zc_burst_elem_start(sampler->ring, sizeof(struct sample), 1, &room,
						  NULL)) {
		SHARED_STORE(sampler->lost, sampler->lost + 1);
		return false;
	}

	struct sample *sample = sampler->sample = room.ptr1;
	unsigned size = MIN(mbuf->pkt_len, SAMPLED_BYTES);
	const void *frame = rte_pktmbuf_read(mbuf, 0, size, sample->frame);

	if (frame && frame != sample->frame)
		memcpy(sample->frame, frame, size);
	memset(sample, 0, offsetof(struct sample, names));
	sample->time = now;
	sample->facts.rate = sampler->skip_rate;
	sample->len = mbuf->pkt_len;
	sample->pool = sampler->pool;
	sampler->pool = 0;
	sampler->default_vrf = fib->default_vrf;
	sampler->ingress = fib_interface_at(fib, device, 0);
	sampler->sid = NULL;
	sampler->inner_vrf = NULL;
	sampler->egress = NULL;
	trace->has_no_text = true;
	trace->listen = take_step;
	trace->context = sampler;
	return true;
}

/*
 * The reader has had the ring's lines last, and fetching them only when they are written would
 * stall the worker.
 */
static void prefetch_next(struct sampler *sampler)
{
	struct rte_ring_zc_data room;

	if (!rte_ring_enqueue_zc_burst_elem_start(sampler->ring, sizeof(struct sample), 1, &room,
						  NULL))
		return;

	const struct sample *next = room.ptr1;

	for (unsigned at = 0; at < 2 * RTE_CACHE_LINE_SIZE; at += RTE_CACHE_LINE_SIZE) {
		__builtin_prefetch((const char *)next + at, 1);
		__builtin_prefetch(next->pushed + at, 1);
	}
	for (unsigned at = 0; at < 4 * RTE_CACHE_LINE_SIZE; at += RTE_CACHE_LINE_SIZE)
		__builtin_prefetch(next->frame + at, 1);
	rte_ring_enqueue_zc_elem_finish(sampler->ring, 0);
}

void sampler_end(struct sampler *sampler, struct trace *trace)
{
	struct sample *sample = sampler->sample;
	const struct fib_interface *ingress = sampler->ingress, *egress = sampler->egress;
	const struct fib_vrf *vrf = sampler->inner_vrf ?: ingress->vrf,
			     *egress_vrf = egress ? egress->vrf : vrf;
	char *end = sample->names;

	sample->is_in_underlay = fib_routes(ingress) && ingress->vrf == sampler->default_vrf;
	sample->facts.ingress = sample_interface_index(ingress);
	sample->facts.egress = egress ? sample_interface_index(egress) : 0;
	sample->facts.ingress_vrf = ingress->vrf->serial;
	sample->facts.egress_vrf = egress_vrf->serial;
	end = stpcpy(end, ingress->name) + 1;
	end = stpcpy(end, egress ? egress->name : "") + 1;
	end = stpcpy(end, vrf->name) + 1;
	sample->names_size = end - sample->names;
	trace->listen = NULL;
	rte_ring_enqueue_zc_elem_finish(sampler->ring, 1);
	prefetch_next(sampler);
}
