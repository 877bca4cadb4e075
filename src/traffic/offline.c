#include "offline.h"

#include "runtime/eal.h"
#include "runtime/port.h"

struct fib *offline_compile(struct config *config, unsigned workers)
{
	return fib_compile(config, &(struct fib_options){
					   .workers = workers, .numa_node = -1, .offline = true});
}

struct rte_mempool *offline_start_dpdk(const struct config *config, bool verbose, char **error)
{
	unsigned room = port_frame_room(datapath_frame_room(config));
	struct eal_options options = {.cpu = EAL_ANY_CPU,
				      .bytes = eal_pool_bytes(OFFLINE_MBUFS, room),
				      .verbose = verbose};

	return eal_start(&options, error) ? eal_pool(OFFLINE_MBUFS, room, SOCKET_ID_ANY, error)
					  : NULL;
}

static unsigned send_frames(void *context, unsigned device, struct rte_mbuf **mbufs, unsigned count)
{
	const struct offline *offline = context;

	for (unsigned i = 0; i < count; i++)
		offline->sink(offline->context, device, rte_pktmbuf_mtod(mbufs[i], uint8_t *),
			      mbufs[i]->data_len);
	rte_pktmbuf_free_bulk(mbufs, count);
	return count;
}

static bool learn(void *context, const struct datapath_event *event)
{
	struct fib *fib = ((struct offline *)context)->fib;

	return event->kind == EVENT_MAC_SEEN &&
	       fib_mac_learn(fib, fib_interface_at(fib, event->device, event->vlan), &event->mac,
			     event->time);
}

void offline_open(struct offline *offline, bool portable)
{
	offline->dp = datapath_new(&(struct datapath_options){.pool = offline->pool,
							      .any_mac = true,
							      .portable = portable,
							      .send = send_frames,
							      .notify = learn,
							      .context = offline});
}

void offline_close(struct offline *offline)
{
	g_clear_pointer(&offline->dp, datapath_free);
	g_clear_pointer(&offline->fib, fib_free);
}

struct rte_mbuf *offline_mbuf(struct rte_mempool *pool, const uint8_t *frame, uint32_t len,
			      uint32_t segment)
{
	struct rte_mbuf *head = NULL;

	do {
		struct rte_mbuf *next = rte_pktmbuf_alloc(pool);

		if (!next) {
			rte_pktmbuf_free(head);
			return NULL;
		}

		uint16_t size = MIN(MIN(len, segment), rte_pktmbuf_tailroom(next));

		memcpy(rte_pktmbuf_mtod(next, void *), frame, size);
		next->pkt_len = next->data_len = size;
		frame += size;
		len -= size;
		if (head)
			rte_pktmbuf_chain(head, next);
		else
			head = next;
	} while (len);
	return head;
}

void offline_receive(struct offline *offline, unsigned device, struct rte_mbuf **mbufs,
		     unsigned count, uint64_t time)
{
	offline->now = MAX(offline->now, time);
	fib_macs_expire(offline->fib, offline->now);
	pool_reclaim(offline->fib->pool);
	datapath_use(offline->dp, offline->fib, NULL, offline->now);
	datapath_receive(offline->dp, device, mbufs, count);
}

struct datapath_stats offline_stats(const struct offline *offline)
{
	struct datapath_stats stats = {0};

	datapath_add_stats(offline->dp, &stats);
	return stats;
}
