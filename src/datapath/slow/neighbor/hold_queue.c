#include "hold_queue.h"

#include "datapath/common/tx.h"
#include "datapath/slow/ip/icmp.h"

#define PER_NEIGHBOR 64
#define TIMEOUT (3 * NS_PER_SECOND)
#define POLL_INTERVAL (NS_PER_SECOND / 10000)

/*
 * The rate at which one worker may ask for new neighbors. A scan of a subnet beyond it costs only
 * drops.
 */
#define WANTED_RATE 2000
#define WANTED_BURST 256

static bool waits_for(const struct held_frame *held, const struct fib_interface *interface,
		      const struct ip_addr *neighbor)
{
	return held->device == interface->device && held->vlan == interface->vlan &&
	       ip_equal(&held->neighbor, neighbor);
}

static void make_room(struct datapath *dp)
{
	tx_drop_frame(dp, dp->held[0].device, dp->held[0].mbuf, DROP_NEIGHBOR_QUEUE);
	memmove(dp->held, dp->held + 1, --dp->held_count * sizeof(dp->held[0]));
}

fib_entry hold_for_neighbor(struct packet *pkt, const struct fib_interface *interface,
			    const struct ip_addr *neighbor, bool is_known)
{
	struct datapath *dp = pkt->dp;
	const struct fib_interface *from = pkt->ingress ? pkt->ingress : interface;
	unsigned waiting = 0;

	if (!is_known &&
	    !token_bucket_take(&dp->wanted_neighbors_full_at, dp->now, WANTED_RATE, WANTED_BURST))
		return packet_drop(pkt, DROP_NEIGHBOR_QUEUE);
	FOR_EACH(held, dp->held, dp->held_count)
		waiting += waits_for(held, interface, neighbor);
	if (waiting >= PER_NEIGHBOR)
		return packet_drop(pkt, DROP_NEIGHBOR_QUEUE);

	struct rte_mbuf *mbuf = packet_finish(pkt, interface);

	if (!mbuf)
		return PACKET_DONE;
	TRACE_LINE(pkt, "waits on %s for its neighbor", interface->name);
	if (dp->held_count == HELD_LIMIT)
		make_room(dp);
	dp->held[dp->held_count++] =
		(struct held_frame){.mbuf = mbuf,
				    .since = dp->now,
				    .neighbor = *neighbor,
				    .device = interface->device,
				    .vlan = interface->vlan,
				    .from_device = from->device,
				    .from_vlan = from->vlan,
				    .reports = !pkt->inner_len && !pkt->originated};
	if (!is_known)
		dp->options.notify(dp->options.context,
				   &(struct datapath_event){.kind = EVENT_NEIGHBOR_WANTED,
							    .time = dp->now,
							    .device = interface->device,
							    .vlan = interface->vlan,
							    .address = *neighbor});
	return PACKET_DONE;
}

static void give_up(struct datapath *dp, const struct held_frame *held)
{
	const struct fib_interface *from =
		fib_interface_at(dp->fib, held->from_device, held->from_vlan);
	unsigned at = ETHER_SIZE + (held->vlan ? VLAN_TAG_SIZE : 0);
	uint8_t *ip = rte_pktmbuf_mtod_offset(held->mbuf, uint8_t *, at);

	if (held->reports && from)
		icmp_report(&(struct packet){.dp = dp,
					     .data = ip,
					     .len = held->mbuf->pkt_len - at,
					     .payload = *ip >> 4 == 4 ? PAYLOAD_IP4 : PAYLOAD_IP6,
					     .vrf = from->vrf},
			    ERROR_NO_HOST, 0);
	tx_drop_frame(dp, held->device, held->mbuf, DROP_NO_NEIGHBOR);
}

void hold_poll(struct datapath *dp)
{
	if (dp->now < dp->next_poll)
		return;

	struct held_frame expired[HELD_LIMIT];
	unsigned kept = 0, expired_count = 0;

	dp->next_poll = dp->now + POLL_INTERVAL;
	FOR_EACH(held, dp->held, dp->held_count) {
		const struct fib_interface *interface =
			fib_interface_at(dp->fib, held->device, held->vlan);
		const struct fib_adjacency *adjacency =
			interface ? fib_neighbor(interface->link, held->neighbor.family,
						 held->neighbor.bytes)
				  : NULL;

		if (adjacency && SHARED_LOAD(adjacency->frame_limit)) {
			write_macs(rte_pktmbuf_mtod(held->mbuf, uint8_t *), adjacency);
			tx_send_frame(dp, held->device, held->mbuf);
		} else if (dp->now - held->since >= TIMEOUT) {
			expired[expired_count++] = *held;
		} else {
			dp->held[kept++] = *held;
		}
	}
	dp->held_count = kept;
	/*
	 * Errors are sent only now that the queue is consistent, since an error may itself have to
	 * be queued.
	 */
	FOR_EACH(held, expired, expired_count)
		give_up(dp, held);
	tx_flush(dp);
}

void hold_drain(struct datapath *dp)
{
	FOR_EACH(held, dp->held, dp->held_count)
		tx_drop_frame(dp, held->device, held->mbuf, DROP_SHUTDOWN);
	dp->held_count = 0;
}
