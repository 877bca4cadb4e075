/* What a test frame carries in its last bytes. */
#pragma once

#include <rte_cycles.h>

#include "datapath/common/checksum.h"
#include "traffic/workloads/workload.h"

#define TAG_TICK_BITS 4 /* a tick is 16 cycles, so 32 bits of them last many seconds */

struct WIRE tag {
	uint32_t sequence; /* of its sender */
	uint32_t ticks;
	uint32_t frame : 24; /* its index */
	uint32_t sender : 8;
	uint16_t stream;  /* differs for each trial and direction */
	uint16_t balance; /* see tag_write() */
};
_Static_assert(sizeof(struct tag) == WORKLOAD_TAG_ROOM, "the tag fits every workload");

ALWAYS_INLINE uint32_t tag_ticks(uint64_t cycles)
{
	return cycles >> TAG_TICK_BITS;
}

ALWAYS_INLINE uint16_t tag_sum(const void *place)
{
	const uint8_t *b = place;

	return checksum_fold((uint64_t)load32(b) + load32(b + 4) + load32(b + 8) + load32(b + 12));
}

/*
 * Writes a tag that has the same sum as the bytes it replaces, so that checksums stay right
 * (RFC 1071).
 */
ALWAYS_INLINE void tag_write(void *place, struct tag tag, const void *replaced)
{
	tag.balance = checksum_fold((uint32_t)tag_sum(replaced) + (uint16_t)~tag_sum(&tag));
	memcpy(place, &tag, sizeof(tag));
}

/* Whether a tag still adds up to the bytes that it replaced. Ones' complement has two zeros. */
ALWAYS_INLINE bool tag_is_intact(const struct tag *tag, const void *replaced)
{
	return tag_sum(tag) % UINT16_MAX == tag_sum(replaced) % UINT16_MAX;
}
