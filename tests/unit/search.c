#include "traffic/tester/search.h"

#include <math.h>

#include "traffic/tester/histogram.h"
#include "unit.h"

struct device {
	double capacity;
	double generator;
	double leak; /* the share that it loses at any rate */
	double buffer;
};

static bool simulate(void *context, const struct trial_load *load, struct trial_result *result)
{
	const struct device *device = context;
	double offered = load->rate ? MIN(load->rate, device->generator) : device->generator;
	double sent = load->frames ? (double)load->frames : offered * load->seconds,
	       passed = MIN(sent, sent * device->capacity / offered + device->buffer);

	*result = (struct trial_result){.wanted = load->rate,
					.offered = offered,
					.seconds = load->seconds,
					.sent = {(uint64_t)sent},
					.received = {(uint64_t)(passed * (1 - device->leak))},
					.fell_short = offered != load->rate};
	return true;
}

static struct trial_result no_drop, partial;

/* The search has trials of 1 s, and the final ones last 10 s. */
static void search(struct device device, double line_rate)
{
	assert_true(search_rates(&(struct search){simulate, &device, line_rate, 0.001, 0.05, 1, 10},
				 &no_drop, &partial));
}

TEST(finds_and_confirms_both_rates)
{
	search((struct device){3e6, 20e6, 0}, 14.88e6);
	assert_in_range(no_drop.offered, 2997000, 3000000);
	assert_in_range(partial.offered, 3154700, 3157895);
	assert_true(no_drop.is_confirmed && partial.is_confirmed);
	assert_float_equal(partial.seconds, 10, 0);
	assert_false(no_drop.is_generator_limit);
}

/* The buffer hides an overload of 10% for one second, and of only 1% for ten. */
TEST(the_final_trial_lowers_a_rate_that_a_buffer_has_flattered)
{
	search((struct device){3e6, 20e6, .buffer = 3e5}, 14.88e6);
	assert_in_range(no_drop.offered, 2800000, 3030000);
	assert_true(no_drop.is_confirmed);
	assert_float_equal(trial_loss(&no_drop), 0, 0);
}

TEST(says_when_the_generator_is_the_limit)
{
	search((struct device){30e6, 10e6, 0}, 14.88e6);
	assert_int_equal(no_drop.offered, 10000000);
	assert_true(no_drop.is_generator_limit);
}

TEST(a_device_that_always_loses_has_no_no_drop_rate)
{
	search((struct device){3e6, 20e6, 0.01}, 0);
	assert_true(no_drop.has_failed);
	assert_float_equal(trial_loss(&no_drop), 0.01, 0.001);
	assert_in_range(partial.offered, 3120000, 3126316);
}

TEST(a_device_that_is_far_slower_than_its_link_is_found)
{
	search((struct device){4000, 20e6}, 14.88e6);
	assert_in_range(no_drop.offered, 3990, 4001);
}

/* The generator falls short in the third trial alone. */
static bool falter(void *context, const struct trial_load *load, struct trial_result *result)
{
	unsigned *trials = context;

	return simulate(&(struct device){9e6, ++*trials == 3 ? 1e6 : 20e6}, load, result);
}

TEST(the_partial_drop_rate_is_never_below_the_no_drop_rate)
{
	assert_true(search_rates(&(struct search){falter, &(unsigned){0}, 10e6, 0.01, 0.005, 1},
				 &no_drop, &partial));
	assert_in_range(no_drop.offered, 8900000, 9000000);
	assert_true(partial.offered >= no_drop.offered);
	assert_false(partial.is_generator_limit);
}

TEST(the_worse_direction_decides)
{
	assert_float_equal(
		trial_loss(&(struct trial_result){.sent = {100, 100}, .received = {100, 90}}), 0.1,
		1e-6);
}

TEST(a_histogram_is_right_to_one_part_in_256)
{
	g_autofree struct histogram *histogram = g_new0(struct histogram, 1);

	assert_true(isnan(histogram_percentile(histogram, 50)));
	for (int32_t value = -100000; value <= 900000; value++)
		histogram_add(histogram, value);
	assert_float_equal(histogram_percentile(histogram, 0), -100000, 400);
	assert_float_equal(histogram_percentile(histogram, 10), 0, 1);
	assert_float_equal(histogram_percentile(histogram, 99.9), 899000, 3600);
	assert_float_equal(histogram_mean(histogram), 400000, 100);
	histogram_add(histogram, INT32_MIN);
	histogram_add(histogram, INT32_MAX);
	assert_float_equal(histogram_percentile(histogram, 0) / INT32_MIN, 1, 0.004);
	assert_float_equal((histogram_percentile(histogram, 100) / INT32_MAX), 1, 0.004);
}

TEST(the_loss_curve_ends_after_two_clean_trials)
{
	struct trial_result curve[LOSS_STEPS];
	struct search search = {simulate, &(struct device){6.5e6, 20e6}, 10e6, .seconds = 1};

	assert_int_equal(search_loss_curve(&search, curve), 6);
	assert_float_equal(trial_loss(&curve[0]), 0.35, 1e-6);
	assert_int_equal(curve[5].offered, 5000000);
	search.context = &(struct device){6.5e6, 20e6, 0.01};
	assert_int_equal(search_loss_curve(&search, curve), LOSS_STEPS);
}

/* At twice its capacity, a device takes a burst of twice its buffer. */
TEST(back_to_back_finds_the_buffer)
{
	struct search search = {simulate, &(struct device){5e6, 20e6, .buffer = 4096}, 10e6, 0.001,
				.seconds = 1};
	struct trial_result whole, longest;

	assert_true(search_back_to_back(&search, &whole, &longest));
	assert_in_range(longest.sent[FORWARD], 8184, 8192);
	search.context = &(struct device){0, 20e6};
	assert_true(search_back_to_back(&search, &whole, &longest));
	assert_true(longest.has_failed);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(finds_and_confirms_both_rates),
		cmocka_unit_test(the_final_trial_lowers_a_rate_that_a_buffer_has_flattered),
		cmocka_unit_test(a_device_that_is_far_slower_than_its_link_is_found),
		cmocka_unit_test(the_worse_direction_decides),
		cmocka_unit_test(a_histogram_is_right_to_one_part_in_256),

		cmocka_unit_test(the_partial_drop_rate_is_never_below_the_no_drop_rate),
		cmocka_unit_test(the_loss_curve_ends_after_two_clean_trials),
		cmocka_unit_test(back_to_back_finds_the_buffer),
		cmocka_unit_test(says_when_the_generator_is_the_limit),
		cmocka_unit_test(a_device_that_always_loses_has_no_no_drop_rate)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
