#include "leave.h"

#include "datapath/ip/forward.h"
#include "datapath/ip/input.h"

void burst_leave(struct datapath *dp, unsigned device, struct burst *b, size_t i, unsigned rounds)
{
	if (b->entry[i] == BURST_UNREAD) {
		packet_receive(dp, device, b->mbuf[i], NULL);
		return;
	}

	const struct history *history = &b->history[i];
	bool is_inner = history->origin & DECAPSULATED, is_tagged = history->origin && !is_inner;
	const struct fib_interface *ingress = is_tagged ? low_pointer(history->origin) : b->port;
	struct packet pkt = {.dp = dp,
			     .mbuf = b->mbuf[i],
			     .data = b->frame[i] + ETHER_SIZE,
			     .len = b->len[i] - ETHER_SIZE,
			     .payload = payload_of(b->frame[i]),
			     .ingress = is_inner ? NULL : ingress,
			     .vrf = is_inner ? low_pointer(history->origin - DECAPSULATED)
					     : ingress->vrf,
			     .hop_taken = true};

	if (history->inner_len) {
		pkt.nesting = 1;
		pkt.inner_len = history->inner_len;
		pkt.inner_payload =
			pkt.data[pkt.len - pkt.inner_len] >> 4 == 4 ? PAYLOAD_IP4 : PAYLOAD_IP6;
		pkt.steered_by = (fib_entry)b->steered_by[i] + FIB_ENCAP;
	} else {
		packet_return_hop(&pkt);
	}
	/* A packet that no round has touched still has the MACs that it came with. */
	if (!rounds || !b->credit[rounds > 1][i])
		memcpy(&pkt.from_mac,
		       b->frame[i] + sizeof(struct mac_addr) - (is_tagged ? VLAN_TAG_SIZE : 0),
		       sizeof(pkt.from_mac));
	for (unsigned round = 0; round < rounds; round++) {
		uint64_t owed = b->credit[round][i];

		if (owed)
			packet_credit(&pkt, owed >> 32, owed);
		b->credit[round][i] = 0;
	}
	packet_forward(&pkt, b->entry[i] == BURST_PARKED ? b->parked[i] : b->entry[i]);
}
