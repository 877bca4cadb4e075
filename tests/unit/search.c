#include "traffic/tester/search.h"
#include "unit.h"

struct device {
	double capacity;
	double generator;
	double leak; /* the share that it loses at any rate */
	double buffer;
};

static bool simulate(void *context, double rate, uint64_t most, struct trial_result *result)
{
	const struct device *device = context;
	double offered = rate ? MIN(rate, device->generator) : device->generator;
	double sent = most ? (double)most : offered,
	       passed = MIN(sent, sent * device->capacity / offered + device->buffer);

	*result = (struct trial_result){.wanted = rate,
					.offered = offered,
					.sent = (uint64_t)sent,
					.received = (uint64_t)(passed * (1 - device->leak)),
					.generator_limited = offered != rate};
	return true;
}

static struct trial_result no_drop, partial;

static void search(struct device device, double line_rate)
{
	assert_true(search_rates(&(struct search){simulate, &device, line_rate, 0.001, 0.05},
				 &no_drop, &partial));
}

TEST(finds_both_rates)
{
	search((struct device){3e6, 20e6, 0}, 14.88e6);
	assert_in_range(no_drop.sent, 2997000, 3000000);
	assert_in_range(partial.sent, 3154700, 3157895);
	assert_false(no_drop.generator_limited);
}

TEST(says_when_the_generator_is_the_limit)
{
	search((struct device){30e6, 10e6, 0}, 14.88e6);
	assert_int_equal(no_drop.sent, 10000000);
	assert_true(no_drop.generator_limited);
}

TEST(a_device_that_always_loses_has_no_no_drop_rate)
{
	search((struct device){3e6, 20e6, 0.01}, 0);
	assert_int_equal(no_drop.sent, 0);
	assert_in_range(partial.sent, 3120000, 3126316);
}

/* The generator falls short in the third trial alone. */
static bool falter(void *context, double rate, uint64_t most, struct trial_result *result)
{
	unsigned *trials = context;

	return simulate(&(struct device){9e6, ++*trials == 3 ? 1e6 : 20e6}, rate, most, result);
}

TEST(the_partial_drop_rate_is_never_below_the_no_drop_rate)
{
	assert_true(search_rates(&(struct search){falter, &(unsigned){0}, 10e6, 0.01, 0.005},
				 &no_drop, &partial));
	assert_in_range(no_drop.sent, 8900000, 9000000);
	assert_true(partial.sent >= no_drop.sent);
}

TEST(the_loss_curve_ends_after_two_clean_trials)
{
	struct trial_result curve[LOSS_STEPS];
	struct search search = {simulate, &(struct device){6.5e6, 20e6}, 10e6};

	assert_int_equal(search_loss_curve(&search, curve), 6);
	assert_float_equal(trial_loss(&curve[0]), 0.35, 1e-6);
	assert_int_equal(curve[5].sent, 5000000);
	search.context = &(struct device){6.5e6, 20e6, 0.01};
	assert_int_equal(search_loss_curve(&search, curve), LOSS_STEPS);
}

/* At twice its capacity, a device takes a burst of twice its buffer. */
TEST(back_to_back_finds_the_buffer)
{
	struct search search = {simulate, &(struct device){5e6, 20e6, .buffer = 4096}, 10e6, 0.001};
	struct trial_result longest;

	assert_true(search_back_to_back(&search, &longest));
	assert_in_range(longest.sent, 8184, 8192);
	search.context = &(struct device){0, 20e6};
	assert_true(search_back_to_back(&search, &longest));
	assert_int_equal(longest.sent, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(finds_both_rates),
		cmocka_unit_test(the_partial_drop_rate_is_never_below_the_no_drop_rate),
		cmocka_unit_test(the_loss_curve_ends_after_two_clean_trials),
		cmocka_unit_test(back_to_back_finds_the_buffer),
		cmocka_unit_test(says_when_the_generator_is_the_limit),
		cmocka_unit_test(a_device_that_always_loses_has_no_no_drop_rate)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
