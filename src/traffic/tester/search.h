/* The search for a device's throughput (RFC 2544 26.1). Rates are packets a second. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct trial_result {
	double wanted;  /* 0 for as fast as possible */
	double offered; /* what the generator managed */
	double seconds;
	uint64_t sent;
	uint64_t received; /* and right */
	uint64_t wrong;
	uint64_t reordered;
	uint64_t strangers; /* frames that were not ours */
	double latency_us[5];
	bool generator_limited;
};

/* The percentiles in `latency_us`. */
extern const double trial_percentiles[5];

double trial_loss(const struct trial_result *result);

/* Returns false to give the search up. */
typedef bool trial_fn(void *context, double rate, struct trial_result *result);

struct search {
	trial_fn *run;
	void *context;
	double ceiling;   /* the line rate, or 0 */
	double precision; /* as a share of the rate */
	double loss;      /* the share that the partial-drop rate allows */
};

/* Each result is that of the fastest trial that passed; `sent` is 0 if none did. */
bool search_rates(const struct search *search, struct trial_result *no_drop,
		  struct trial_result *partial);
