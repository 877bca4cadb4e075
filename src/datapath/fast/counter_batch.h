/*
 * Deferred counter updates for one burst. SIDs and policies count only packets that are not dropped
 * (RFC 8986 6). So each stage records what it saw, and the flush adds up the packets that are left.
 */
#pragma once

#include "datapath/common/headers.h"
#include "datapath/common/instance.h"
#include "vector/vector.h"

/*
 * The most stages that one burst runs, each of which may make a record. It is enough for a push,
 * several of our own SIDs, and choices among segment lists and recursive next hops. Packets that
 * need more take the slow path.
 */
#define MAX_STAGES 14

/*
 * What one stage has counted. It copies two whole arrays, so that its loop does no work for the
 * counters.
 */
struct counter_record {
	uint32_t object[DATAPATH_BURST]; /* an entry of the `kind` */
	uint32_t len[DATAPATH_BURST];
	packet_mask packets;
	unsigned kind; /* FIB_SID or FIB_ENCAP */
} __attribute__((aligned(64)));

struct counter_batch {
	struct counter_record *end;
	struct counter_record records[MAX_STAGES];
};

ALWAYS_INLINE struct counter_record *counter_batch_add(struct counter_batch *batch, unsigned kind,
						       packet_mask packets)
{
	struct counter_record *record = batch->end++;

	record->kind = kind;
	record->packets = packets;
	return record;
}

ALWAYS_INLINE uint32_t record_counter(const struct counter_record *record, unsigned kind, size_t i)
{
	const void *object = fib_pointer(record->object[i], kind);

	return kind == FIB_SID ? ((const struct fib_sid *)object)->counter
			       : ((const struct fib_encap *)object)->counter;
}

/* SIDs and policies count IP bytes, and so leave the Ethernet header out. */
ALWAYS_INLINE void flush_each(packet_mask packets, enum density density,
			      struct fib_counter *counters, const struct counter_record *record,
			      unsigned kind)
{
#pragma GCC unroll 4
	FOR_EACH_PACKET_AS(i, packets, density)
		counter_add(&counters[record_counter(record, kind, i)], 1,
			    record->len[i] - ETHER_SIZE);
}

/*
 * If all packets are for one counter, they are summed first, since additions in memory would wait
 * for one another.
 */
ALWAYS_INLINE void flush_record(struct fib_counter *counters, const struct counter_record *record,
				unsigned kind)
{
	packet_mask packets = record->packets;
	size_t first = mask_first(packets), count = mask_count(packets);

	if (packets & ~mask_equal(record->object, record->object[first]))
		DENSE_OR_SPARSE(flush_each, packets, counters, record, kind);
	else
		counter_add(&counters[record_counter(record, kind, first)], count,
			    values_sum(record->len, packets) - count * ETHER_SIZE);
}

static inline void counter_batch_flush(const struct counter_batch *batch,
				       struct fib_counter *counters)
{
	FOR_EACH(record, batch->records, batch->end - batch->records) {
		if (!record->packets)
			continue;
		if (record->kind == FIB_SID)
			flush_record(counters, record, FIB_SID);
		else
			flush_record(counters, record, FIB_ENCAP);
	}
}
