#include "to_slow_path.h"

#include "datapath/slow/ip/forward.h"
#include "datapath/slow/ip/input.h"

static enum payload payload_of(const struct burst *b, size_t i)
{
	if (mask_has(b->ethernet, i))
		return PAYLOAD_ETHERNET;
	if (((const struct ether_hdr *)b->frame[i])->type == htobe16(ETHER_MPLS))
		return PAYLOAD_MPLS;
	return mask_has(b->ip4, i) ? PAYLOAD_IP4 : PAYLOAD_IP6;
}

static void recall_push(const struct burst *b, size_t i, unsigned inner_len, struct packet *pkt)
{
	pkt->nesting = 1;
	pkt->inner_len = inner_len;
	if (mask_has(b->pushed_on_ethernet, i))
		pkt->inner_payload = PAYLOAD_ETHERNET;
	else
		pkt->inner_payload =
			pkt->data[pkt->len - inner_len] >> 4 == 4 ? PAYLOAD_IP4 : PAYLOAD_IP6;
}

/* The ledger has all that has been done to the packet, and owes it nothing after this. */
static void recall_history(struct burst *b, size_t i, struct packet *pkt)
{
	const struct fib_sid *sid = NULL;

	FOR_EACH(record, b->counters.records, b->counters.end - b->counters.records) {
		if (record->kind == RECORD_VLAN_IN || !mask_has(record->packets, i))
			continue;

		unsigned len = record->len[i] - ETHER_SIZE;

		record->packets &= ~mask_of(i);
		packet_count(pkt, record_counter(record, record->kind, i), len);
		if (record->kind == RECORD_POLICY) {
			pkt->steered_by = record->object[i];
			recall_push(b, i,
				    len - ((const struct fib_encap *)fib_object(pkt->steered_by,
										FIB_ENCAP))
						    ->size,
				    pkt);
			continue;
		}
		sid = fib_object(record->object[i], FIB_SID);
		if (mask_has(record->decapsulated, i)) {
			pkt->ingress = NULL;
			pkt->vrf = sid->inner_vrf;
		}
	}
	if (sid && pkt->payload == PAYLOAD_MPLS)
		recall_push(b, i, pkt->len - sid->count * sizeof(uint32_t), pkt);
}

void slow_path_take(struct datapath *dp, struct burst *b, size_t i)
{
	if (mask_has(b->unparsed, i)) {
		packet_receive(dp, b->port->device, b->mbuf[i], mask_has(b->tagged, i),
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

	recall_history(b, i, &pkt);
	if (!mask_has(b->pushed, i)) {
		packet_return_hop(&pkt);
		pkt.from_mac = rte_pktmbuf_mtod(pkt.mbuf, const struct ether_hdr *)->src;
		pkt.to_mac = rte_pktmbuf_mtod(pkt.mbuf, const struct ether_hdr *)->dst;
	}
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
					    adjacency ? adjacency->device : b->next[i], b->frame[i],
					    adjacency);
	}
}
