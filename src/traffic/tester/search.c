#include "search.h"

#include <stddef.h>

#define MAX_TRIALS 64
#define LOWEST_SHARE 0.001 /* of the first trial's rate; below it, no rate is taken to pass */

const double trial_percentiles[5] = {50, 90, 99, 99.9, 100};

struct trials {
	struct trial_result results[MAX_TRIALS];
	size_t count;
};

double trial_loss(const struct trial_result *result)
{
	return result->sent > result->received
		       ? (double)(result->sent - result->received) / (double)result->sent
		       : 0;
}

static double rate_of(const struct trial_result *result)
{
	return result->wanted && !result->generator_limited ? result->wanted : result->offered;
}

/* Bisects between the fastest trial that passed and the slowest above it that failed. */
static bool find(const struct search *search, struct trials *trials, double loss,
		 struct trial_result *best)
{
	for (;;) {
		double low = 0, high = 0, top = rate_of(&trials->results[0]);

		*best = (struct trial_result){0};
		for (size_t i = 0; i < trials->count; i++)
			if (trial_loss(&trials->results[i]) <= loss &&
			    rate_of(&trials->results[i]) > low) {
				*best = trials->results[i];
				low = rate_of(best);
			}
		for (size_t i = 0; i < trials->count; i++) {
			double rate = rate_of(&trials->results[i]);

			if (rate > low && (!high || rate < high))
				high = rate;
		}
		if (high - low <= search->precision * high || high <= LOWEST_SHARE * top ||
		    trials->count == MAX_TRIALS)
			return true;
		if (!search->run(search->context, (low + high) / 2, 0,
				 &trials->results[trials->count++]))
			return false;
		/* Asking for more again would only repeat this trial. */
		if (trials->results[trials->count - 1].generator_limited &&
		    rate_of(&trials->results[trials->count - 1]) <= low) {
			best->generator_limited = true;
			return true;
		}
	}
}

bool search_rates(const struct search *search, struct trial_result *no_drop,
		  struct trial_result *partial)
{
	struct trials trials = {.count = 1};

	if (!search->run(search->context, search->ceiling, 0, &trials.results[0]) ||
	    !find(search, &trials, search->loss, partial) || !find(search, &trials, 0, no_drop))
		return false;
	/* A pause of the generator may have ended the first search early. */
	if (rate_of(no_drop) > rate_of(partial))
		*partial = *no_drop;
	return true;
}

unsigned search_loss_curve(const struct search *search, struct trial_result results[LOSS_STEPS])
{
	unsigned count = 0;

	for (unsigned clean = 0; count < LOSS_STEPS && clean < 2; count++) {
		double rate = count ? rate_of(results) * (LOSS_STEPS - count) / LOSS_STEPS
				    : search->ceiling;

		if (!search->run(search->context, rate, 0, &results[count]))
			return 0;
		clean = trial_loss(&results[count]) ? 0 : clean + 1;
	}
	return count;
}

bool search_back_to_back(const struct search *search, struct trial_result *longest)
{
	struct trial_result whole, burst;

	if (!search->run(search->context, search->ceiling, 0, &whole))
		return false;
	*longest = trial_loss(&whole) ? (struct trial_result){0} : whole;
	for (uint64_t low = longest->sent, high = whole.sent;
	     high - low > 1 && (double)(high - low) > search->precision * (double)high;) {
		uint64_t frames = (low + high) / 2;

		if (!search->run(search->context, search->ceiling, frames, &burst))
			return false;
		if (trial_loss(&burst)) {
			high = frames;
		} else {
			low = frames;
			*longest = burst;
		}
	}
	/* A short burst is over before its rate can be told. */
	longest->generator_limited = whole.generator_limited;
	return true;
}
