#include "hmac_check.h"

#include "datapath/common/header_chain.h"
#include "datapath/slow/ip/icmp.h"
#include "fib/hmac.h"

#define TLV_PAD1 0

static const struct hmac_tlv *find_tlv(const struct csid_srh *srh)
{
	const uint8_t *at = csid_entry(srh, srh->last_entry + 1U),
		      *end = (const uint8_t *)srh + extension_size(srh);

	for (; at + HMAC_TLV_SIZE <= end; at += *at == TLV_PAD1 ? 1 : 2 + at[1])
		if (*at == HMAC_TLV_TYPE)
			return at[1] == HMAC_TLV_SIZE - 2 ? (const void *)at : NULL;
	return NULL;
}

static bool comes_by_shifting(const struct csid_sid *sid, u128 entry, u128 destination)
{
	u128 block = bits_prefix(sid->block_len);
	unsigned lengths = sid->node_len | sid->function_len, step = lengths & -lengths;

	for (unsigned shift = MIN(step, 16); shift && sid->block_len + shift < 128;
	     shift += MIN(step, 16))
		if (destination == ((entry & block) | (bits_left(entry, shift) & ~block)))
			return true;
	return false;
}

/*
 * Whether the destination belongs to the SRH's current entry. RFC 8754 wants the two equal, but
 * with compression the destination may be any CSID out of that entry.
 */
static bool is_current(const struct fib_tables *fib, const struct csid_srh *srh,
		       const struct csid_addr *address)
{
	u128 entry = bits_load(csid_entry(srh, srh->segments_left)),
	     destination = bits_load(address);
	struct csid_layout layout;
	struct csid_sid sid;

	if (entry == destination)
		return true;
	if (!fib_structure(fib, address, &sid) || csid_validate(&sid))
		return false;
	if (csid_flavor_shifts(sid.flavor))
		return comes_by_shifting(&sid, entry, destination);
	if (sid.flavor != CSID_REPLACE)
		return false;
	csid_layout_init(&layout, &sid);

	unsigned at = bits_get(destination, layout.index_at, layout.index_len) * layout.csid_len;

	return at + layout.csid_len <= 128 &&
	       bits_get(entry, at, layout.csid_len) ==
		       bits_get(destination, layout.block_len, layout.csid_len);
}

static bool is_authentic(const struct packet *pkt, const struct csid_srh *srh,
			 const struct hmac_tlv *tlv)
{
	const struct fib_hmac_key *key = hmac_key_find(pkt->dp->fib, be32toh(tlv->key_id));
	const struct ip6_header *ip = packet_ip6(pkt);

	if (!key)
		return false;
	if (srh->segments_left > srh->last_entry
		    ? !hmac_is_linux(key) && !(tlv->flags[0] & HMAC_UNVERIFIED_DESTINATION)
		    : !is_current(pkt->dp->fib, srh, (const void *)ip->dst))
		return false;
	if (hmac_is_right(key, ip->src, srh, tlv))
		return true;
	count_up(&pkt->dp->stats.unverifiable, hmac_is_missing(key));
	return false;
}

/*
 * Whether a packet may pass with no SRH. One for a SID may not, since with NEXT-CSID the address
 * alone is a path that needs signing.
 */
static bool needs_no_srh(const struct packet *pkt)
{
	const struct ip6_header *ip = packet_ip6(pkt);
	fib_entry entry = lpm_lookup(&pkt->vrf->routes[IP6], ip->dst);
	const struct fib_sid *sid = fib_pointer(entry, FIB_SID);

	if (fib_is_local(entry) || lpm_lookup(&pkt->dp->fib->domain, ip->dst) == FIB_NO_ROUTE)
		return true;
	return fib_kind(entry) == FIB_SID && SHARED_LOAD(sid->is_address) &&
	       memcmp(ip->dst, &sid->sid.addr, sizeof(ip->dst)) == 0 &&
	       (has_ports(ip->next_header) || ip->next_header == IPPROTO_ICMPV6);
}

bool hmac_check_passes(struct packet *pkt)
{
	struct chain chain = chain_start(packet_ip6(pkt));
	bool is_routed = chain_find_routing(pkt->data, pkt->len, &chain);
	const struct csid_srh *srh = (const void *)(pkt->data + chain.at);
	const struct hmac_tlv *tlv =
		is_routed && srh->routing_type == ROUTING_TYPE_SRH ? find_tlv(srh) : NULL;

	if (!is_routed && needs_no_srh(pkt))
		return true;
	if (!tlv) {
		packet_drop(pkt, DROP_HMAC);
		return false;
	}
	/* Refuse a second SRH, which would be followed although nothing signs it. */
	chain_advance(&chain, pkt->data);
	if (chain_find_routing(pkt->data, pkt->len, &chain) || !is_authentic(pkt, srh, tlv)) {
		packet_reject(pkt, DROP_HMAC, ERROR_FIELD, (const uint8_t *)tlv - pkt->data);
		return false;
	}
	TRACE_LINE(pkt, "the HMAC is right, by key %u", be32toh(tlv->key_id));
	return true;
}
