#include "headend.h"

#include "datapath/common/header_chain.h"
#include "datapath/slow/ip/forward.h"
#include "fib/hmac.h"

static void remember_inner(struct packet *pkt, fib_entry entry)
{
	if (pkt->inner_len)
		return;
	pkt->inner_len = pkt->len;
	pkt->inner_payload = pkt->payload;
	pkt->steered_by = entry;
}

static void obey_path_mtu(struct packet *pkt, struct fib_encap *encap)
{
	unsigned room = fib_path_mtu(low_pointer(encap->info), pkt->dp->now).room,
		 pushed = pkt->len - pkt->inner_len;

	/* The fast path reads only `room`, so reset that once the path MTU has expired. */
	if (SHARED_LOAD(encap->room) != (room ?: UINT16_MAX))
		SHARED_STORE(encap->room, room ?: UINT16_MAX);
	if (room)
		pkt->inner_room =
			MIN(pkt->inner_room ?: UINT16_MAX, room > pushed ? room - pushed : 1);
}

/*
 * H.Insert, as in draft-filsfils-spring-srv6-net-pgm-insertion. The hop limit has been decremented
 * already.
 */
static fib_entry insert(struct packet *pkt, const struct fib_encap *encap,
			const struct fib_list_info *info)
{
	if (pkt->payload != PAYLOAD_IP6)
		return packet_drop(pkt, DROP_NOT_IPV6);
	if (packet_ip6(pkt)->next_header == IPPROTO_HOPOPTS &&
	    !chain_fits(pkt->data, pkt->len, IP6_SIZE))
		return packet_drop(pkt, DROP_TRUNCATED);

	const struct fib_hmac_key *key =
		info->hmac_key ? hmac_key_find(pkt->dp->fib, info->hmac_key) : NULL;
	struct chain chain = chain_for_insertion(pkt->data);
	unsigned size = encap->size - IP6_SIZE + (key ? HMAC_TLV_SIZE : 0);

	if (pkt->len - IP6_SIZE + size > UINT16_MAX)
		return packet_drop(pkt, DROP_TOO_BIG);
	packet_push(pkt, size);

	struct ip6_header *ip = memmove(pkt->data, pkt->data + size, chain.at);
	struct csid_srh *srh =
		memcpy(pkt->data + chain.at, encap->header + IP6_SIZE, encap->size - IP6_SIZE);

	srh->next_header = chain.next_header;
	pkt->data[chain.link_at] = IPPROTO_ROUTING;
	memcpy(srh + 1, ip->dst, sizeof(ip->dst));
	memcpy(ip->dst, encap->header + offsetof(struct ip6_header, dst), sizeof(ip->dst));
	ip->payload_len = htobe16(pkt->len - IP6_SIZE);
	if (key)
		hmac_append(key, ip->src, srh);
	pkt->insertions += !pkt->inner_len;
	packet_count(pkt, encap->counter, pkt->len);
	TRACE_LINE(pkt, "policy %s: inserted %u bytes, to %s", info->policy, size,
		   ip6_text(ip->dst).text);
	TRACE_STEP(pkt, STEP_PUSHED, .policy = info->policy);
	return packet_look_up(pkt, pkt->dp->fib->default_vrf);
}

fib_entry headend_encapsulate(struct packet *pkt, fib_entry entry)
{
	entry = fib_current(entry);
	if (fib_kind(entry) != FIB_ENCAP)
		return entry;

	const struct fib_encap *encap = fib_pointer(entry, FIB_ENCAP);

	if (pkt->nesting++ == FIB_MAX_NESTING)
		return packet_drop(pkt, DROP_NESTING);
	if (!packet_take_hop(pkt))
		return PACKET_DONE;
	if (fib_policy_info(entry)->inserts)
		return insert(pkt, encap, fib_policy_info(entry));
	remember_inner(pkt, entry);
	obey_path_mtu(pkt, fib_pointer(entry, FIB_ENCAP));
	packet_make_room(pkt, encap->size);

	apply_header_options(encap, push_header(encap, encap->size, pkt->payload, pkt->data,
						pkt->len, packet_flow(pkt)));
	packet_push(pkt, encap->size);
	pkt->payload = PAYLOAD_IP6;
	pkt->hop_taken = true;
	pkt->flow = 0;
	packet_count(pkt, encap->counter, pkt->len);
	TRACE_LINE(pkt, "policy %s: pushed %u bytes, to %s", fib_policy_info(entry)->policy,
		   encap->size, ip6_text(packet_ip6(pkt)->dst).text);
	TRACE_STEP(pkt, STEP_PUSHED, .policy = fib_policy_info(entry)->policy);
	return packet_look_up(pkt, pkt->dp->fib->default_vrf);
}

fib_entry headend_push_labels(struct packet *pkt, const struct fib_sid *sid)
{
	struct ip_addr source = packet_source(pkt), destination = packet_destination(pkt);
	fib_entry entry = sid->path;

	/* Check the addresses now, since the labels will hide the IP header. */
	if (!ip_is_routable(&destination))
		return packet_drop(pkt, DROP_BAD_DESTINATION);
	if (!ip_is_routable(&source))
		return packet_drop(pkt, DROP_BAD_SOURCE);
	if (fib_kind(entry) == FIB_GROUP)
		entry = fib_choose(pkt->dp->fib, fib_pointer(entry, FIB_GROUP), packet_flow(pkt));
	if (!packet_take_hop(pkt))
		return PACKET_DONE;
	remember_inner(pkt, PACKET_DONE);

	uint8_t ttl = source.family == IP4 ? packet_ip4(pkt)->ttl : packet_ip6(pkt)->hop_limit;

	packet_make_room(pkt, sid->count * sizeof(uint32_t));
	packet_push(pkt, write_labels(sid, pkt->data, ttl));
	pkt->payload = PAYLOAD_MPLS;
	TRACE_LINE(pkt, "pushed %u labels, %u on top", sid->count, sid->labels[0]);
	TRACE_STEP(pkt, STEP_LABELLED);
	return entry;
}
