#include "capture_point.h"

#include <pcap/pcap.h>

#include "datapath/common/ring.h"

#define RECORDS 2048U /* shared out among the workers */
#define FEWEST_RECORDS 256U

struct watcher {
	enum watcher_mode mode;
	uint32_t device;
	struct bpf_program filter;
	struct rte_ring *empty;
	struct rte_ring *filled;
	struct trace_record *records;
	struct trace_record *oldest; /* out of `filled`, but not yet given back */
	uint64_t missed;
} __rte_cache_aligned;

struct watcher *watcher_new(enum watcher_mode mode, uint32_t device, const char *filter,
			    unsigned workers, char **error)
{
	pcap_t *compiler = pcap_open_dead(DLT_EN10MB, TRACE_SNAP_LEN);
	struct bpf_program program;
	bool compiled = pcap_compile(compiler, &program, filter, 1, PCAP_NETMASK_UNKNOWN) == 0;

	if (!compiled)
		*error = g_strdup_printf("filter \"%s\": %s; see pcap-filter(7)", filter,
					 pcap_geterr(compiler));
	pcap_close(compiler);
	if (!compiled)
		return NULL;

	unsigned records = MAX(RECORDS / rte_align32pow2(workers), FEWEST_RECORDS);
	struct watcher *watcher = g_aligned_alloc(1, sizeof(*watcher), _Alignof(struct watcher));

	*watcher = (struct watcher){
		.mode = mode,
		.device = device,
		.filter = program,
		.empty = ring_new(sizeof(void *), records, RING_F_SP_ENQ | RING_F_SC_DEQ),
		.filled = ring_new(sizeof(void *), records, RING_F_SP_ENQ | RING_F_SC_DEQ),
		.records = g_new(struct trace_record, records - 1)};
	for (unsigned i = 0; i < records - 1; i++)
		rte_ring_enqueue(watcher->empty, &watcher->records[i]);
	return watcher;
}

void watcher_free(struct watcher *watcher)
{
	pcap_freecode(&watcher->filter);
	free(watcher->empty);
	free(watcher->filled);
	g_free(watcher->records);
	g_aligned_free(watcher);
}

const struct trace_record *watcher_oldest(struct watcher *watcher)
{
	if (!watcher->oldest)
		rte_ring_dequeue(watcher->filled, (void **)&watcher->oldest);
	return watcher->oldest;
}

void watcher_give_back(struct watcher *watcher)
{
	rte_ring_enqueue(watcher->empty, g_steal_pointer(&watcher->oldest));
}

uint64_t watcher_missed(const struct watcher *watcher)
{
	return __atomic_load_n(&watcher->missed, __ATOMIC_RELAXED);
}

static struct trace_record *empty_record(struct watcher *watcher)
{
	void *record;

	if (rte_ring_dequeue(watcher->empty, &record) == 0)
		return record;
	__atomic_store_n(&watcher->missed, watcher->missed + 1, __ATOMIC_RELAXED);
	return NULL;
}

static bool matches(const struct watcher *watcher, unsigned device, const struct rte_mbuf *mbuf)
{
	return (watcher->device == WATCH_ANY_DEVICE || watcher->device == device) &&
	       bpf_filter(watcher->filter.bf_insns, rte_pktmbuf_mtod(mbuf, const u_char *),
			  mbuf->pkt_len, mbuf->data_len);
}

static void fill(struct trace_record *record, unsigned device, const struct rte_mbuf *mbuf,
		 uint64_t now)
{
	unsigned size = MIN(mbuf->pkt_len, TRACE_SNAP_LEN);
	const void *frame = rte_pktmbuf_read(mbuf, 0, size, record->frame);

	if (frame && frame != record->frame)
		memcpy(record->frame, frame, size);
	record->time = now;
	record->device = device;
	record->len = mbuf->pkt_len;
	record->outbound = false;
	story_begin(&record->story);
}

static void capture(struct watcher *watcher, unsigned device, const struct rte_mbuf *mbuf,
		    uint64_t now, bool outbound, enum drop_reason drop)
{
	struct trace_record *record = empty_record(watcher);

	if (!record)
		return;
	fill(record, device, mbuf, now);
	record->outbound = outbound;
	record->story.drop = drop;
	rte_ring_enqueue(watcher->filled, record);
}

unsigned watcher_inbound(const struct watcher_set *set, unsigned device,
			 const struct rte_mbuf *mbuf, uint64_t now, bool is_oam,
			 struct trace_record *traced)
{
	unsigned listeners = 0;

	for (unsigned i = 0; i < set->count; i++) {
		enum watcher_mode mode = set->watchers[i]->mode;

		if ((mode == WATCH_OAM && !is_oam) || !matches(set->watchers[i], device, mbuf))
			continue;
		if (mode == WATCH_CAPTURE || mode == WATCH_OAM)
			capture(set->watchers[i], device, mbuf, now, false, DROP_NONE);
		else
			listeners |= 1U << i;
	}
	if (listeners)
		fill(traced, device, mbuf, now);
	return listeners;
}

void watcher_publish(const struct watcher_set *set, unsigned listeners,
		     const struct trace_record *traced)
{
	for (unsigned i = 0; i < set->count; i++) {
		struct watcher *watcher = set->watchers[i];

		if (!(listeners >> i & 1) ||
		    (watcher->mode == WATCH_DROPS && traced->story.drop == DROP_NONE))
			continue;

		struct trace_record *record = empty_record(watcher);

		if (!record)
			continue;
		memcpy(record, traced,
		       offsetof(struct trace_record, story.text) + traced->story.length + 1);
		memcpy(record->frame, traced->frame, MIN(traced->len, TRACE_SNAP_LEN));
		rte_ring_enqueue(watcher->filled, record);
	}
}

void watcher_outbound(const struct watcher_set *set, unsigned device, const struct rte_mbuf *mbuf,
		      uint64_t now, enum drop_reason drop)
{
	enum watcher_mode mode = drop == DROP_NONE ? WATCH_CAPTURE : WATCH_DROPS;

	for (unsigned i = 0; i < set->count; i++)
		if (set->watchers[i]->mode == mode && matches(set->watchers[i], device, mbuf))
			capture(set->watchers[i], device, mbuf, now, true, drop);
}
