/*
 * Deferred counter updates for one burst. SIDs and policies count only packets that are not dropped
 * (RFC 8986 6). So each stage records what it saw, and the flush adds up the packets that are left.
 */
#pragma once

#include "datapath/common/headers.h"
#include "datapath/common/instance.h"
#include "vector/vector.h"

#define MAX_COUNTER_RECORDS 15 /* one for the receiving VLANs, and one for each stage */

enum record_kind {
	RECORD_VLAN_IN, /* counts a packet even if it is dropped later */
	RECORD_SID,
	RECORD_POLICY,
	RECORD_VLAN_OUT,
};

/*
 * What one stage has counted. It copies two whole arrays, so that its loop does no work for the
 * counters.
 */
struct counter_record {
	uint32_t
		/*
		 * A struct fib_interface, a FIB_SID entry, a FIB_ENCAP entry or a counter, by the
		 * kind.
		 */
		object[DATAPATH_BURST];
	uint32_t len[DATAPATH_BURST];
	packet_mask packets;
	enum record_kind kind;
} __attribute__((aligned(64)));

struct counter_batch {
	struct counter_record *end;
	struct counter_record vlans_out; /* of the kind RECORD_VLAN_OUT */
	struct counter_record records[MAX_COUNTER_RECORDS];
};

ALWAYS_INLINE struct counter_record *counter_batch_add(struct counter_batch *batch,
						       enum record_kind kind, packet_mask packets)
{
	struct counter_record *record = batch->end++;

	record->kind = kind;
	record->packets = packets;
	return record;
}

ALWAYS_INLINE uint32_t record_counter(const struct counter_record *record, enum record_kind kind,
				      size_t i)
{
	switch (kind) {
	case RECORD_VLAN_IN:
		return ((const struct fib_interface *)low_pointer(record->object[i]))->rx_counter;
	case RECORD_SID:
		return ((const struct fib_sid *)fib_pointer(record->object[i], FIB_SID))->counter;
	case RECORD_POLICY:
		return ((const struct fib_encap *)fib_pointer(record->object[i], FIB_ENCAP))
			->counter;
	default:
		return record->object[i];
	}
}

/* SIDs and policies count IP bytes, and so leave the Ethernet header out. */
ALWAYS_INLINE unsigned uncounted_bytes(enum record_kind kind)
{
	return kind == RECORD_SID || kind == RECORD_POLICY ? ETHER_SIZE : 0;
}

ALWAYS_INLINE void flush_each(packet_mask packets, enum density density,
			      struct fib_counter *counters, const struct counter_record *record,
			      enum record_kind kind)
{
	FOR_EACH_PACKET_AS(i, packets, density)
		counter_add(&counters[record_counter(record, kind, i)], 1,
			    record->len[i] - uncounted_bytes(kind));
}

/*
 * If all packets are for one counter, they are summed first, since additions in memory would wait
 * for one another.
 */
ALWAYS_INLINE void flush_record(struct fib_counter *counters, const struct counter_record *record,
				enum record_kind kind)
{
	packet_mask packets = record->packets;
	size_t first = mask_first(packets), count = mask_count(packets);

	if (packets & ~mask_equal(record->object, record->object[first]))
		DENSE_OR_SPARSE(flush_each, packets, counters, record, kind);
	else
		counter_add(&counters[record_counter(record, kind, first)], count,
			    values_sum(record->len, packets) - count * uncounted_bytes(kind));
}

static inline void counter_batch_flush(const struct counter_batch *batch,
				       struct fib_counter *counters)
{
	FOR_EACH(record, batch->records, batch->end - batch->records) {
		if (!record->packets)
			continue;
		if (record->kind == RECORD_SID)
			flush_record(counters, record, RECORD_SID);
		else if (record->kind == RECORD_POLICY)
			flush_record(counters, record, RECORD_POLICY);
		else
			flush_record(counters, record, RECORD_VLAN_IN);
	}
	if (batch->vlans_out.packets)
		flush_record(counters, &batch->vlans_out, RECORD_VLAN_OUT);
}
