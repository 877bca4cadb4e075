#include "fib/fib.h"
#include "unit.h"

#define NONE 4
#define MOST 600

struct bed {
	struct lpm lpm;
	struct lpm_route routes[MOST];
	size_t count;
};

static lpm_value linear_search(const struct bed *m, u128 addr)
{
	const struct lpm_route *best = NULL;

	FOR_EACH(route, m->routes, m->count)
		if (((route->addr ^ addr) & bits_prefix(route->len)) == 0 &&
		    (!best || route->len > best->len))
			best = route;
	return best ? best->value : NONE;
}

/* Mostly close to a route that exists, where the boundaries are. */
static u128 nearby(struct choices *c, const struct bed *m)
{
	u128 base = m->count ? m->routes[choose(c, m->count)].addr : 0;

	return base ^ bits_right(choose_bits(c, choose(c, 2) ? 128 : 8) << 120, choose(c, 129));
}

static void add(struct lpm *lpm, u128 addr, unsigned len, lpm_value value)
{
	assert_true(lpm_reserve(lpm, addr, len));
	lpm_set(lpm, addr, len, value);
}

static void check_matches(const struct bed *m, const uint8_t *key)
{
	struct lpm_route match = {.len = 129};
	size_t covering = 0;

	FOR_EACH(route, m->routes, m->count)
		covering += ((route->addr ^ bits_load(key)) & bits_prefix(route->len)) == 0;
	assert_int_equal(lpm_lookup(&m->lpm, key), linear_search(m, bits_load(key)));
	for (unsigned longest = 129; lpm_next_match(&m->lpm, key, &match); longest = match.len) {
		assert_true(match.len < longest && covering--);
		assert_int_equal(
			lpm_get(&m->lpm, bits_load(key) & bits_prefix(match.len), match.len),
			match.value);
	}
	assert_int_equal(covering, 0);
}

static void check_listing(const struct bed *m)
{
	size_t count = 0;

	for (struct lpm_route at = {0}, last = {0}; lpm_next(&m->lpm, &at); last = at, count++) {
		assert_true(!count || at.addr > last.addr ||
			    (at.addr == last.addr && at.len > last.len));
		assert_int_equal(lpm_get(&m->lpm, at.addr, at.len), at.value);
	}
	assert_int_equal(count, m->count);
}

static void change(struct choices *c, struct bed *m, bool grow, unsigned longest)
{
	if (m->count && (m->count == MOST || (choose(c, 4) == 0) == grow)) {
		struct lpm_route *gone = &m->routes[choose(c, m->count)];

		lpm_set(&m->lpm, gone->addr, gone->len, 0);
		*gone = m->routes[--m->count];
		return;
	}

	struct lpm_route route = {.len = choose(c, longest + 1),
				  .value = 6 + 2 * (lpm_value)choose(c, 100000)};
	size_t at = 0;

	route.addr = nearby(c, m) & bits_prefix(route.len);
	while (at < m->count &&
	       (m->routes[at].addr != route.addr || m->routes[at].len != route.len))
		at++;
	m->routes[at] = route;
	m->count += at == m->count;
	add(&m->lpm, route.addr, route.len, route.value);
}

TEST(agrees_with_a_linear_search)
{
	static const struct lpm_blocks blocks = {2,
						 {{.addr = 0, .len = 13}, {.addr = 0, .len = 120}}};

	for (unsigned seed = 0; seed < 24; seed++) {
		struct choices c = {.state = seed};
		struct pool *pool = pool_new(POOL_BELOW_4G, -1);
		struct bed m = {0};
		unsigned longest = seed % 2 ? 128 : 32;

		lpm_init(&m.lpm, pool, NONE);
		m.lpm.blocks = seed % 3 ? NULL : &blocks;
		m.lpm.has_leaves = longest == 32;
		for (unsigned step = 0; step < 2000 || m.count; step++) {
			change(&c, &m, step < 2000, longest);
			pool_reclaim(pool);
			assert_int_equal(lpm_count(&m.lpm), m.count);
			if (step % 256 == 0)
				check_listing(&m);

			/* A place that is only reserved changes no answer. */
			u128 place = nearby(&c, &m);
			unsigned len = choose(&c, longest + 1);

			assert_true(lpm_reserve(&m.lpm, place & bits_prefix(len), len));
			for (unsigned i = 0; i < 4; i++) {
				uint8_t key[16];

				bits_store(key, i ? nearby(&c, &m) : place);
				check_matches(&m, key);
			}
			if (lpm_get(&m.lpm, place & bits_prefix(len), len) == LPM_RESERVED)
				lpm_set(&m.lpm, place, len, 0);
		}
		pool_reclaim(pool);
		assert_int_equal(pool_in_use(pool), 0);
		pool_free(pool);
	}
}

TEST(a_flapping_route_takes_no_more_memory)
{
	struct pool *pool = pool_new(POOL_BELOW_4G, -1);
	struct lpm lpm;

	lpm_init(&lpm, pool, NONE);
	for (unsigned i = 0; i < 1000; i++)
		add(&lpm, (u128)0xfcbbbb00 << 96 | (u128)i << 80, 48, 8);

	pool_reclaim(pool);

	size_t before = pool_in_use(pool);

	for (unsigned i = 0; i < 10000; i++) {
		add(&lpm, (u128)(0x20010000 + i) << 96, 48, 6);
		lpm_set(&lpm, (u128)(0x20010000 + i) << 96, 48, 0);
		pool_reclaim(pool);
	}
	assert_int_equal(pool_in_use(pool), before);
	pool_free(pool);
}

static size_t table_bytes(unsigned vrfs)
{
	g_autoptr(GString) yaml = g_string_new("routes:\n");

	for (unsigned i = 0; i < vrfs; i++)
		g_string_append_printf(yaml, "- {prefix: 10.0.0.0/8, vrf: v%u, discard: true}\n",
				       i);

	struct state state = state_of(yaml->str, true);
	size_t bytes = pool_in_use(state.fib->pool);

	state_clear(&state);
	return bytes;
}

TEST(a_vrf_costs_under_a_kilobyte)
{
	assert_in_range(table_bytes(1001) - table_bytes(1), 1000, 1000 * 1024);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(agrees_with_a_linear_search),
					   cmocka_unit_test(a_flapping_route_takes_no_more_memory),
					   cmocka_unit_test(a_vrf_costs_under_a_kilobyte)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
