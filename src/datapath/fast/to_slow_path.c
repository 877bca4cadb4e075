#include "to_slow_path.h"

#include "datapath/slow/ip/forward.h"
#include "datapath/slow/ip/input.h"

static enum payload payload_of(const struct burst *b, size_t i)
{
	if (set_has(b->ethernet, i))
		return PAYLOAD_ETHERNET;
	if (((const struct ether_hdr *)b->frame[i])->type == htobe16(ETHER_MPLS))
		return PAYLOAD_MPLS;
	return set_has(b->ip4, i) ? PAYLOAD_IP4 : PAYLOAD_IP6;
}

static void recall_push(const struct burst *b, size_t i, unsigned inner_len, struct packet *pkt)
{
	pkt->nesting = 1;
	pkt->inner_len = inner_len;
	if (set_has(b->pushed_on_ethernet, i))
		pkt->inner_payload = PAYLOAD_ETHERNET;
	else
		pkt->inner_payload =
			pkt->data[pkt->len - inner_len] >> 4 == 4 ? PAYLOAD_IP4 : PAYLOAD_IP6;
}

/* The ledger has all that has been done to the packet, and owes it nothing after this. */
static void recall_history(struct burst *b, size_t i, struct packet *pkt)
{
	const struct fib_sid *sid = NULL;

	FOR_EACH(page, b->ledger.pages, b->ledger.end - b->ledger.pages) {
		if (page->kind == PAGE_VLAN_IN || !set_has(page->packets, i))
			continue;

		unsigned len = page->len[i] - ETHER_SIZE;

		page->packets &= ~set_of(i);
		packet_credit(pkt, page_counter(page, page->kind, i), len);
		if (page->kind == PAGE_POLICY) {
			pkt->steered_by = page->object[i];
			recall_push(b, i,
				    len - ((const struct fib_encap *)fib_object(pkt->steered_by,
										FIB_ENCAP))
						    ->size,
				    pkt);
			continue;
		}
		sid = fib_object(page->object[i], FIB_SID);
		if (set_has(page->decapsulated, i)) {
			pkt->ingress = NULL;
			pkt->vrf = sid->inner_vrf;
		}
	}
	if (sid && pkt->payload == PAYLOAD_MPLS)
		recall_push(b, i, pkt->len - sid->count * sizeof(uint32_t), pkt);
}

void burst_leave(struct datapath *dp, struct burst *b, size_t i)
{
	if (set_has(b->unread, i)) {
		packet_receive(dp, b->port->device, b->mbuf[i], set_has(b->tagged, i),
			       observed_story(dp, b->mbuf[i]));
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
			     .story = observed_story(dp, b->mbuf[i])};

	recall_history(b, i, &pkt);
	if (!set_has(b->pushed, i)) {
		packet_return_hop(&pkt);
		pkt.from_mac = rte_pktmbuf_mtod(pkt.mbuf, const struct ether_hdr *)->src;
		pkt.to_mac = rte_pktmbuf_mtod(pkt.mbuf, const struct ether_hdr *)->dst;
	}
	packet_forward(&pkt, b->entry[i]);
}

void burst_tell_observer(const struct datapath *dp, const struct burst *b, set routed)
{
	const struct datapath_observer *observer = dp->options.observer;

	for (size_t i = 0; i < DATAPATH_BURST; i++) {
		const struct fib_adjacency *adjacency =
			set_has(routed, i) ? low_pointer(b->entry[i]) : NULL;

		if (adjacency || set_has(b->finished, i))
			observer->will_send(observer->context, b->mbuf[i],
					    adjacency ? adjacency->device : b->entry[i],
					    b->frame[i], adjacency);
	}
}
