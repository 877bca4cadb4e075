/* Counts signed 32-bit values, such as delays, each to within one part in 256. */
#pragma once

#include "datapath/common/headers.h"

#define HISTOGRAM_FINE_BITS 7
#define HISTOGRAM_HALF ((33 - HISTOGRAM_FINE_BITS) << HISTOGRAM_FINE_BITS)

/* The buckets are in the order of their values, with the negative ones in the lower half. */
struct histogram {
	uint64_t buckets[2 * HISTOGRAM_HALF];
};

ALWAYS_INLINE void histogram_add(struct histogram *histogram, int32_t value)
{
	uint32_t size = value < 0 ? -(uint32_t)value : (uint32_t)value;
	unsigned shift = MAX(g_bit_storage(size), HISTOGRAM_FINE_BITS + 1) -
			 (HISTOGRAM_FINE_BITS + 1),
		 from_zero = (shift << HISTOGRAM_FINE_BITS) + (size >> shift);

	histogram->buckets[value < 0 ? HISTOGRAM_HALF - from_zero : HISTOGRAM_HALF + from_zero]++;
}

void histogram_merge(struct histogram *sum, const struct histogram *other);
/* Percentile 0 is the least value. Both functions return NAN if nothing was counted. */
double histogram_percentile(const struct histogram *histogram, double percentile);
double histogram_mean(const struct histogram *histogram);
