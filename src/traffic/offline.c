#include "offline.h"

#include "fib/bridge_macs.h"
#include "fib/kinds/port.h"
#include "model/kinds/port.h"
#include "runtime/dpdk/eal.h"
#include "runtime/ports/eth_port.h"

bool offline_load(struct state *state, const char *path, GBytes *text, unsigned workers,
		  char **error_text)
{
	return state_load(state, path, text, NULL,
			  &(struct commit_options){.tables = {workers, -1, true}}, error_text);
}

const struct fib_interface *offline_port(const struct state *state, const char *name, char **error)
{
	const struct object *port = store_named(state->model, KIND_PORT, name);

	if (!port)
		*error = store_unknown(state->model, KIND_PORT, name);
	return port ? fib_port(port) : NULL;
}

unsigned offline_frame_room(const struct state *state)
{
	return datapath_frame_room(ports_largest_mtu(state->model));
}

struct rte_mempool *offline_start_dpdk(const struct state *state, bool verbose, char **error)
{
	unsigned room =
		mbuf_frame_room(state ? offline_frame_room(state) : datapath_frame_room(MAX_MTU));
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
	struct fib *fib = ((struct offline *)context)->state.fib;
	const struct fib_interface *port =
		fib_interface_at(&fib->tables, event->device, event->vlan);

	if (event->kind == EVENT_MAC_GONE)
		bridge_unlearn(fib, port, &event->mac, event->time);
	return event->kind == EVENT_MAC_SEEN && bridge_learn(fib, port, &event->mac, event->time);
}

void offline_open(struct offline *offline, const char *variant)
{
	offline->dp = datapath_new(&(struct datapath_options){.pool = offline->pool,
							      .any_mac = true,
							      .variant = variant,
							      .send = send_frames,
							      .notify = learn,
							      .observer = offline->observer,
							      .context = offline});
}

void offline_close(struct offline *offline)
{
	g_clear_pointer(&offline->dp, datapath_free);
	state_clear(&offline->state);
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
	bridges_expire(offline->state.fib, offline->now, SIZE_MAX);
	fib_reclaim(offline->state.fib);
	datapath_use(offline->dp, &offline->state.fib->tables, NULL, offline->now);
	datapath_poll(offline->dp);
	datapath_receive(offline->dp, device, mbufs, count);
}

void offline_feed(struct offline *offline, unsigned device, const GByteArray *frame, uint64_t time)
{
	struct rte_mbuf *mbuf = offline_mbuf(offline->pool, frame->data, frame->len, UINT32_MAX);

	if (mbuf)
		offline_receive(offline, device, &mbuf, 1, time);
}

struct datapath_stats offline_stats(const struct offline *offline)
{
	struct datapath_stats stats = {0};

	datapath_add_stats(offline->dp, &stats);
	return stats;
}
