#include "reassembly.h"

#include <rte_ip_frag.h>

#include "datapath/slow/ip/icmp.h"

#define PACKETS 256
#define BUCKET_SIZE 16
#define TIMEOUT (2 * NS_PER_SECOND)

struct reassembly {
	struct rte_ip_frag_tbl *table;
	struct rte_ip_frag_death_row dropped;
};

struct reassembly *reassembly_new(void)
{
	struct reassembly *reassembly = g_new0(struct reassembly, 1);

	reassembly->table = rte_ip_frag_table_create(PACKETS / BUCKET_SIZE, BUCKET_SIZE, PACKETS,
						     TIMEOUT, SOCKET_ID_ANY);
	if (!reassembly->table)
		g_clear_pointer(&reassembly, g_free);
	return reassembly;
}

void reassembly_free(struct reassembly *reassembly)
{
	if (reassembly)
		rte_ip_frag_table_destroy(reassembly->table);
	g_free(reassembly);
}

/*
 * Counts and frees the fragments that DPDK has given up. Each is one mbuf, but some may be chained
 * by now.
 */
static void count_dropped(struct datapath *dp, enum drop_reason reason)
{
	struct rte_ip_frag_death_row *dropped = &dp->reassembly->dropped;

	FOR_EACH(mbuf, dropped->row, dropped->cnt) {
		count_up(&dp->stats.drops[reason], (*mbuf)->nb_segs);
		dp->fragment_count -= (*mbuf)->nb_segs;
	}
	rte_ip_frag_free_death_row(dropped, 0);
}

void reassembly_expire(struct datapath *dp, enum drop_reason reason)
{
	for (unsigned before = 0; before != dp->fragment_count && dp->fragment_count;) {
		before = dp->fragment_count;
		rte_ip_frag_table_del_expired_entries(
			dp->reassembly->table, &dp->reassembly->dropped,
			reason == DROP_SHUTDOWN ? UINT64_MAX : dp->now);
		count_dropped(dp, reason);
	}
}

/* Removes the extension headers before offset `at`. */
static void remove_up_to(struct packet *pkt, unsigned at, uint8_t next_header)
{
	struct ip6_header ip = *packet_ip6(pkt);

	packet_pull(pkt, at - IP6_SIZE);
	ip.next_header = next_header;
	ip.payload_len = htobe16(pkt->len - IP6_SIZE);
	*packet_ip6(pkt) = ip;
}

/* Rejects a fragment whose length or offset is impossible (RFC 8200 4.5). */
static bool is_sound(struct packet *pkt, unsigned at)
{
	unsigned field = be16toh(((const struct fragment_header *)(pkt->data + at))->offset);
	unsigned size = pkt->len - at - FRAGMENT_SIZE;

	if (field & IP6_MORE_FRAGMENTS && size % 8)
		packet_reject(pkt, DROP_BAD_HEADER, ERROR_FIELD,
			      offsetof(struct ip6_header, payload_len));
	else if ((field & IP6_OFFSET_MASK) + size > UINT16_MAX)
		packet_reject(pkt, DROP_BAD_HEADER, ERROR_FIELD,
			      at + offsetof(struct fragment_header, offset));
	else
		return true;
	return false;
}

/*
 * Makes `pkt` the reassembled packet. If any fragment was marked as congested, so is the whole
 * (RFC 3168 5.3).
 */
static void take_whole(struct packet *pkt, struct rte_mbuf *whole)
{
	uint32_t congestion = 0;

	for (const struct rte_mbuf *piece = whole; piece; piece = piece->next)
		congestion |= piece->hash.usr;
	pkt->dp->fragment_count -= whole->nb_segs;
	count_up(&pkt->dp->stats.consumed, whole->nb_segs - 1);
	pkt->mbuf = whole;
	pkt->len = whole->pkt_len;
	packet_to_scratch(pkt);
	packet_ip6(pkt)->flow |= congestion;
	pkt->pending_counts[pkt->pending_count - 1].bytes = pkt->len;
	TRACE_LINE(pkt, "reassembled to %u bytes", pkt->len);
}

bool reassembly_add(struct packet *pkt, unsigned at)
{
	struct datapath *dp = pkt->dp;
	struct fragment_header header = *(const struct fragment_header *)(pkt->data + at);

	if (!is_sound(pkt, at))
		return false;
	/* An atomic fragment is a whole packet already (RFC 6946 4). */
	if (!(header.offset & htobe16(IP6_OFFSET_MASK | IP6_MORE_FRAGMENTS))) {
		remove_up_to(pkt, at + FRAGMENT_SIZE, header.next_header);
		return true;
	}
	if (!dp->reassembly || dp->fragment_count == REASSEMBLY_MBUFS) {
		packet_drop(pkt, DROP_REASSEMBLY);
		return false;
	}
	/*
	 * DPDK wants the Fragment header straight after the IPv6 header, and the SRH is no longer
	 * needed.
	 */
	remove_up_to(pkt, at, IPPROTO_FRAGMENT);
	if (!packet_to_mbuf(pkt))
		return false;

	struct rte_mbuf *mbuf = g_steal_pointer(&pkt->mbuf);
	uint32_t mark = htobe32(ECN_CONGESTED << 20);

	mbuf->l2_len = 0;
	mbuf->l3_len = IP6_SIZE + FRAGMENT_SIZE;
	mbuf->hash.usr = (packet_ip6(pkt)->flow & mark) == mark ? mark : 0;
	dp->fragment_count++;
	mbuf = rte_ipv6_frag_reassemble_packet(dp->reassembly->table, &dp->reassembly->dropped,
					       mbuf, dp->now, (void *)pkt->data,
					       (void *)(pkt->data + IP6_SIZE));
	count_dropped(dp, DROP_REASSEMBLY);
	if (mbuf)
		take_whole(pkt, mbuf);
	else
		TRACE_LINE(pkt, "a fragment, kept for reassembly");
	return mbuf;
}
