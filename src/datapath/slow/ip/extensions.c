#include "extensions.h"

#include "icmp.h"

#define OPTION_PAD1 0
#define OPTION_SKIP 0
#define OPTION_DISCARD 1

/*
 * This node knows no option, so the top two bits of each option's type say what to do
 * (RFC 8200 4.2).
 */
static bool accept_options(struct packet *pkt, unsigned start)
{
	const uint8_t *ip = pkt->data;
	unsigned end = start + extension_size(ip + start);

	for (unsigned at = start + 2; at < end; at += ip[at] == OPTION_PAD1 ? 1 : 2 + ip[at + 1]) {
		if (ip[at] == OPTION_PAD1)
			continue;
		if (at + 2 > end || at + 2 + ip[at + 1] > end)
			packet_drop(pkt, DROP_TRUNCATED);
		else if (ip[at] >> 6 == OPTION_SKIP)
			continue;
		else if (ip[at] >> 6 == OPTION_DISCARD)
			packet_drop(pkt, DROP_UNKNOWN_OPTION);
		else
			packet_reject(pkt, DROP_UNKNOWN_OPTION, ERROR_OPTION, at);
		return false;
	}
	return true;
}

bool extensions_find_srh(struct packet *pkt, struct chain *chain)
{
	for (; chain_is_options_or_routing(chain->next_header); chain_advance(chain, pkt->data)) {
		const struct csid_srh *routing = (const void *)(pkt->data + chain->at);

		if (!chain_fits(pkt->data, pkt->len, chain->at)) {
			packet_drop(pkt, DROP_TRUNCATED);
			return false;
		}
		/*
		 * Hop-by-Hop Options are skipped, as a node may do unless it is set up to read them
		 * (RFC 8200 4.3).
		 */
		if (chain->next_header == IPPROTO_DSTOPTS && !accept_options(pkt, chain->at))
			return false;
		if (chain->next_header != IPPROTO_ROUTING)
			continue;
		if (routing->routing_type == ROUTING_TYPE_SRH)
			return true;
		/*
		 * A routing header of an unknown type is an error if it has segments left
		 * (RFC 8200 4.4).
		 */
		if (routing->segments_left) {
			packet_reject(pkt, DROP_ROUTING_TYPE, ERROR_FIELD,
				      chain->at + offsetof(struct csid_srh, routing_type));
			return false;
		}
	}
	return true;
}
