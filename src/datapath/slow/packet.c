#include "packet.h"

#include "datapath/common/header_chain.h"
#include "datapath/common/tx.h"
#include "datapath/qos/classify.h"

/* Anybody can ask for an answer, so only this many a second of one worker's go first. */
#define CONTROL_ANSWER_RATE 2000
#define CONTROL_ANSWER_BURST 256

static uint8_t *scratch_of(const struct packet *pkt)
{
	return pkt->dp->scratch[pkt->level] + SCRATCH_HEADROOM;
}

static void release(struct packet *pkt)
{
	rte_pktmbuf_free(pkt->mbuf);
	pkt->mbuf = NULL;
}

void packet_to_scratch(struct packet *pkt)
{
	uint8_t *scratch = scratch_of(pkt);
	const void *bytes = pkt->mbuf->nb_segs > 1
				    ? rte_pktmbuf_read(pkt->mbuf, 0, pkt->len, scratch)
				    : pkt->data;

	if (bytes && bytes != scratch)
		memcpy(scratch, bytes, pkt->len);
	pkt->data = scratch;
	release(pkt);
}

_Static_assert(SCRATCH_HEADROOM >= (FIB_MAX_NESTING + 2) * (IP6_SIZE + CSID_SRH_MAX_BYTES),
	       "a scratch buffer has room for all that one visit pushes");

void packet_make_room(struct packet *pkt, unsigned size)
{
	if (pkt->mbuf && pkt->data - (uint8_t *)pkt->mbuf->buf_addr < size)
		packet_to_scratch(pkt);
}

uint8_t *packet_push(struct packet *pkt, unsigned size)
{
	packet_make_room(pkt, size);
	pkt->len += size;
	return pkt->data -= size;
}

bool packet_create(struct packet *pkt, struct datapath *dp, const struct packet *cause,
		   enum payload payload, unsigned len)
{
	*pkt = (struct packet){.dp = dp,
			       .len = len,
			       .payload = payload,
			       .vrf = cause ? cause->vrf : dp->fib->default_vrf,
			       .originated = true,
			       .hop_taken = true,
			       .level = cause ? cause->level + 1 : 0,
			       .trace = cause ? cause->trace : NULL};
	count_up(&dp->stats.originated, 1);
	if (pkt->level >= SCRATCH_LEVELS) {
		packet_drop(pkt, DROP_NESTING);
		return false;
	}
	pkt->data = scratch_of(pkt);
	return true;
}

static void flush_counts(struct packet *pkt)
{
	FOR_EACH(pending, pkt->pending_counts, pkt->pending_count)
		counter_add(&pkt->dp->counters[pending->counter], 1, pending->bytes);
	pkt->pending_count = 0;
}

void packet_count(struct packet *pkt, uint32_t counter, uint32_t bytes)
{
	if (pkt->pending_count == MAX_PENDING_COUNTS)
		flush_counts(pkt);
	pkt->pending_counts[pkt->pending_count++] = (struct pending_count){bytes, counter};
}

fib_entry packet_drop(struct packet *pkt, enum drop_reason reason)
{
	struct datapath *dp = pkt->dp;

	count_up(&dp->stats.drops[reason], 1);
	TRACE_LINE(pkt, "%sdropped: %s (%s)", pkt->level ? "that was " : "", drop_name(reason),
		   drop_meaning(reason));
	TRACE_STEP(pkt, STEP_DROPPED, .reason = reason);
	if (pkt->trace && pkt->level == 0)
		pkt->trace->drop = reason;
	if (pkt->ping_word)
		dp->options.notify(dp->options.context,
				   &(struct datapath_event){.kind = EVENT_PING_ANSWER,
							    .time = dp->now,
							    .ping_word = pkt->ping_word,
							    .drop = reason});
	release(pkt);
	return PACKET_DONE;
}

fib_entry packet_consume(struct packet *pkt)
{
	count_up(&pkt->dp->stats.consumed, 1);
	flush_counts(pkt);
	release(pkt);
	return PACKET_DONE;
}

bool packet_to_mbuf(struct packet *pkt)
{
	struct rte_mempool *pool = pkt->dp->options.pool;

	if (!pkt->mbuf) {
		pkt->mbuf = pool ? rte_pktmbuf_alloc(pool) : NULL;
		if (!pkt->mbuf || pkt->len > rte_pktmbuf_tailroom(pkt->mbuf)) {
			packet_drop(pkt, pkt->mbuf ? DROP_TOO_BIG : DROP_NO_BUFFER);
			return false;
		}
		pkt->data = memcpy(rte_pktmbuf_mtod(pkt->mbuf, void *), pkt->data, pkt->len);
	}
	pkt->mbuf->data_off = pkt->data - (uint8_t *)pkt->mbuf->buf_addr;
	pkt->mbuf->pkt_len = pkt->mbuf->data_len = pkt->len;
	return true;
}

struct rte_mbuf *packet_finish(struct packet *pkt, const struct fib_interface *interface)
{
	if (!SHARED_LOAD(interface->link->up)) {
		packet_drop(pkt, DROP_LINK_DOWN);
		return NULL;
	}
	if (interface->vlan) {
		push_vlan(packet_push(pkt, VLAN_TAG_SIZE) + VLAN_TAG_SIZE,
			  pkt->priority | interface->vlan);
		packet_count(pkt, interface->tx_counter, pkt->len);
	}
	if (!packet_to_mbuf(pkt))
		return NULL;

	struct rte_mbuf *mbuf = g_steal_pointer(&pkt->mbuf);

	TRACE_STEP(pkt, STEP_SENT, .port = interface);
	flush_counts(pkt);
	return mbuf;
}

static void trace_class(const struct packet *pkt, unsigned device, struct rte_mbuf *mbuf,
			bool is_control)
{
	uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
	const struct fib_shaper *shaper = frame_shaper(pkt->dp->fib, device, frame);
	const struct fib_interface *port =
		shaper ? fib_interface_at(pkt->dp->fib, device, shaper->vlan) : NULL;

	if (port)
		TRACE_LINE(pkt, "queued in class %s of %s",
			   shaper->names[is_control ? CONTROL_CLASS
						    : shaper->class_of[frame_dscp(frame,
										  mbuf->data_len)]],
			   port->name);
}

__attribute__((noinline)) static void send_traced_or_control(const struct packet *pkt,
							     const struct fib_interface *interface,
							     struct rte_mbuf *mbuf)
{
	struct datapath *dp = pkt->dp;
	bool goes_first =
		pkt->is_control &&
		(pkt->level == 0 || token_bucket_take(&dp->control_answers_full_at, dp->now,
						      CONTROL_ANSWER_RATE, CONTROL_ANSWER_BURST));

	if (pkt->trace)
		trace_class(pkt, interface->device, mbuf, goes_first);
	TRACE_LINE(pkt, "sent on %s to %s, %u bytes", interface->name,
		   mac_text(rte_pktmbuf_mtod(mbuf, struct mac_addr *)).text, mbuf->pkt_len);
	(goes_first ? tx_send_control : tx_send_frame)(dp, interface->device, mbuf);
}

fib_entry packet_transmit(struct packet *pkt, const struct fib_interface *interface)
{
	struct rte_mbuf *mbuf = packet_finish(pkt, interface);

	if (mbuf && UNLIKELY(pkt->trace || pkt->is_control))
		send_traced_or_control(pkt, interface, mbuf);
	else if (mbuf)
		tx_send_frame(pkt->dp, interface->device, mbuf);
	return PACKET_DONE;
}

fib_entry packet_transmit_to(struct packet *pkt, const struct fib_interface *interface,
			     const struct mac_addr *mac, uint16_t ether_type)
{
	if (pkt->len > interface->mtu)
		return packet_drop(pkt, DROP_TOO_BIG);

	struct ether_hdr header = {*mac, interface->mac, ether_type};

	memcpy(packet_push(pkt, ETHER_SIZE), &header, ETHER_SIZE);
	return packet_transmit(pkt, interface);
}

void packet_send_on(struct packet *pkt, fib_entry entry)
{
	pkt->dp->forward(pkt, entry);
}

uint64_t packet_flow(const struct packet *pkt)
{
	if (UNLIKELY(pkt->dp->options.one_flow))
		return 0;
	return pkt->flow ? pkt->flow : flow_hash(pkt->payload, pkt->data, pkt->len);
}

void packet_return_hop(struct packet *pkt)
{
	if (!pkt->hop_taken || pkt->originated || pkt->payload == PAYLOAD_ETHERNET)
		return;
	if (pkt->payload == PAYLOAD_IP4) {
		packet_ip4(pkt)->ttl++;
		ip4_set_checksum(packet_ip4(pkt));
	} else {
		packet_ip6(pkt)->hop_limit++;
	}
	pkt->hop_taken = false;
}

static void remove_insertion(struct packet *pkt)
{
	struct chain chain = chain_for_insertion(pkt->data);

	memcpy(packet_ip6(pkt)->dst, csid_entry((const void *)(pkt->data + chain.at), 0),
	       sizeof(struct csid_addr));
	packet_pull(pkt, pop_srh(packet_ip6(pkt), chain.link_at, chain.at));
}

unsigned packet_unwrap(struct packet *pkt)
{
	unsigned before = pkt->len;

	if (pkt->inner_len) {
		packet_pull(pkt, pkt->len - pkt->inner_len);
		pkt->payload = pkt->inner_payload;
	}
	pkt->inner_len = pkt->inner_room = 0;
	for (; pkt->insertions; pkt->insertions--)
		remove_insertion(pkt);
	return before - pkt->len;
}

void packet_trace_step(const struct packet *pkt, struct trace_step *step)
{
	step->data = pkt->data;
	step->len = pkt->len;
	step->level = pkt->level;
	if (pkt->trace->listen)
		pkt->trace->listen(pkt->trace->context, step);
}
