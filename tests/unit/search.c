#include "traffic/tester/search.h"
#include "unit.h"

struct device {
	double capacity;
	double generator;
	double leak; /* the share that it loses at any rate */
};

static bool simulate(void *context, double rate, struct trial_result *result)
{
	const struct device *device = context;
	double offered = rate ? MIN(rate, device->generator) : device->generator;

	*result = (struct trial_result){
		.wanted = rate,
		.offered = offered,
		.sent = (uint64_t)offered,
		.received = (uint64_t)(MIN(offered, device->capacity) * (1 - device->leak)),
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

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(finds_both_rates),
		cmocka_unit_test(says_when_the_generator_is_the_limit),
		cmocka_unit_test(a_device_that_always_loses_has_no_no_drop_rate)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
