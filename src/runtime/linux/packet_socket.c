#include "packet_socket.h"

#include <errno.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#define SLOT_OVERHEAD 128 /* the kernel's header, Ethernet and tags */
#define SMALLEST_SLOT 2048U
#define SLOTS 2048
#define BLOCK_SIZE 65536
#define SEND_BUFFER (4 << 20)
#define SENT_AT_ONCE 64

static bool set(const struct kernel_queue *kernel_queue, int option, int value)
{
	return setsockopt(kernel_queue->descriptor, SOL_PACKET, option, &value, sizeof(value)) == 0;
}

/* A slot's size is a power of two, so that slots fill the blocks and follow one another. */
static bool map_ring(struct kernel_queue *kernel_queue)
{
	unsigned size = MAX(rte_align32pow2(kernel_queue->mtu + SLOT_OVERHEAD), SMALLEST_SLOT);
	struct tpacket_req request = {BLOCK_SIZE, SLOTS * size / BLOCK_SIZE, size, SLOTS};

	if (!set(kernel_queue, PACKET_VERSION, TPACKET_V2) ||
	    setsockopt(kernel_queue->descriptor, SOL_PACKET, PACKET_RX_RING, &request,
		       sizeof(request)))
		return false;

	void *ring = mmap(NULL, (size_t)SLOTS * size, PROT_READ | PROT_WRITE, MAP_SHARED,
			  kernel_queue->descriptor, 0);

	kernel_queue->ring = ring == MAP_FAILED ? NULL : ring;
	kernel_queue->slot_size = size;
	kernel_queue->next_slot = 0;
	return kernel_queue->ring;
}

/* Joins the fanout group. The kernel picks its number, so that it cannot be another program's. */
static bool join_group(const struct kernel_queue *kernel_queue, int *group)
{
	if (*group >= 0)
		return set(kernel_queue, PACKET_FANOUT, *group & UINT16_MAX);
	return set(kernel_queue, PACKET_FANOUT,
		   (PACKET_FANOUT_HASH | PACKET_FANOUT_FLAG_UNIQUEID) << 16) &&
	       getsockopt(kernel_queue->descriptor, SOL_PACKET, PACKET_FANOUT, group,
			  &(socklen_t){sizeof(*group)}) == 0;
}

bool packet_socket_open(struct kernel_queue *kernel_queue, struct packet_socket_options *options)
{
	struct sockaddr_ll address = {AF_PACKET, htobe16(ETH_P_ALL), options->interface};

	kernel_queue->descriptor = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (kernel_queue->descriptor < 0)
		return false;
	/* These two options only save time, so a failure is ignored. */
	set(kernel_queue, PACKET_IGNORE_OUTGOING, true);
	setsockopt(kernel_queue->descriptor, SOL_SOCKET, SO_SNDBUFFORCE, &(int){SEND_BUFFER},
		   sizeof(int));
	if (map_ring(kernel_queue) &&
	    set(kernel_queue, PACKET_QDISC_BYPASS, options->bypasses_qdisc) &&
	    bind(kernel_queue->descriptor, (struct sockaddr *)&address, sizeof(address)) == 0 &&
	    (!options->is_one_of_several || join_group(kernel_queue, &options->group)))
		return true;

	int cause = errno;

	packet_socket_close(kernel_queue);
	errno = cause;
	return false;
}

void packet_socket_close(struct kernel_queue *kernel_queue)
{
	if (kernel_queue->ring)
		munmap(g_steal_pointer(&kernel_queue->ring),
		       (size_t)SLOTS * kernel_queue->slot_size);
	close(kernel_queue->descriptor);
}

unsigned packet_socket_missed(const struct kernel_queue *kernel_queue)
{
	struct tpacket_stats stats = {0};

	getsockopt(kernel_queue->descriptor, SOL_PACKET, PACKET_STATISTICS, &stats,
		   &(socklen_t){sizeof(stats)});
	return stats.tp_drops;
}

/*
 * Copies a frame, and puts back the VLAN tag that the kernel has taken out. Returns its length, or
 * UINT_MAX if it does not fit.
 */
static unsigned copy_frame(const struct tpacket2_hdr *slot, struct rte_mbuf *mbuf)
{
	const uint8_t *frame = (const uint8_t *)slot + slot->tp_mac;
	unsigned tag_size = slot->tp_status & TP_STATUS_VLAN_VALID ? VLAN_TAG_SIZE : 0;
	uint8_t *to = rte_pktmbuf_mtod(mbuf, uint8_t *);
	struct vlan_ether_hdr *tagged = (struct vlan_ether_hdr *)to;

	if (slot->tp_snaplen < slot->tp_len || slot->tp_len + tag_size > rte_pktmbuf_tailroom(mbuf))
		return UINT_MAX;
	memcpy(to + tag_size, frame, slot->tp_len);
	if (tag_size) {
		memcpy(to, frame, 2 * sizeof(struct mac_addr));
		tagged->ether.type = htobe16(slot->tp_vlan_tpid);
		tagged->tag = htobe16(slot->tp_vlan_tci);
	}
	return slot->tp_len + tag_size;
}

uint16_t packet_socket_receive(uint16_t port G_GNUC_UNUSED, uint16_t queue G_GNUC_UNUSED,
			       struct rte_mbuf **mbufs, uint16_t count, uint16_t most,
			       void *context)
{
	struct kernel_queue *kernel_queue = context;

	for (unsigned left = most - count; left; left--) {
		struct tpacket2_hdr *slot =
			(void *)(kernel_queue->ring +
				 (size_t)kernel_queue->next_slot * kernel_queue->slot_size);
		const struct sockaddr_ll *from =
			(void *)((char *)slot + TPACKET_ALIGN(sizeof(*slot)));

		if (!(SHARED_LOAD(slot->tp_status) & TP_STATUS_USER))
			break;
		if (from->sll_pkttype != PACKET_OUTGOING) {
			if (!(mbufs[count] = rte_pktmbuf_alloc(kernel_queue->pool))) {
				kernel_queue_count(&kernel_queue->counts.no_buffer, 1);
				break;
			}
			count += kernel_queue_accept(kernel_queue, mbufs[count],
						     copy_frame(slot, mbufs[count]));
		}
		SHARED_STORE(slot->tp_status, TP_STATUS_KERNEL);
		kernel_queue->next_slot = (kernel_queue->next_slot + 1) % SLOTS;
	}
	return count;
}

/*
 * Whether frames of ours wait in the interface's qdisc or driver. If so, ENOBUFS means that it is
 * full. If not, it means that it will never take this frame, as when a veth's peer has a lower MTU.
 */
static bool has_backlog(const struct kernel_queue *kernel_queue)
{
	int bytes = 0;

	FOR_EACH(other, kernel_queue->first, kernel_queue->count)
		if (ioctl(other->descriptor, SIOCOUTQ, &bytes) == 0 && bytes)
			break;
	return bytes;
}

/* A frame that the kernel refuses for good is counted, and does not hold up the others. */
uint16_t packet_socket_send(uint16_t port G_GNUC_UNUSED, uint16_t queue G_GNUC_UNUSED,
			    struct rte_mbuf **mbufs, uint16_t count, void *context)
{
	struct kernel_queue *kernel_queue = context;
	struct mmsghdr messages[SENT_AT_ONCE];
	struct iovec frames[SENT_AT_ONCE];
	unsigned done = 0;

	count = MIN(count, SENT_AT_ONCE);
	for (unsigned i = 0; i < count; i++) {
		frames[i] = (struct iovec){rte_pktmbuf_mtod(mbufs[i], void *), mbufs[i]->data_len};
		messages[i] = (struct mmsghdr){{.msg_iov = &frames[i], .msg_iovlen = 1}};
	}
	/*
	 * After the interface has been down, the first call fails with ENETDOWN, although it is up
	 * again.
	 */
	for (bool may_be_stale = true; done < count; may_be_stale = false) {
		int sent = sendmmsg(kernel_queue->descriptor, messages + done, count - done, 0);

		if (sent < 0 &&
		    (errno == EAGAIN || (errno == ENOBUFS && has_backlog(kernel_queue))))
			break;
		if (sent < 0 && !(may_be_stale && errno == ENETDOWN)) {
			kernel_queue_count(&kernel_queue->counts.refused, 1);
			done++;
		}
		for (; sent > 0; sent--)
			kernel_queue_count(&kernel_queue->counts.tx_bytes, frames[done++].iov_len);
	}
	return done;
}
