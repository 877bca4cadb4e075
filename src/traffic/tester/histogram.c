#include "histogram.h"

#include <math.h>

#define BUCKETS (2 * HISTOGRAM_HALF)

static double middle_of(int bucket)
{
	unsigned from_zero = abs(bucket - HISTOGRAM_HALF),
		 shift = MAX(from_zero >> HISTOGRAM_FINE_BITS, 1) - 1;
	double width = 1ULL << shift,
	       size = (from_zero - (shift << HISTOGRAM_FINE_BITS)) * width + (width - 1) / 2;

	return bucket < HISTOGRAM_HALF ? -size : size;
}

static double count_of(const struct histogram *histogram)
{
	uint64_t count = 0;

	FOR_EACH(bucket, histogram->buckets, (size_t)BUCKETS)
		count += *bucket;
	return (double)count;
}

void histogram_merge(struct histogram *sum, const struct histogram *other)
{
	for (int i = 0; i < BUCKETS; i++)
		sum->buckets[i] += other->buckets[i];
}

double histogram_percentile(const struct histogram *histogram, double percentile)
{
	double wanted = count_of(histogram) * (percentile / 100), seen = 0;

	for (int i = 0; i < BUCKETS; i++) {
		seen += (double)histogram->buckets[i];
		if (seen && seen >= wanted)
			return middle_of(i);
	}
	return NAN;
}

double histogram_mean(const struct histogram *histogram)
{
	double sum = 0, count = count_of(histogram);

	for (int i = 0; i < BUCKETS; i++)
		sum += middle_of(i) * (double)histogram->buckets[i];
	return count ? sum / count : NAN;
}
