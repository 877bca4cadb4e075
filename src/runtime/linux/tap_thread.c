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

bool tap_thread_punt(struct tap_thread *tap_thread, enum punt_class class, unsigned device,
		     uint32_t vrf_index, struct rte_mbuf *mbuf)
{
	mbuf->port = device;
	mbuf->hash.usr = vrf_index;
	return rte_ring_enqueue(tap_thread->inbound[class], mbuf) == 0;
}

unsigned tap_thread_collect(struct tap_thread *tap_thread, struct rte_mbuf **mbufs, unsigned most)
{
	return rte_ring_dequeue_burst(tap_thread->outbound, (void **)mbufs, most, NULL);
}

/*
 * Writes a frame to its tap, or sends it on a VRF device, which delivers what is for the VRF's own
 * addresses.
 */
static bool deliver(const struct tap_thread *tap_thread, const struct rte_mbuf *mbuf)
{
	const struct rte_ether_hdr *frame = rte_pktmbuf_mtod(mbuf, const void *);
	struct sockaddr_ll vrf = {AF_PACKET, frame->ether_type, (int)mbuf->hash.usr};

	if (!vrf.sll_ifindex)
		return write(tap_thread->taps[mbuf->port], frame, mbuf->data_len) >= 0;
	return sendto(tap_thread->vrf_socket, frame, mbuf->data_len, MSG_DONTWAIT,
		      (const struct sockaddr *)&vrf, sizeof(vrf)) >= 0;
}

/* Writes a few frames of each class in turn, so that no class waits for another's backlog. */
static unsigned write_punted(struct tap_thread *tap_thread)
{
	unsigned total = 0;

	FOR_EACH(ring, tap_thread->inbound, PUNT_CLASS_COUNT) {
		struct rte_mbuf *mbufs[AT_ONCE];
		unsigned count = rte_ring_dequeue_burst(*ring, (void **)mbufs, AT_ONCE, NULL);

		for (unsigned i = 0; i < count; i++)
			if (!deliver(tap_thread, mbufs[i]))
				SHARED_STORE(tap_thread->refused, tap_thread->refused + 1);
		rte_pktmbuf_free_bulk(mbufs, count);
		total += count;
	}
	return total;
}

/* Reads frames from one tap. Those for which the ring has no room stay in the tap's own queue. */
static unsigned read_injected(struct tap_thread *tap_thread, unsigned device)
{
	unsigned count = 0, room;
	void *nothing[1] = {0};

	/* Unlike rte_ring_free_count(), this reads the other side's index atomically. */
	rte_ring_enqueue_burst(tap_thread->outbound, nothing, 0, &room);
	for (; count < MIN(room, AT_ONCE); count++) {
		struct rte_mbuf *mbuf = rte_pktmbuf_alloc(tap_thread->pool);
		ssize_t size = mbuf ? read(tap_thread->taps[device], rte_pktmbuf_mtod(mbuf, void *),
					   rte_pktmbuf_tailroom(mbuf))
				    : 0;

		if (size <= 0) {
			rte_pktmbuf_free(mbuf);
			break;
		}
		mbuf->pkt_len = mbuf->data_len = MIN(size, rte_pktmbuf_tailroom(mbuf));
		mbuf->port = device;
		rte_ring_enqueue(tap_thread->outbound, mbuf);
	}
	return count;
}

/*
 * Workers cannot wake this thread, so it polls: soon after any work, and at least every
 * millisecond.
 */
static void *tap_thread_main(void *argument)
{
	struct tap_thread *tap_thread = argument;
	struct pollfd taps[MAX_DEVICES];
	struct timespec wait = {0};

	pthread_setname_np(pthread_self(), "srv6fwd-host");
	machine_raise_priority();
	for (unsigned i = 0; i < tap_thread->tap_count; i++)
		taps[i] = (struct pollfd){tap_thread->taps[i], POLLIN};
	while (!SHARED_LOAD(tap_thread->stopping)) {
		bool is_woken = ppoll(taps, tap_thread->tap_count, &wait, NULL) > 0;
		unsigned work = write_punted(tap_thread);

		for (unsigned i = 0; i < tap_thread->tap_count; i++)
			work += taps[i].revents & POLLIN ? read_injected(tap_thread, i) : 0;
		wait.tv_nsec =
			work ? 0 : CLAMP(2 * wait.tv_nsec, SHORTEST_WAIT_NS, LONGEST_WAIT_NS);
		/*
		 * A tap that was deleted, or whose frames find no room, is always readable, so
		 * ppoll() does not wait.
		 */
		if (is_woken && !work)
			nanosleep(&wait, NULL);
	}
	while (write_punted(tap_thread))
		;
	return NULL;
}

struct tap_thread *tap_thread_start(const int *taps, unsigned tap_count, struct rte_mempool *pool,
				    unsigned cpu, char **error)
{
	struct tap_thread *tap_thread = g_new0(struct tap_thread, 1);

	tap_thread->taps = taps;
	tap_thread->tap_count = tap_count;
	tap_thread->pool = pool;
	FOR_EACH(ring, tap_thread->inbound, PUNT_CLASS_COUNT)
		*ring = ring_new(sizeof(void *), TAP_RING, RING_F_SC_DEQ);
	tap_thread->outbound = ring_new(sizeof(void *), TAP_RING, RING_F_SP_ENQ | RING_F_SC_DEQ);
	tap_thread->vrf_socket = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	int result = tap_thread->vrf_socket < 0
			     ? errno
			     : eal_thread_on(cpu, &tap_thread->thread, tap_thread_main, tap_thread);

	if ((tap_thread->is_running = result == 0))
		return tap_thread;
	eal_fail(error, "cannot reach the host's kernel: %s; that takes CAP_NET_RAW",
		 g_strerror(result));
	tap_thread_free(tap_thread);
	return NULL;
}

void tap_thread_stop(struct tap_thread *tap_thread)
{
	if (!tap_thread || !tap_thread->is_running)
		return;
	SHARED_STORE(tap_thread->stopping, true);
	pthread_join(tap_thread->thread, NULL);
	tap_thread->is_running = false;
}

void tap_thread_free(struct tap_thread *tap_thread)
{
	if (!tap_thread)
		return;
	tap_thread_stop(tap_thread);
	for (struct rte_mbuf *mbuf; tap_thread_collect(tap_thread, &mbuf, 1);)
		rte_pktmbuf_free(mbuf);
	FOR_EACH(ring, tap_thread->inbound, PUNT_CLASS_COUNT)
		free(*ring);
	free(tap_thread->outbound);
	if (tap_thread->vrf_socket >= 0)
		close(tap_thread->vrf_socket);
	g_free(tap_thread);
}
