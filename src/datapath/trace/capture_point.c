#include "capture_point.h"

#include <pcap/pcap.h>

#include "datapath/common/ring.h"

#define RECORDS 2048U /* shared out among the workers */
#define FEWEST_RECORDS 256U

struct capture_point {
	enum capture_mode mode;
	uint32_t device;
	struct bpf_program filter;
	struct rte_ring *empty;
	struct rte_ring *filled;
	struct trace_record *records;
	struct trace_record *oldest; /* taken out of `filled`, but not yet released */
	uint64_t missed;
} __rte_cache_aligned;

struct capture_point *capture_point_new(enum capture_mode mode, uint32_t device, const char *filter,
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
	struct capture_point *point =
		g_aligned_alloc(1, sizeof(*point), _Alignof(struct capture_point));

	*point = (struct capture_point){
		.mode = mode,
		.device = device,
		.filter = program,
		.empty = ring_new(sizeof(void *), records, RING_F_SP_ENQ | RING_F_SC_DEQ),
		.filled = ring_new(sizeof(void *), records, RING_F_SP_ENQ | RING_F_SC_DEQ),
		.records = g_new(struct trace_record, records - 1)};
	for (unsigned i = 0; i < records - 1; i++)
		rte_ring_enqueue(point->empty, &point->records[i]);
	return point;
}

void capture_point_free(struct capture_point *point)
{
	pcap_freecode(&point->filter);
	free(point->empty);
	free(point->filled);
	g_free(point->records);
	g_aligned_free(point);
}

const struct trace_record *capture_point_oldest(struct capture_point *point)
{
	if (!point->oldest)
		rte_ring_dequeue(point->filled, (void **)&point->oldest);
	return point->oldest;
}

void capture_point_release(struct capture_point *point)
{
	rte_ring_enqueue(point->empty, g_steal_pointer(&point->oldest));
}

uint64_t capture_point_missed(const struct capture_point *point)
{
	return __atomic_load_n(&point->missed, __ATOMIC_RELAXED);
}

static struct trace_record *empty_record(struct capture_point *point)
{
	void *record;

	if (rte_ring_dequeue(point->empty, &record) == 0)
		return record;
	__atomic_store_n(&point->missed, point->missed + 1, __ATOMIC_RELAXED);
	return NULL;
}

static bool matches(const struct capture_point *point, unsigned device, const struct rte_mbuf *mbuf)
{
	return (point->device == CAPTURE_ANY_DEVICE || point->device == device) &&
	       bpf_filter(point->filter.bf_insns, rte_pktmbuf_mtod(mbuf, const u_char *),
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
	trace_begin(&record->trace);
}

static void capture(struct capture_point *point, unsigned device, const struct rte_mbuf *mbuf,
		    uint64_t now, bool outbound, enum drop_reason drop)
{
	struct trace_record *record = empty_record(point);

	if (!record)
		return;
	fill(record, device, mbuf, now);
	record->outbound = outbound;
	record->trace.drop = drop;
	rte_ring_enqueue(point->filled, record);
}

unsigned capture_inbound(const struct capture_points *set, unsigned device,
			 const struct rte_mbuf *mbuf, uint64_t now, bool is_oam,
			 struct trace_record *traced)
{
	unsigned listeners = 0;

	for (unsigned i = 0; i < set->count; i++) {
		enum capture_mode mode = set->capture_points[i]->mode;

		if ((mode == CAPTURE_OAM && !is_oam) ||
		    !matches(set->capture_points[i], device, mbuf))
			continue;
		if (mode == CAPTURE_FRAMES || mode == CAPTURE_OAM)
			capture(set->capture_points[i], device, mbuf, now, /*outbound=*/false,
				DROP_NONE);
		else
			listeners |= 1U << i;
	}
	if (listeners)
		fill(traced, device, mbuf, now);
	return listeners;
}

void capture_publish_trace(const struct capture_points *set, unsigned listeners,
			   const struct trace_record *traced)
{
	for (unsigned i = 0; i < set->count; i++) {
		struct capture_point *point = set->capture_points[i];

		if (!(listeners >> i & 1) ||
		    (point->mode == CAPTURE_DROPS && traced->trace.drop == DROP_NONE))
			continue;

		struct trace_record *record = empty_record(point);

		if (!record)
			continue;
		memcpy(record, traced,
		       offsetof(struct trace_record, trace.text) + traced->trace.length + 1);
		memcpy(record->frame, traced->frame, MIN(traced->len, TRACE_SNAP_LEN));
		rte_ring_enqueue(point->filled, record);
	}
}

void capture_outbound(const struct capture_points *set, unsigned device,
		      const struct rte_mbuf *mbuf, uint64_t now, enum drop_reason drop)
{
	enum capture_mode mode = drop == DROP_NONE ? CAPTURE_FRAMES : CAPTURE_DROPS;

	for (unsigned i = 0; i < set->count; i++)
		if (set->capture_points[i]->mode == mode &&
		    matches(set->capture_points[i], device, mbuf))
			capture(set->capture_points[i], device, mbuf, now, /*outbound=*/true, drop);
}
