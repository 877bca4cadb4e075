#include "control/neighbors.h"
#include "unit.h"

static const char yaml[] =
	"ports: [{name: a}, {name: b}, {name: c}]\n"
	"routes:\n"
	"- prefix: ::/0\n"
	"  via: [{port: a, address: fe80::1}, {port: b, address: fe80::1, weight: 3}]\n"
	"  backup: {port: c, address: fe80::1}\n";
static const struct ip_addr router = {{0xfe, 0x80, [15] = 1}, IP6};

struct bed {
	struct state state;
	struct fib *fib;
	struct resolver resolver;
	uint64_t now;
	unsigned asked[3];
	bool answers[3];
	bool is_due[3];
};

static bool solicit(void *context, const struct datapath_request *request)
{
	struct bed *bed = context;

	if (ip_equal(&request->target, &router)) {
		bed->asked[request->device]++;
		bed->is_due[request->device] = bed->answers[request->device];
	}
	return true;
}

static void on_step(struct bed *bed, enum datapath_event_kind kind, unsigned device,
		    struct ip_addr address)
{
	neighbors_take_event(&bed->resolver, &(struct datapath_event){.kind = kind,
								      .time = bed->now,
								      .device = device,
								      .address = address,
								      .mac = {{2}}});
}

static void wait_for(struct bed *bed, unsigned seconds)
{
	for (unsigned tick = 0; tick < seconds * 10; tick++) {
		neighbors_tick(&bed->resolver, bed->now += NS_PER_SECOND / 10);
		for (unsigned device = 0; device < 3; device++) {
			if (bed->is_due[device])
				on_step(bed, EVENT_NEIGHBOR_CONFIRMED, device, router);
			bed->is_due[device] = false;
		}
		paths_propagate(bed->fib, UINT_MAX);
		fib_reclaim(bed->fib);
	}
}

static int set_up(void **state)
{
	struct bed *bed = *state = g_new0(struct bed, 1);

	bed->state = state_of(yaml, false);
	bed->fib = bed->state.fib;
	bed->resolver = (struct resolver){bed->fib, solicit, bed};
	memset(bed->answers, true, sizeof(bed->answers));
	wait_for(bed, 1);
	return 0;
}

static int tear_down(void **state)
{
	struct bed *bed = *state;

	state_clear(&bed->state);
	g_free(bed);
	return 0;
}

static void assert_shares(const struct bed *bed, unsigned a, unsigned b, unsigned c)
{
	const struct fib_group *group = fib_pointer(
		lpm_lookup(&bed->fib->tables.default_vrf->routes[IP6], router.bytes), FIB_GROUP);
	unsigned shares[3] = {0};

	for (unsigned i = 0; i <= group->mask; i++)
		shares[((const struct fib_adjacency *)fib_group_word(group, group->buckets[i]))
			       ->device]++;
	assert_memory_equal(shares, ((unsigned[]){a, b, c}), sizeof(shares));
}

static void refreshes_before_expiry(void **state)
{
	struct bed *bed = *state;

	for (unsigned second = 0; second < 100; second++) {
		wait_for(bed, 1);
		assert_shares(bed, 64, 192, 0);
	}
	assert_int_equal(bed->asked[0], 4);
}

static void leaves_silent_next_hops_and_returns(void **state)
{
	struct bed *bed = *state;

	bed->answers[1] = false;
	wait_for(bed, 31);
	assert_shares(bed, 256, 0, 0);
	links_set(bed->fib, 0, false);
	paths_propagate(bed->fib, UINT_MAX);
	assert_shares(bed, 0, 0, 256);
	bed->answers[1] = true;
	links_set(bed->fib, 0, true);
	wait_for(bed, 2);
	assert_shares(bed, 64, 192, 0);
}

static void a_scan_is_bounded_and_ages_out(void **state)
{
	struct bed *bed = *state;
	struct ip_addr host = {{0x20, 1}, IP6}, scanned = {{0x20, 2}, IP6};

	on_step(bed, EVENT_NEIGHBOR_WANTED, 0, host);
	on_step(bed, EVENT_NEIGHBOR_CONFIRMED, 0, host);
	for (uint32_t i = 0; i < 100000; i++) {
		memcpy(scanned.bytes + 12, &i, sizeof(i));
		on_step(bed, i % 2 ? EVENT_NEIGHBOR_WANTED : EVENT_NEIGHBOR_UNCONFIRMED, 0,
			scanned);
	}
	assert_int_equal(bed->fib->neighbor_count, 1024 + 4);
	wait_for(bed, 6);
	assert_int_equal(bed->fib->neighbor_count, 4);
	assert_non_null(
		fib_neighbor(fib_interface_at(&bed->fib->tables, 0, 0)->link, IP6, host.bytes));
	wait_for(bed, 30);
	assert_null(fib_neighbor(fib_interface_at(&bed->fib->tables, 0, 0)->link, IP6, host.bytes));
	assert_shares(bed, 64, 192, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(refreshes_before_expiry, set_up, tear_down),
		cmocka_unit_test_setup_teardown(leaves_silent_next_hops_and_returns, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(a_scan_is_bounded_and_ages_out, set_up, tear_down)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
