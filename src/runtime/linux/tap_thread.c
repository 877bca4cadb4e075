#include "tap_thread.h"

#include <linux/if_packet.h>
#include <poll.h>
#include <rte_ether.h>
#include <sys/socket.h>
#include <unistd.h>

#include "datapath/common/ring.h"
#include "runtime/dpdk/eal.h"
#include "runtime/machine.h"

#define AT_ONCE 32
#define SHORTEST_WAIT_NS 50000
#define LONGEST_WAIT_NS 1000000

bool courier_take(struct courier *courier, enum punt_class class, unsigned device,
		  uint32_t vrf_index, struct rte_mbuf *mbuf)
{
	mbuf->port = device;
	mbuf->hash.usr = vrf_index;
	return rte_ring_enqueue(courier->inbound[class], mbuf) == 0;
}

unsigned courier_collect(struct courier *courier, struct rte_mbuf **mbufs, unsigned most)
{
	return rte_ring_dequeue_burst(courier->outbound, (void **)mbufs, most, NULL);
}

/* A VRF device routes what is sent on it, and so takes in what is for its own addresses. */
static bool deliver(const struct courier *courier, const struct rte_mbuf *mbuf)
{
	const struct rte_ether_hdr *frame = rte_pktmbuf_mtod(mbuf, const void *);
	struct sockaddr_ll vrf = {AF_PACKET, frame->ether_type, (int)mbuf->hash.usr};

	if (!vrf.sll_ifindex)
		return write(courier->taps[mbuf->port], frame, mbuf->data_len) >= 0;
	return sendto(courier->vrf_socket, frame, mbuf->data_len, MSG_DONTWAIT,
		      (const struct sockaddr *)&vrf, sizeof(vrf)) >= 0;
}

/* The classes take turns, so that none waits for another's backlog. */
static unsigned carry_in(struct courier *courier)
{
	unsigned total = 0;

	FOR_EACH(ring, courier->inbound, PUNT_CLASS_COUNT) {
		struct rte_mbuf *mbufs[AT_ONCE];
		unsigned count = rte_ring_dequeue_burst(*ring, (void **)mbufs, AT_ONCE, NULL);

		for (unsigned i = 0; i < count; i++)
			if (!deliver(courier, mbufs[i]))
				SHARED_STORE(courier->refused, courier->refused + 1);
		rte_pktmbuf_free_bulk(mbufs, count);
		total += count;
	}
	return total;
}

/* What has no room stays in the tap's own queue. */
static unsigned carry_out(struct courier *courier, unsigned device)
{
	unsigned count = 0, room;
	void *nothing[1] = {0};

	/* Unlike rte_ring_free_count(), this reads the other side's index atomically. */
	rte_ring_enqueue_burst(courier->outbound, nothing, 0, &room);
	for (; count < MIN(room, AT_ONCE); count++) {
		struct rte_mbuf *mbuf = rte_pktmbuf_alloc(courier->pool);
		ssize_t size = mbuf ? read(courier->taps[device], rte_pktmbuf_mtod(mbuf, void *),
					   rte_pktmbuf_tailroom(mbuf))
				    : 0;

		if (size <= 0) {
			rte_pktmbuf_free(mbuf);
			break;
		}
		mbuf->pkt_len = mbuf->data_len = MIN(size, rte_pktmbuf_tailroom(mbuf));
		mbuf->port = device;
		rte_ring_enqueue(courier->outbound, mbuf);
	}
	return count;
}

/* Workers cannot wake it, so it looks again soon after any work, and every millisecond at least. */
static void *carry(void *argument)
{
	struct courier *courier = argument;
	struct pollfd taps[MAX_DEVICES];
	struct timespec wait = {0};

	pthread_setname_np(pthread_self(), "srv6fwd-host");
	host_favor_thread();
	for (unsigned i = 0; i < courier->tap_count; i++)
		taps[i] = (struct pollfd){courier->taps[i], POLLIN};
	while (!SHARED_LOAD(courier->stopping)) {
		bool is_woken = ppoll(taps, courier->tap_count, &wait, NULL) > 0;
		unsigned work = carry_in(courier);

		for (unsigned i = 0; i < courier->tap_count; i++)
			work += taps[i].revents & POLLIN ? carry_out(courier, i) : 0;
		wait.tv_nsec =
			work ? 0 : CLAMP(2 * wait.tv_nsec, SHORTEST_WAIT_NS, LONGEST_WAIT_NS);
		/* A tap that was deleted, or whose frames have no room, is always ready. */
		if (is_woken && !work)
			nanosleep(&wait, NULL);
	}
	while (carry_in(courier))
		;
	return NULL;
}

struct courier *courier_start(const int *taps, unsigned tap_count, struct rte_mempool *pool,
			      unsigned cpu, char **error)
{
	struct courier *courier = g_new0(struct courier, 1);

	courier->taps = taps;
	courier->tap_count = tap_count;
	courier->pool = pool;
	FOR_EACH(ring, courier->inbound, PUNT_CLASS_COUNT)
		*ring = ring_new(sizeof(void *), COURIER_RING, RING_F_SC_DEQ);
	courier->outbound = ring_new(sizeof(void *), COURIER_RING, RING_F_SP_ENQ | RING_F_SC_DEQ);
	courier->vrf_socket = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	int result = courier->vrf_socket < 0 ? errno
					     : eal_thread_on(cpu, &courier->thread, carry, courier);

	if ((courier->is_running = result == 0))
		return courier;
	eal_fail(error, "cannot reach the host's kernel: %s; that takes CAP_NET_RAW",
		 g_strerror(result));
	courier_free(courier);
	return NULL;
}

void courier_stop(struct courier *courier)
{
	if (!courier || !courier->is_running)
		return;
	SHARED_STORE(courier->stopping, true);
	pthread_join(courier->thread, NULL);
	courier->is_running = false;
}

void courier_free(struct courier *courier)
{
	if (!courier)
		return;
	courier_stop(courier);
	for (struct rte_mbuf *mbuf; courier_collect(courier, &mbuf, 1);)
		rte_pktmbuf_free(mbuf);
	FOR_EACH(ring, courier->inbound, PUNT_CLASS_COUNT)
		free(*ring);
	free(courier->outbound);
	if (courier->vrf_socket >= 0)
		close(courier->vrf_socket);
	g_free(courier);
}
