#include "leave.h"

#include "datapath/ip/forward.h"
#include "datapath/ip/input.h"

static enum payload payload_of(const struct burst *b, size_t i)
{
	if (set_has(b->ethernet, i))
		return PAYLOAD_ETHERNET;
	if (((const struct ether_hdr *)b->frame[i])->type == htobe16(ETHER_MPLS))
		return PAYLOAD_MPLS;
	return set_has(b->ip4, i) ? PAYLOAD_IP4 : PAYLOAD_IP6;
}

static void recall_push(const struct burst *b, size_t i, struct packet *pkt)
{
	pkt->nesting = 1;
	pkt->inner_len = b->inner_len[i];
	pkt->steered_by = b->steered_by[i];
	if (set_has(b->pushed_on_ethernet, i))
		pkt->inner_payload = PAYLOAD_ETHERNET;
	else
		pkt->inner_payload =
			pkt->data[pkt->len - pkt->inner_len] >> 4 == 4 ? PAYLOAD_IP4 : PAYLOAD_IP6;
}

static void take_credits(struct ledger *ledger, size_t i, struct packet *pkt)
{
	FOR_EACH(owed, ledger->credits, ledger->end - ledger->credits)
		if ((uint32_t)*owed >> CREDIT_PLACE_AT == i) {
			packet_credit(pkt, *owed >> 32, *owed & CREDIT_BYTES);
			*owed = credit_of(FIB_NO_COUNTER, CREDIT_FOR_ANY, 0);
		}
}

void burst_leave(struct datapath *dp, struct burst *b, size_t i)
{
	if (set_has(b->unread, i)) {
		packet_receive(dp, b->port->device, b->mbuf[i], set_has(b->tagged, i), NULL);
		return;
	}

	struct packet pkt = {.dp = dp,
			     .mbuf = b->mbuf[i],
			     .data = b->frame[i] + ETHER_SIZE,
			     .len = b->len[i] - ETHER_SIZE,
			     .payload = payload_of(b, i),
			     .hop_taken = true};

	if (set_has(b->decapsulated, i)) {
		pkt.vrf = ((const struct fib_sid *)low_pointer(b->origin[i]))->inner_vrf;
	} else {
		pkt.ingress = set_has(b->tagged, i) ? low_pointer(b->origin[i]) : b->port;
		pkt.vrf = pkt.ingress->vrf;
	}
	if (set_has(b->pushed, i)) {
		recall_push(b, i, &pkt);
	} else {
		packet_return_hop(&pkt);
		pkt.from_mac = rte_pktmbuf_mtod(pkt.mbuf, const struct ether_hdr *)->src;
	}
	take_credits(&b->ledger, i, &pkt);
	packet_forward(&pkt, b->entry[i]);
}
