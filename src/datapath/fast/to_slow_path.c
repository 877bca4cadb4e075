#include "to_slow_path.h"

#include "datapath/slow/ip/forward.h"
#include "datapath/slow/ip/input.h"
#include "datapath/trace/sampler.h"

static enum payload payload_of(const struct burst *b, size_t i)
{
	if (mask_has(b->ethernet, i))
		return PAYLOAD_ETHERNET;
	if (((const struct ether_hdr *)b->frame[i])->type == htobe16(ETHER_MPLS))
		return PAYLOAD_MPLS;
	return mask_has(b->ip4, i) ? PAYLOAD_IP4 : PAYLOAD_IP6;
}

static void restore_push(const struct history *history, size_t i, struct packet *pkt)
{
	pkt->nesting = 1;
	pkt->inner_len = history->len_before_push[i] - ETHER_SIZE;
	if (fib_kind(history->pushed_by[i]) == FIB_ENCAP)
		pkt->steered_by = history->pushed_by[i];
	if (mask_has(history->pushed_on_ethernet, i))
		pkt->inner_payload = PAYLOAD_ETHERNET;
	else
		pkt->inner_payload =
			pkt->data[pkt->len - pkt->inner_len] >> 4 == 4 ? PAYLOAD_IP4 : PAYLOAD_IP6;
}

/* The slow path takes its own hop, and may answer to the MACs that the frame came with. */
static void restore_as_received(struct packet *pkt)
{
	const struct ether_hdr *ether = rte_pktmbuf_mtod(pkt->mbuf, const struct ether_hdr *);

	packet_return_hop(pkt);
	pkt->from_mac = ether->src;
	pkt->to_mac = ether->dst;
}

/* SIDs and policies count the packet only if the slow path does not drop it. */
static void move_pending_counts(struct counter_batch *batch, size_t i, struct packet *pkt)
{
	FOR_EACH(record, batch->records, batch->end - batch->records) {
		if (!mask_has(record->packets, i))
			continue;
		record->packets &= ~mask_of(i);
		packet_count(pkt, record_counter(record, record->kind, i),
			     record->len[i] - ETHER_SIZE);
	}
}

void slow_path_take(struct datapath *dp, struct burst *b, size_t i)
{
	if (mask_has(b->history.unparsed, i)) {
		packet_receive(dp, b->port->device, b->mbuf[i],
			       mask_has(b->history.tagged, i) ? VLAN_COUNTED : VLAN_NOT_COUNTED,
			       observed_trace(dp, b->mbuf[i]));
		return;
	}

	struct packet pkt = {.dp = dp,
			     .mbuf = b->mbuf[i],
			     .data = b->frame[i] + ETHER_SIZE,
			     .len = b->len[i] - ETHER_SIZE,
			     .payload = payload_of(b, i),
			     .ingress = burst_ingress(b, i),
			     .vrf = burst_ingress(b, i)->vrf,
			     .hop_taken = true,
			     .trace = observed_trace(dp, b->mbuf[i])};

	if (b->has_copies) {
		pkt.ingress = NULL;
		pkt.trace = NULL;
		pkt.originated = true;
		pkt.level = 1;
	}
	move_pending_counts(&b->counters, i, &pkt);
	if (mask_has(b->history.decapsulated, i)) {
		const struct fib_sid *sid = fib_pointer(b->history.decapsulated_by[i], FIB_SID);

		pkt.ingress = NULL;
		pkt.vrf = sid->inner_vrf;
	}
	if (mask_has(b->history.pushed, i))
		restore_push(&b->history, i, &pkt);
	else
		restore_as_received(&pkt);
	packet_forward(&pkt, b->next[i]);
}

void notify_observer(const struct datapath *dp, const struct burst *b, packet_mask routed)
{
	const struct datapath_observer *observer = dp->options.observer;

	for (size_t i = 0; i < DATAPATH_BURST; i++) {
		const struct fib_adjacency *adjacency =
			mask_has(routed, i) ? low_pointer(b->next[i]) : NULL;

		if (adjacency || mask_has(b->layer2_done, i))
			observer->will_send(observer->context, b->mbuf[i],
					    adjacency ? adjacency->device
						      : burst_egress(b, i)->device,
					    b->frame[i], adjacency);
	}
}

void describe_sampled(const struct datapath *dp, const struct burst *b, packet_mask routed)
{
	struct sampler *sampler = dp->sampler;
	size_t i = dp->sampled - b->mbuf;

	if (i >= DATAPATH_BURST || !mask_has(b->all & ~b->history.unparsed, i))
		return;
	sampler_note_ingress(sampler, burst_ingress(b, i));
	if (mask_has(b->history.decapsulated, i))
		sampler_note_decapsulation(sampler,
					   fib_pointer(b->history.decapsulated_by[i], FIB_SID));
	if (mask_has(b->history.pushed, i) && payload_of(b, i) == PAYLOAD_IP6)
		sampler_note_push(sampler, b->frame[i] + ETHER_SIZE, b->len[i] - ETHER_SIZE);
	if (mask_has(routed, i))
		sampler_note_egress(
			sampler,
			fib_interface_of(
				((const struct fib_adjacency *)low_pointer(b->next[i]))->link));
	else if (mask_has(b->layer2_done, i))
		sampler_note_egress(sampler, burst_egress(b, i));
}
