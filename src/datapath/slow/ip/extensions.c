#include "extensions.h"

#include "icmp.h"

#define OPTION_PAD1 0
#define OPTION_SKIP 0
#define OPTION_DISCARD 1

/* RFC 8200 4.2: this node knows no option, and the top two bits of each say what to do. */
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
		/* RFC 8200 4.3: Hop-by-Hop Options bind only the nodes that are set up to read
		 * them. */
		if (chain->next_header == IPPROTO_DSTOPTS && !accept_options(pkt, chain->at))
			return false;
		if (chain->next_header != IPPROTO_ROUTING)
			continue;
		if (routing->routing_type == ROUTING_TYPE_SRH)
			return true;
		/* RFC 8200 4.4 */
		if (routing->segments_left) {
			packet_reject(pkt, DROP_ROUTING_TYPE, ERROR_FIELD,
				      chain->at + offsetof(struct csid_srh, routing_type));
			return false;
		}
	}
	return true;
}
