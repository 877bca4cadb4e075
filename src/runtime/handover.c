#include "handover.h"

#include "datapath/common/flow_hash.h"
#include "datapath/common/header_chain.h"

/*
 * Hashes the packet inside a tunnel whose sender set no flow label, or returns 0. It does not look
 * behind a Fragment header, since all fragments must reach one worker.
 */
static uint64_t hash_inner(const uint8_t *ip, unsigned len)
{
	struct chain chain = chain_start((const struct ip6_header *)ip);

	if (chain.next_header == IPPROTO_ROUTING && chain_fits(ip, len, chain.at))
		chain_advance(&chain, ip);
	ip += chain.at;
	len -= chain.at;
	if (chain.next_header == IPPROTO_IPIP && len >= IP4_SIZE)
		return flow_hash4((const void *)ip, len);
	if (chain.next_header == IPPROTO_IPV6 && len >= IP6_SIZE)
		return flow_hash6((const void *)ip, len);
	return chain.next_header == PROTOCOL_ETHERNET ? flow_hash_frame(ip, len) : 0;
}

ALWAYS_INLINE unsigned worker_of_flow(const struct worker *worker, enum handover handover,
				      const struct rte_mbuf *mbuf)
{
	const uint8_t *frame = rte_pktmbuf_mtod(mbuf, const uint8_t *);
	unsigned at = frame_payload_at(frame, mbuf->data_len), len = mbuf->data_len - at;
	const struct ip6_header *ip = (const void *)(frame + at);
	bool is_tunnel = mbuf->data_len >= at + IP6_SIZE &&
			 load16(frame + at - 2) == htobe16(ETHER_IP6) &&
			 !has_ports(ip->next_header);
	uint64_t hash;

	if (is_tunnel)
		hash = flow_hash6(ip, len) +
		       (ip->flow & htobe32(IP6_LABEL_MASK) ? 0 : hash_inner(frame + at, len));
	else if (handover == HANDOVER_ALL)
		hash = flow_hash_frame(frame, mbuf->data_len);
	else
		return worker->index;
	return (hash >> 32) * worker->runtime->worker_count >> 32;
}

void handover_receive(struct worker *worker, enum handover handover, unsigned device,
		      struct rte_mbuf **mbufs, unsigned count)
{
	struct runtime *runtime = worker->runtime;
	struct rte_mbuf *shares[MAX_WORKERS][DATAPATH_BURST];
	uint8_t sizes[MAX_WORKERS] = {0};

	FOR_EACH(mbuf, mbufs, count)
		rte_prefetch0(rte_pktmbuf_mtod(*mbuf, void *));
	FOR_EACH(mbuf, mbufs, count) {
		unsigned index = worker_of_flow(worker, handover, *mbuf);

		(*mbuf)->port = device;
		shares[index][sizes[index]++] = *mbuf;
	}
	/* The others get their shares first, so that they work while this worker does. */
	for (unsigned i = 0; i < runtime->worker_count; i++) {
		if (i == worker->index || !sizes[i])
			continue;

		unsigned taken = rte_ring_enqueue_burst(runtime->workers[i].inbox,
							(void **)shares[i], sizes[i], NULL);

		SHARED_STORE(worker->handed_over, worker->handed_over + taken);
		datapath_count_lost(worker->dp, device, DROP_WORKER_FULL, sizes[i] - taken);
		rte_pktmbuf_free_bulk(shares[i] + taken, sizes[i] - taken);
	}
	if (sizes[worker->index])
		datapath_receive(worker->dp, device, shares[worker->index], sizes[worker->index]);
}

unsigned handover_poll(struct worker *worker)
{
	struct rte_mbuf *mbufs[DATAPATH_BURST];
	unsigned count =
		rte_ring_dequeue_burst(worker->inbox, (void **)mbufs, DATAPATH_BURST, NULL);

	/* The mbufs are in another core's cache, so fetch them all at once. */
	FOR_EACH(mbuf, mbufs, count)
		// NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): the ring has filled them in
		rte_prefetch0_write(*mbuf);
	for (unsigned first = 0, end = 0; first < count; first = end) {
		while (end < count && mbufs[end]->port == mbufs[first]->port)
			end++;
		datapath_receive(worker->dp, mbufs[first]->port, mbufs + first, end - first);
	}
	return count;
}
