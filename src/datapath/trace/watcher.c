#include "watcher.h"

#include <pcap/pcap.h>

#include "datapath/ring.h"

#define RECORDS 2048U /* shared out among the workers */
#define FEWEST_RECORDS 256U

struct tap {
	enum tap_mode mode;
	uint32_t device;
	struct bpf_program filter;
	struct rte_ring *empty;
	struct rte_ring *filled;
	struct tap_record *records;
	struct tap_record *oldest; /* out of `filled`, but not yet given back */
	uint64_t missed;
} __rte_cache_aligned;

struct tap *tap_new(enum tap_mode mode, uint32_t device, const char *filter, unsigned workers,
		    char **error)
{
	pcap_t *compiler = pcap_open_dead(DLT_EN10MB, TAP_SNAP_LEN);
	struct bpf_program program;
	bool compiled = pcap_compile(compiler, &program, filter, 1, PCAP_NETMASK_UNKNOWN) == 0;

	if (!compiled)
		*error = g_strdup_printf("filter \"%s\": %s; see pcap-filter(7)", filter,
					 pcap_geterr(compiler));
	pcap_close(compiler);
	if (!compiled)
		return NULL;

	unsigned records = MAX(RECORDS / rte_align32pow2(workers), FEWEST_RECORDS);
	struct tap *tap = g_aligned_alloc(1, sizeof(*tap), _Alignof(struct tap));

	*tap = (struct tap){
		.mode = mode,
		.device = device,
		.filter = program,
		.empty = ring_new(sizeof(void *), records, RING_F_SP_ENQ | RING_F_SC_DEQ),
		.filled = ring_new(sizeof(void *), records, RING_F_SP_ENQ | RING_F_SC_DEQ),
		.records = g_new(struct tap_record, records - 1)};
	for (unsigned i = 0; i < records - 1; i++)
		rte_ring_enqueue(tap->empty, &tap->records[i]);
	return tap;
}

void tap_free(struct tap *tap)
{
	pcap_freecode(&tap->filter);
	free(tap->empty);
	free(tap->filled);
	g_free(tap->records);
	g_aligned_free(tap);
}

const struct tap_record *tap_oldest(struct tap *tap)
{
	if (!tap->oldest)
		rte_ring_dequeue(tap->filled, (void **)&tap->oldest);
	return tap->oldest;
}

void tap_give_back(struct tap *tap)
{
	rte_ring_enqueue(tap->empty, g_steal_pointer(&tap->oldest));
}

uint64_t tap_missed(const struct tap *tap)
{
	return __atomic_load_n(&tap->missed, __ATOMIC_RELAXED);
}

static struct tap_record *empty_record(struct tap *tap)
{
	void *record;

	if (rte_ring_dequeue(tap->empty, &record) == 0)
		return record;
	__atomic_store_n(&tap->missed, tap->missed + 1, __ATOMIC_RELAXED);
	return NULL;
}

static bool matches(const struct tap *tap, unsigned device, const struct rte_mbuf *mbuf)
{
	return (tap->device == TAP_ANY_DEVICE || tap->device == device) &&
	       bpf_filter(tap->filter.bf_insns, rte_pktmbuf_mtod(mbuf, const u_char *),
			  mbuf->pkt_len, mbuf->data_len);
}

static void fill(struct tap_record *record, unsigned device, const struct rte_mbuf *mbuf,
		 uint64_t now)
{
	unsigned size = MIN(mbuf->pkt_len, TAP_SNAP_LEN);
	const void *frame = rte_pktmbuf_read(mbuf, 0, size, record->frame);

	if (frame && frame != record->frame)
		memcpy(record->frame, frame, size);
	record->time = now;
	record->device = device;
	record->len = mbuf->pkt_len;
	record->outbound = false;
	record->drop = DROP_NONE;
	record->story_len = 0;
	record->story[0] = '\0';
}

static void capture(struct tap *tap, unsigned device, const struct rte_mbuf *mbuf, uint64_t now,
		    bool outbound, enum drop_reason drop)
{
	struct tap_record *record = empty_record(tap);

	if (!record)
		return;
	fill(record, device, mbuf, now);
	record->outbound = outbound;
	record->drop = drop;
	rte_ring_enqueue(tap->filled, record);
}

unsigned tap_inbound(const struct tap_set *set, unsigned device, const struct rte_mbuf *mbuf,
		     uint64_t now, struct tap_record *story)
{
	unsigned listeners = 0;

	for (unsigned i = 0; i < set->count; i++) {
		if (!matches(set->taps[i], device, mbuf))
			continue;
		if (set->taps[i]->mode == TAP_CAPTURE)
			capture(set->taps[i], device, mbuf, now, false, DROP_NONE);
		else
			listeners |= 1U << i;
	}
	if (listeners)
		fill(story, device, mbuf, now);
	return listeners;
}

void tap_publish(const struct tap_set *set, unsigned listeners, const struct tap_record *story)
{
	for (unsigned i = 0; i < set->count; i++) {
		struct tap *tap = set->taps[i];

		if (!(listeners >> i & 1) || (tap->mode == TAP_DROPS && story->drop == DROP_NONE))
			continue;

		struct tap_record *record = empty_record(tap);

		if (!record)
			continue;
		memcpy(record, story, offsetof(struct tap_record, story) + story->story_len + 1);
		memcpy(record->frame, story->frame, MIN(story->len, TAP_SNAP_LEN));
		rte_ring_enqueue(tap->filled, record);
	}
}

void tap_outbound(const struct tap_set *set, unsigned device, const struct rte_mbuf *mbuf,
		  uint64_t now, enum drop_reason drop)
{
	enum tap_mode mode = drop == DROP_NONE ? TAP_CAPTURE : TAP_DROPS;

	for (unsigned i = 0; i < set->count; i++)
		if (set->taps[i]->mode == mode && matches(set->taps[i], device, mbuf))
			capture(set->taps[i], device, mbuf, now, true, drop);
}

void tap_note(struct tap_record *story, const char *format, ...)
{
	size_t room = sizeof(story->story) - story->story_len;
	va_list args;

	va_start(args, format);

	int length = vsnprintf(story->story + story->story_len, room, format, args);

	va_end(args);
	if (length >= 0 && (size_t)length + 2 <= room) {
		story->story_len += length;
		story->story[story->story_len++] = '\n';
	}
	story->story[story->story_len] = '\0';
}
