/* The tests of RFC 2544 26, as series of trials. Rates are packets a second. */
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
	double pause_us; /* the generator's longest */
	unsigned queues;
	bool generator_limited;
};

/* The percentiles in `latency_us`. */
extern const double trial_percentiles[5];

double trial_loss(const struct trial_result *result);

/* Sends for a trial's time, or `most` frames if that is not 0. Returns false to give up. */
typedef bool trial_fn(void *context, double rate, uint64_t most, struct trial_result *result);

struct search {
	trial_fn *run;
	void *context;
	double ceiling;   /* the line rate, or 0 */
	double precision; /* as a share of the rate */
	double loss;      /* the share that the partial-drop rate allows */
};

/* 26.1. Each result is that of the fastest trial that passed; `sent` is 0 if none did. */
bool search_rates(const struct search *search, struct trial_result *no_drop,
		  struct trial_result *partial);

/* 26.3: in tenths of the highest rate, downwards until two lose nothing. Returns 0 to give up. */
#define LOSS_STEPS 10
unsigned search_loss_curve(const struct search *search, struct trial_result results[LOSS_STEPS]);

/* 26.4: the longest burst at the highest rate that loses nothing; `sent` is 0 if there is none. */
bool search_back_to_back(const struct search *search, struct trial_result *longest);
