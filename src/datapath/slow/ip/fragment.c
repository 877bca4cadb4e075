#include "fragment.h"

#include "datapath/common/header_chain.h"
#include "icmp.h"

#define OPTION_END 0
#define OPTION_NO_OPERATION 1
#define OPTION_COPIED 0x80

/* Later fragments keep only the options that ask to be copied. */
static void blank_options(uint8_t *header, unsigned size)
{
	for (unsigned at = IP4_SIZE; at + 1 < size && header[at] != OPTION_END;) {
		unsigned length = header[at] == OPTION_NO_OPERATION ? 1 : header[at + 1];

		if (length == 0 || at + length > size)
			return;
		if (!(header[at] & OPTION_COPIED))
			memset(header + at, OPTION_NO_OPERATION, length);
		at += length;
	}
}

fib_entry fragment_ip4(struct packet *pkt, fib_entry entry, unsigned mtu)
{
	const struct ip4_header *whole = packet_ip4(pkt);
	unsigned header_size = ip4_header_size(whole), size = pkt->len - header_size;
	unsigned field = be16toh(whole->fragment);

	if (mtu < IP4_MIN_MTU || entry == PACKET_DONE)
		return packet_reject(pkt, DROP_TOO_BIG, ERROR_TOO_BIG, mtu);
	if ((field & IP4_OFFSET_MASK) * 8 + pkt->len > UINT16_MAX)
		return packet_drop(pkt, DROP_BAD_HEADER);
	TRACE_LINE(pkt, "fragmented to %u bytes", mtu);
	TRACE_STEP(pkt, STEP_FRAGMENTED);
	for (unsigned at = 0, step = (mtu - header_size) & ~7U; at < size; at += step) {
		unsigned part = MIN(step, size - at);
		struct packet piece;

		if (!packet_create(&piece, pkt->dp, pkt, PAYLOAD_IP4, header_size + part))
			continue;

		struct ip4_header *ip = memcpy(piece.data, whole, header_size);

		memcpy(piece.data + header_size, pkt->data + header_size + at, part);
		if (at)
			blank_options(piece.data, header_size);
		ip->total_len = htobe16(piece.len);
		ip->fragment =
			htobe16((field + at / 8) | (at + part < size ? IP4_MORE_FRAGMENTS : 0));
		ip4_set_checksum(ip);
		/*
		 * Keep the flow hash, so that the fragment takes the path whose MTU it was cut for.
		 */
		piece.flow = packet_flow(pkt);
		packet_send_on(&piece, entry);
	}

	/* The policy has counted each fragment, so it must not count the whole packet too. */
	while (pkt->pending_count &&
	       pkt->pending_counts[pkt->pending_count - 1].counter >= FIB_FIRST_POLICY_COUNTER)
		pkt->pending_count--;
	return packet_consume(pkt);
}

/*
 * Where the headers end that every fragment repeats. They include the SRH, which each endpoint
 * needs (RFC 8200 4.5).
 */
static struct chain end_of_repeated(const struct packet *pkt)
{
	struct chain chain = chain_start(packet_ip6(pkt));

	while (chain.next_header == IPPROTO_ROUTING)
		chain_advance(&chain, pkt->data);
	return chain;
}

fib_entry fragment_ip6(struct packet *pkt, fib_entry entry, unsigned mtu)
{
	struct datapath *dp = pkt->dp;
	struct chain chain = end_of_repeated(pkt);
	unsigned head = chain.at + FRAGMENT_SIZE, size = pkt->len - chain.at;
	unsigned step = mtu > head ? (mtu - head) & ~7U : 0;

	if (size > step * MAX_FRAGMENTS)
		return packet_drop(pkt, DROP_TOO_BIG);

	/* The ID differs between workers, and cannot be guessed from earlier ones (RFC 7739 5). */
	uint32_t id = (uint32_t)flow_mix(dp->fragment_secret, dp->fragmented++) * MAX_WORKERS +
		      dp->options.worker;

	TRACE_LINE(pkt, "the outer packet is fragmented to %u bytes", mtu);
	TRACE_STEP(pkt, STEP_FRAGMENTED);
	for (unsigned at = 0; at < size; at += step) {
		unsigned part = MIN(step, size - at);
		struct packet piece;

		if (!packet_create(&piece, dp, pkt, PAYLOAD_IP6, head + part))
			continue;
		memcpy(piece.data, pkt->data, chain.at);
		piece.data[chain.link_at] = IPPROTO_FRAGMENT;
		packet_ip6(&piece)->payload_len = htobe16(piece.len - IP6_SIZE);
		*(struct fragment_header *)(piece.data + chain.at) = (struct fragment_header){
			chain.next_header, 0, htobe16(at | (at + part < size)), id};
		memcpy(piece.data + head, pkt->data + chain.at + at, part);
		packet_send_on(&piece, entry);
	}
	return packet_consume(pkt);
}
