#include "search.h"

#include "base/basics.h"

#define MAX_TRIALS 64
#define MAX_STALLS 3      /* trials in which the generator got no further than before */
#define FEWEST_FRAMES 200 /* a trial with fewer could pass by luck */
#define LOW_SHARE 0.001   /* of the first trial's rate */

const double trial_percentiles[5] = {50, 90, 99, 99.9, 100};

struct trials {
	struct trial_result results[MAX_TRIALS];
	size_t count;
};

uint64_t trial_sent(const struct trial_result *result)
{
	return result->sent[FORWARD] + result->sent[REVERSE];
}

uint64_t trial_received(const struct trial_result *result)
{
	return result->received[FORWARD] + result->received[REVERSE];
}

double trial_loss_of(const struct trial_result *result, unsigned direction)
{
	uint64_t sent = result->sent[direction], received = result->received[direction];

	return sent > received ? (double)(sent - received) / (double)sent : 0;
}

double trial_loss(const struct trial_result *result)
{
	return MAX(trial_loss_of(result, FORWARD), trial_loss_of(result, REVERSE));
}

static bool passes(const struct trial_result *result, double loss)
{
	return trial_received(result) && trial_loss(result) <= loss;
}

static double rate_of(const struct trial_result *result)
{
	return result->fell_short ? result->offered : result->wanted;
}

static bool run_at(const struct search *search, double rate, struct trial_result *result)
{
	return search->run(search->context, &(struct trial_load){rate, search->seconds}, result);
}

/* Whether a search should give up after a failed trial. `top` is the rate that it began with. */
static bool is_too_slow(const struct trial_result *failed, double top)
{
	return failed->sent[FORWARD] < FEWEST_FRAMES ||
	       (rate_of(failed) <= LOW_SHARE * top &&
		(failed->sent[FORWARD] < 10ULL * FEWEST_FRAMES || !trial_received(failed)));
}

/* Bisects between the fastest trial that passed and the slowest above it that failed. */
static bool bisect(const struct search *search, struct trials *trials, double loss,
		   struct trial_result *best)
{
	for (unsigned stalls = 0;;) {
		const struct trial_result *passed = NULL, *failed = NULL;

		FOR_EACH(trial, trials->results, trials->count)
			if (passes(trial, loss) && (!passed || rate_of(trial) > rate_of(passed)))
				passed = trial;

		double low = passed ? rate_of(passed) : 0;

		FOR_EACH(trial, trials->results, trials->count)
			if ((!passed || rate_of(trial) > low) &&
			    (!failed || rate_of(trial) < rate_of(failed)))
				failed = trial;
		*best = *(passed ?: failed ?: trials->results);
		best->has_failed = !passed;
		best->is_generator_limit =
			passed && (failed ? stalls == MAX_STALLS : passed->fell_short);
		if (!failed || trials->count == MAX_TRIALS || stalls == MAX_STALLS ||
		    (passed ? rate_of(failed) - low <= search->precision * rate_of(failed)
			    : is_too_slow(failed, rate_of(trials->results))))
			return true;

		struct trial_result *next = &trials->results[trials->count++];

		if (!run_at(search, (low + rate_of(failed)) / 2, next))
			return false;
		stalls += passed && next->fell_short && rate_of(next) <= low;
	}
}

/* Runs final trials at the rate that was found, and ever further below it until one passes. */
static bool confirm(const struct search *search, double loss, double top, struct trial_result *best)
{
	double rate = best->wanted, step = search->precision;
	bool is_generator_limit = best->is_generator_limit;

	while (search->final_seconds && !best->has_failed) {
		if (!search->run(search->context, &(struct trial_load){rate, search->final_seconds},
				 best))
			return false;
		if (passes(best, loss)) {
			best->is_confirmed = true;
			best->is_generator_limit = is_generator_limit;
			break;
		}
		best->has_failed = is_too_slow(best, top);
		is_generator_limit = false;
		rate = rate_of(best) * (1 - step);
		step = MIN(2 * step, 0.5);
	}
	return true;
}

bool search_rates(const struct search *search, struct trial_result *no_drop,
		  struct trial_result *partial)
{
	struct trials trials = {.count = 1};

	if (!run_at(search, search->ceiling, trials.results) ||
	    !bisect(search, &trials, search->loss, partial) || !bisect(search, &trials, 0, no_drop))
		return false;

	double top = rate_of(trials.results);

	if (!confirm(search, 0, top, no_drop))
		return false;
	if ((no_drop->has_failed || rate_of(partial) > rate_of(no_drop)) &&
	    !confirm(search, search->loss, top, partial))
		return false;
	/* A trial with no loss is within any allowed loss too. */
	if (!no_drop->has_failed && (partial->has_failed || rate_of(no_drop) >= rate_of(partial)))
		*partial = *no_drop;
	return true;
}

unsigned search_loss_curve(const struct search *search, struct trial_result results[LOSS_STEPS])
{
	unsigned count = 0;

	for (unsigned clean = 0; count < LOSS_STEPS && clean < 2; count++) {
		double rate = count ? rate_of(results) * (LOSS_STEPS - count) / LOSS_STEPS
				    : search->ceiling;

		if (!run_at(search, rate, &results[count]))
			return 0;
		clean = trial_loss(&results[count]) ? 0 : clean + 1;
	}
	results->is_generator_limit = results->fell_short && passes(results, 0);
	return count;
}

bool search_back_to_back(const struct search *search, struct trial_result *whole,
			 struct trial_result *longest)
{
	struct trial_result burst;

	if (!run_at(search, search->ceiling, whole))
		return false;
	*longest = *whole;
	longest->has_failed = !passes(whole, 0);
	for (uint64_t high = whole->sent[FORWARD], low = longest->has_failed ? 0 : high;
	     high - low > 1 && (double)(high - low) > search->precision * (double)high;) {
		uint64_t frames = (low + high) / 2;

		if (!search->run(search->context,
				 &(struct trial_load){search->ceiling, search->seconds, frames},
				 &burst))
			return false;
		burst.has_failed = !passes(&burst, 0);
		if (burst.has_failed)
			high = frames;
		else
			low = frames;
		if (!burst.has_failed || longest->has_failed)
			*longest = burst;
	}
	longest->is_generator_limit = whole->fell_short && passes(whole, 0);
	return true;
}
