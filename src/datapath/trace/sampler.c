#include "sampler.h"

#include <rte_random.h>
#include <rte_ring_peek_zc.h>

#include "datapath/common/header_chain.h"
#include "datapath/common/ring.h"

#define SAMPLE_RING 2048

void sampler_init(struct sampler *sampler)
{
	*sampler = (struct sampler){.ring = ring_new(sizeof(struct sample), SAMPLE_RING,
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

/* The gaps are random, so that no rhythm in the traffic can bias the samples (RFC 5475 5.2.2). */
void sampler_draw(struct sampler *sampler)
{
	sampler->skip_rate = SHARED_LOAD(sampler->rate);
	sampler->skip = rte_rand_max(2ULL * sampler->skip_rate - 1);
	sampler->pool += sampler->skip + 1;
}

static void find_structure(const struct sampler *sampler, const uint8_t *ip)
{
	struct sample *sample = sampler->sample;

	sample->has_structure = fib_structure(
		sampler->fib, (const void *)((const struct ip6_header *)ip)->dst, &sample->active);
}

static void take_push(const struct sampler *sampler, const struct trace_step *step)
{
	struct sample *sample = sampler->sample;
	struct chain chain = chain_start((const struct ip6_header *)step->data);
	unsigned size = chain_find_routing(step->data, step->len, &chain)
				? chain.at + extension_size(step->data + chain.at)
				: IP6_SIZE;

	sample->facts.segments = SEGMENTS_PUSHED;
	sample->pushed_len = MIN(size, SAMPLED_BYTES);
	memcpy(sample->pushed, step->data, sample->pushed_len);
	find_structure(sampler, step->data);
}

static void take_step(void *context, const struct trace_step *step)
{
	struct sampler *sampler = context;
	struct sample *sample = sampler->sample;
	struct sample_facts *facts = &sample->facts;

	/* Other levels are answers, copies and fragments. */
	if (step->level)
		return;
	switch (step->kind) {
	case STEP_RECEIVED:
		sampler->ingress = step->port;
		sampler->vrf = step->port->vrf;
		break;
	case STEP_AT_SID:
		if (facts->segments)
			break;
		facts->segments = SEGMENTS_RECEIVED;
		sample->is_own_sid = sample->has_structure = true;
		sample->active = step->sid->sid;
		break;
	case STEP_PUSHED:
		if (!facts->segments)
			take_push(sampler, step);
		break;
	case STEP_DECAPSULATED:
		facts->is_decapsulated = true;
		break;
	case STEP_LOOKED_UP:
		if (facts->is_decapsulated && facts->segments == SEGMENTS_RECEIVED &&
		    sampler->vrf == sampler->ingress->vrf)
			sampler->vrf = step->vrf;
		break;
	case STEP_FRAGMENTED:
		facts->outcome = SAMPLE_FRAGMENTED;
		break;
	case STEP_FLOODED:
		facts->outcome = SAMPLE_FLOODED;
		break;
	case STEP_NEXT_HOP:
	case STEP_SENT:
		sampler->egress = step->port;
		facts->outcome = MAX(facts->outcome, SAMPLE_SENT);
		break;
	case STEP_DROPPED:
		facts->outcome = SAMPLE_DROPPED;
		facts->drop = step->reason;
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
	memset(sample, 0, offsetof(struct sample, active));
	sample->time = now;
	sample->facts.rate = sampler->skip_rate;
	sample->len = mbuf->pkt_len;
	sample->pool = sampler->pool;
	sampler->pool = 0;
	sampler->fib = fib;
	sampler->ingress = fib_interface_at(fib, device, 0);
	sampler->vrf = sampler->ingress->vrf;
	sampler->egress = NULL;
	trace->listen = take_step;
	trace->context = sampler;
	return true;
}

/* A packet in transit has segments if it is for a known locator, or has a routing header. */
static void check_transit(const struct sampler *sampler)
{
	struct sample *sample = sampler->sample;
	unsigned size = MIN(sample->len, SAMPLED_BYTES), at = frame_payload_at(sample->frame, size);

	if (at + IP6_SIZE > size || load16(sample->frame + at - 2) != htobe16(ETHER_IP6) ||
	    !fib_routes(sampler->ingress))
		return;

	const uint8_t *ip = sample->frame + at;
	struct chain chain = chain_start((const struct ip6_header *)ip);

	if (sampler->vrf == sampler->fib->default_vrf)
		find_structure(sampler, ip);
	if (sample->has_structure ||
	    (chain_find_routing(ip, size - at, &chain) &&
	     ((const struct csid_srh *)(ip + chain.at))->routing_type == ROUTING_TYPE_SRH))
		sample->facts.segments = SEGMENTS_RECEIVED;
}

void sampler_end(struct sampler *sampler, struct trace *trace)
{
	struct sample *sample = sampler->sample;
	const struct fib_interface *ingress = sampler->ingress, *egress = sampler->egress;
	const struct fib_vrf *egress_vrf = egress ? egress->vrf : sampler->vrf;
	/* End.DX4 and End.DX6 make no lookup, so the port tells the VRF. */
	const struct fib_vrf *vrf = sample->facts.is_decapsulated && sampler->vrf == ingress->vrf
					    ? egress_vrf
					    : sampler->vrf;
	char *end = sample->names;

	if (!sample->facts.segments)
		check_transit(sampler);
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
}
