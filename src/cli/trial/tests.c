#include "tests.h"

#include <math.h>

const char *const latency_keys[] = {"p50_us", "p90_us", "p99_us", "p99.9_us", "max_us"};

struct tests {
	const struct plan *plan;
	const struct subject *subject;
	struct search search;
	json_t *rows;
	double throughput; /* the no-drop rate; NAN until it has been searched for */
};

/* Sets a number in a row. NAN becomes null. */
static void set(json_t *row, const char *key, double value)
{
	json_object_set_new(row, key, isnan(value) ? json_null() : json_real(value));
}

static void set_count(json_t *row, const char *key, uint64_t count)
{
	json_object_set_new(row, key, json_integer((json_int_t)count));
}

static double rate_found(const struct trial_result *result)
{
	return result->has_failed ? 0 : result->offered;
}

static double loss_percent(const struct trial_result *result)
{
	double sent = (double)trial_sent(result);

	return sent ? 100 * MAX(sent - (double)trial_received(result), 0) / sent : NAN;
}

/* These keys came after the first release, and so follow the others in a CSV file. */
static void add_details(json_t *row, const struct tests *t, const struct trial_result *r)
{
	static const char *const set_later[] = {
		"mpps_min",         "mpps_max",          "mpps_deviation",
		"loss_percent_min", "loss_percent_max",  "burst_min",
		"burst_max",        "implied_buffer_us", "buffer_us"};
	unsigned directions = t->plan->generator.tester.direction_count;

	set(row, "asked_bytes", t->subject->asked_bytes ? (double)t->subject->asked_bytes : NAN);
	set(row, "asked_mpps", r->wanted ? r->wanted / 1e6 : NAN);
	set(row, "offered_mpps", r->offered / 1e6);
	set(row, "seconds", r->seconds);
	json_object_set_new(row, "confirmed", json_boolean(r->is_confirmed));
	set_count(row, "duplicates", r->duplicates);
	set_count(row, "tester_missed", r->missed);
	set_count(row, "directions", directions);
	set(row, "forward_loss_percent", 100 * trial_loss_of(r, FORWARD));
	set(row, "reverse_loss_percent", directions > 1 ? 100 * trial_loss_of(r, REVERSE) : NAN);
	set(row, "min_us", r->least_latency_us);
	set(row, "mean_us", r->mean_latency_us);
	set(row, "pdv_us", r->pdv_us);
	set(row, "ipdv_min_us", r->ipdv_us[0]);
	set(row, "ipdv_median_us", r->ipdv_us[1]);
	set(row, "ipdv_max_us", r->ipdv_us[2]);
	set_count(row, "repeats", 1);
	FOR_EACH(key, set_later, G_N_ELEMENTS(set_later))
		set(row, *key, NAN);
}

static json_t *add_row(struct tests *t, const char *kind, const char *name,
		       const struct trial_result *r)
{
	const struct subject *subject = t->subject;
	double rate = rate_found(r);
	json_t *row = json_pack("{s:f, s:s, s:b}", "frame_bytes", subject->frame_bytes, "rate",
				kind, "found", trial_sent(r) && !r->has_failed);

	set(row, "mpps", rate / 1e6);
	set(row, "gbps", rate * subject->frame_bytes * 8 / 1e9);
	set(row, "line_percent", subject->line_rate ? 100 * rate / subject->line_rate : NAN);
	set_count(row, "sent", trial_sent(r));
	set_count(row, "received", trial_received(r));
	set_count(row, "wrong", r->wrong);
	set_count(row, "reordered", r->reordered);
	set_count(row, "strangers", r->foreign);
	set(row, "loss_percent", loss_percent(r));
	json_object_set_new(row, "generator_limited", json_boolean(r->is_generator_limit));
	for (size_t i = 0; i < G_N_ELEMENTS(latency_keys); i++)
		set(row, latency_keys[i], r->latency_us[i]);
	json_object_update_new(row, json_pack("{s:s, s:i, s:f, s:n, s:n, s:n, s:s}", "workload",
					      subject->workload, "queues", r->queues,
					      "generator_pause_us", r->pause_us, "load_percent",
					      "burst_frames", "burst_deviation", "name", name));
	add_details(row, t, r);
	json_array_append_new(t->rows, row);
	return row;
}

struct spread {
	double least, most, mean, deviation;
};

static struct spread spread_of(const struct trial_result *results, int count,
			       double (*figure)(const struct trial_result *))
{
	struct spread spread = {INFINITY, -INFINITY};

	FOR_EACH(result, results, count) {
		spread.least = fmin(spread.least, figure(result));
		spread.most = fmax(spread.most, figure(result));
		spread.mean += figure(result) / count;
	}
	FOR_EACH(result, results, count)
		spread.deviation += pow(figure(result) - spread.mean, 2) / count;
	spread.deviation = sqrt(spread.deviation);
	return spread;
}

static void add_spread(json_t *row, const struct trial_result *results, int count)
{
	struct spread rate = spread_of(results, count, rate_found),
		      loss = spread_of(results, count, loss_percent);

	set_count(row, "repeats", count);
	if (count == 1 || isnan(loss.mean))
		return;
	set(row, "mpps_min", rate.least / 1e6);
	set(row, "mpps_max", rate.most / 1e6);
	set(row, "mpps_deviation", rate.deviation / 1e6);
	set(row, "loss_percent_min", loss.least);
	set(row, "loss_percent_max", loss.most);
}

/* The row is that of the worst trial, since a verdict must hold for every one. */
static bool test_fixed_rate(struct tests *t)
{
	const struct plan *plan = t->plan;
	g_autofree struct trial_result *results = g_new0(struct trial_result, plan->repeats);
	struct trial_result *worst = results;

	FOR_EACH(result, results, plan->repeats) {
		if (!t->search.run(t->search.context,
				   &(struct trial_load){plan->mpps * 1e6, plan->seconds}, result))
			return false;
		if (trial_loss(result) > trial_loss(worst) ||
		    (trial_loss(result) == trial_loss(worst) && result->offered < worst->offered))
			worst = result;
	}
	worst->is_generator_limit =
		worst->fell_short && trial_received(worst) && trial_loss(worst) <= t->search.loss;
	add_spread(add_row(t, "fixed", "fixed", worst), results, plan->repeats);
	return true;
}

static int by_rate(const void *a, const void *b)
{
	return (rate_found(a) > rate_found(b)) - (rate_found(a) < rate_found(b));
}

/* Each row is that of the median search, or of the slower of the middle two. */
static bool test_throughput(struct tests *t)
{
	int count = t->plan->repeats, median = (count - 1) / 2;
	g_autofree struct trial_result *no_drop = g_new0(struct trial_result, count),
				       *partial = g_new0(struct trial_result, count);

	for (int i = 0; i < count; i++)
		if (!search_rates(&t->search, &no_drop[i], &partial[i]))
			return false;
	qsort(no_drop, count, sizeof(*no_drop), by_rate);
	qsort(partial, count, sizeof(*partial), by_rate);
	add_spread(add_row(t, "no-drop", "NDR", &no_drop[median]), no_drop, count);
	add_spread(add_row(t, "partial-drop", "PDR", &partial[median]), partial, count);
	t->throughput = rate_found(&no_drop[median]);
	return true;
}

static bool test_loss(struct tests *t)
{
	struct trial_result results[LOSS_STEPS];
	unsigned count = search_loss_curve(&t->search, results);

	for (unsigned i = 0; i < count; i++)
		set_count(add_row(t, "loss", "loss", &results[i]), "load_percent",
			  100 - 100 * i / LOSS_STEPS);
	return count;
}

static double burst_found(const struct trial_result *result)
{
	return result->has_failed ? 0 : (double)result->sent[FORWARD];
}

/* RFC 9004 6.4: the device forwards part of a burst while the burst lasts, and buffers the rest. */
static bool add_buffer_time(struct tests *t, json_t *row, double frames, double rate)
{
	struct trial_result no_drop, partial;

	if (isnan(t->throughput)) {
		if (!search_rates(&t->search, &no_drop, &partial))
			return false;
		t->throughput = rate_found(&no_drop);
	}
	set(row, "implied_buffer_us", 1e6 * frames / rate);
	if (t->throughput && t->throughput < rate)
		set(row, "buffer_us", 1e6 * frames / rate * (1 - t->throughput / rate));
	return true;
}

static bool test_back_to_back(struct tests *t)
{
	int count = t->plan->burst_repeats;
	g_autofree struct trial_result *longest = g_new0(struct trial_result, count);
	struct trial_result whole;
	bool always_overflows = true;
	double rate = 0;

	FOR_EACH(result, longest, count) {
		if (!search_back_to_back(&t->search, &whole, result))
			return false;
		always_overflows &= trial_loss(&whole) > 0;
		rate += whole.offered / count;
	}

	struct spread bursts = spread_of(longest, count, burst_found);
	json_t *row = add_row(t, "back-to-back", "back-to-back", &longest[count - 1]);

	set_count(row, "repeats", count);
	set(row, "offered_mpps", rate / 1e6);
	set(row, "burst_frames", bursts.mean);
	set(row, "burst_deviation", bursts.deviation);
	set(row, "burst_min", bursts.least);
	set(row, "burst_max", bursts.most);
	/* A device that keeps up with the bursts shows nothing of its buffer. */
	return !always_overflows || !bursts.mean || add_buffer_time(t, row, bursts.mean, rate);
}

bool tests_run(const struct plan *plan, const struct subject *subject, trial_fn *run, void *context,
	       json_t *rows)
{
	struct tests t = {plan,
			  subject,
			  {run, context, subject->line_rate, plan->precision / 100,
			   plan->loss / 100, plan->seconds, plan->final_seconds},
			  rows,
			  NAN};

	return (!plan->mpps || test_fixed_rate(&t)) &&
	       (!(plan->tests & TEST_THROUGHPUT) || test_throughput(&t)) &&
	       (!(plan->tests & TEST_LOSS) || test_loss(&t)) &&
	       (!(plan->tests & TEST_BACK_TO_BACK) || test_back_to_back(&t));
}
