#include "header_chain.h"

bool chain_find_routing(const uint8_t *ip, unsigned len, struct chain *chain)
{
	for (; chain_is_options_or_routing(chain->next_header) && chain_fits(ip, len, chain->at);
	     chain_advance(chain, ip))
		if (chain->next_header == IPPROTO_ROUTING)
			return true;
	return false;
}

bool chain_skip_all(const uint8_t *ip, unsigned len, struct chain *chain)
{
	for (;;) {
		if (chain_is_options_or_routing(chain->next_header)) {
			if (!chain_fits(ip, len, chain->at))
				return false;
			chain_advance(chain, ip);
		} else if (chain->next_header == IPPROTO_FRAGMENT) {
			if (chain->at + FRAGMENT_SIZE > len ||
			    load16(ip + chain->at + 2) & htobe16(IP6_OFFSET_MASK))
				return false;
			*chain =
				(struct chain){ip[chain->at], chain->at + FRAGMENT_SIZE, chain->at};
		} else {
			return true;
		}
	}
}
