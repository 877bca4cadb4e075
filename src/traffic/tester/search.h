/*
 * The tests of RFC 2544 26, as series of trials. Rates are packets a second in each direction.
 * Nothing here knows how a trial is run, so a test can supply a simulated device.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
	FORWARD,
	REVERSE,
	DIRECTIONS
};

struct trial_load {
	double rate; /* 0 for as fast as possible */
	double seconds;
	uint64_t frames; /* in each direction, after which it ends early; 0 for no limit */
};

struct trial_result {
	double wanted;  /* the load's rate */
	double offered; /* what the generator managed */
	double seconds;
	uint64_t sent[DIRECTIONS];
	uint64_t received[DIRECTIONS]; /* right, and for the first time */
	uint64_t wrong;
	uint64_t duplicates;
	uint64_t reordered;
	uint64_t foreign; /* frames that were not of this trial */
	uint64_t missed;  /* frames that the tester's own ports dropped */
	/* Each delay is NAN if no frame gave one. */
	double latency_us[5]; /* at each of `trial_percentiles` */
	double least_latency_us;
	double mean_latency_us;
	double pdv_us;     /* RFC 8219 7.3.1 */
	double ipdv_us[3]; /* the least, the median and the most (RFC 8219 7.3.2) */
	double pause_us;   /* the generator's longest */
	unsigned queues;
	bool fell_short; /* the generator, of the rate that was wanted */

	/* A search sets these on the trial that it returns. */
	bool has_failed; /* no trial passed, and this is the least demanding one */
	bool is_confirmed;
	bool is_generator_limit; /* the device kept up with all that the generator could send */
};

extern const double trial_percentiles[5];

/* Over both directions. */
uint64_t trial_sent(const struct trial_result *result);
uint64_t trial_received(const struct trial_result *result);
/* The share that was lost in one direction, and in the direction that lost more. */
double trial_loss_of(const struct trial_result *result, unsigned direction);
double trial_loss(const struct trial_result *result);

/* Returns false to give the search up, and each search then returns false or 0. */
typedef bool trial_fn(void *context, const struct trial_load *load, struct trial_result *result);

struct search {
	trial_fn *run;
	void *context;
	double ceiling;   /* the line rate, or 0 */
	double precision; /* as a share of the rate */
	double loss;      /* the share that the partial-drop rate allows */
	double seconds;
	double final_seconds; /* of the trial that confirms a rate (RFC 2544 24); 0 for none */
};

/* RFC 2544 26.1: the fastest trial with no loss (NDR), and the fastest within `loss` (PDR). */
bool search_rates(const struct search *search, struct trial_result *no_drop,
		  struct trial_result *partial);

/* RFC 2544 26.3: from the highest rate down in tenths, until two trials lose nothing. */
#define LOSS_STEPS 10
unsigned search_loss_curve(const struct search *search, struct trial_result results[LOSS_STEPS]);

/* RFC 2544 26.4: the longest burst with no loss. `whole` is a full trial at the bursts' rate. */
bool search_back_to_back(const struct search *search, struct trial_result *whole,
			 struct trial_result *longest);
