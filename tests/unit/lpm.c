#include "fib/fib.h"
#include "unit.h"

#define NONE 2
#define MOST 600

struct model {
	struct lpm lpm;
	struct lpm_route routes[MOST];
	size_t count;
};

static lpm_value linear_search(const struct model *m, u128 addr)
{
	const struct lpm_route *best = NULL;

	FOR_EACH(route, m->routes, m->count)
		if (((route->addr ^ addr) & bits_prefix(route->len)) == 0 &&
		    (!best || route->len > best->len))
			best = route;
	return best ? best->value : NONE;
}

/* Mostly close to a route that exists, where the boundaries are. */
static u128 nearby(struct choices *c, const struct model *m)
{
	u128 base = m->count ? m->routes[choose(c, m->count)].addr : 0;

	return base ^ bits_right(choose_bits(c, choose(c, 2) ? 128 : 8) << 120, choose(c, 129));
}

static void change(struct choices *c, struct model *m, bool grow, unsigned longest)
{
	if (m->count && (m->count == MOST || (choose(c, 4) == 0) == grow)) {
		struct lpm_route *gone = &m->routes[choose(c, m->count)];

		lpm_set(&m->lpm, gone->addr, gone->len, 0);
		*gone = m->routes[--m->count];
		return;
	}

	struct lpm_route route = {.len = choose(c, longest + 1),
				  .value = 4 + 2 * (lpm_value)choose(c, 100000)};
	size_t at = 0;

	route.addr = nearby(c, m) & bits_prefix(route.len);
	while (at < m->count &&
	       (m->routes[at].addr != route.addr || m->routes[at].len != route.len))
		at++;
	m->routes[at] = route;
	m->count += at == m->count;
	lpm_set(&m->lpm, route.addr, route.len, route.value);
}

TEST(agrees_with_a_linear_search)
{
	static const struct lpm_blocks blocks = {2,
						 {{.addr = 0, .len = 13}, {.addr = 0, .len = 120}}};

	for (unsigned seed = 0; seed < 24; seed++) {
		struct choices c = {.state = seed};
		struct pool *pool = pool_new(-1);
		struct model m = {0};

		lpm_init(&m.lpm, pool, NONE);
		m.lpm.blocks = seed % 3 ? NULL : &blocks;
		for (unsigned step = 0; step < 2000 || m.count; step++) {
			change(&c, &m, step < 2000, seed % 2 ? 128 : 32);
			pool_reclaim(pool);
			assert_int_equal(lpm_count(&m.lpm), m.count);
			for (unsigned i = 0; i < 4; i++) {
				uint8_t key[16];

				bits_store(key, nearby(&c, &m));
				assert_int_equal(lpm_lookup(&m.lpm, key),
						 linear_search(&m, bits_load(key)));
			}
		}
		assert_int_equal(pool_in_use(pool), 0);
		pool_free(pool);
	}
}

TEST(a_flapping_route_takes_no_more_memory)
{
	struct pool *pool = pool_new(-1);
	struct lpm lpm;

	lpm_init(&lpm, pool, NONE);
	for (unsigned i = 0; i < 1000; i++)
		lpm_set(&lpm, (u128)0xfcbbbb00 << 96 | (u128)i << 80, 48, 4);

	pool_reclaim(pool);

	size_t before = pool_in_use(pool);

	for (unsigned i = 0; i < 10000; i++) {
		lpm_set(&lpm, (u128)(0x20010000 + i) << 96, 48, 6);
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

	struct fib *fib = fib_compile(config_of(yaml->str), &(struct fib_options){.numa_node = -1});
	size_t bytes = pool_in_use(fib->pool);

	fib_free(fib);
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
