#include "build.h"

#define PREFETCH_SPAN 4096

/* Differs from node to node, so that routers in a row do not all split flows the same way. */
static uint64_t node_seed(const struct fib *fib)
{
	uint64_t seed = hash_bytes(&fib->config->node.source, sizeof(struct ip_addr));

	if (fib->config->device_count)
		seed = seed << 32 | hash_bytes(&fib->devices[0]->mac, sizeof(struct mac_addr));
	return seed;
}

/* On pages of their own: CPUs prefetch across a page, and would take another worker's lines. */
static struct fib_counter *new_counters(struct fib *fib)
{
	uint8_t *room = pool_alloc(fib->pool, fib->counter_count * sizeof(struct fib_counter) +
						      2 * PREFETCH_SPAN);

	return (struct fib_counter *)(room + PREFETCH_SPAN);
}

struct fib *fib_compile(struct config *config, const struct fib_options *options)
{
	struct pool *pool = pool_new(options->numa_node);
	struct fib *fib = g_aligned_alloc0(1, sizeof(*fib), POOL_ALIGN);

	fib->config = config;
	fib->pool = pool;
	fib->offline = options->offline;
	fib->workers = options->workers;
	fib->counter_count = fib_policy_counter(fib, config->policy_count);
	fib->policies = g_malloc0_n(config->policy_count + 1, sizeof(*fib->policies));
	fib->targets = g_array_new(false, true, sizeof(fib_entry));
	fib->encaps = g_tree_new(fib_compare_destinations);
	fib->groups = g_ptr_array_new();
	fib->pinned = g_ptr_array_new();
	fib->vrfs = pool_alloc(pool, config->vrfs.list->len * sizeof(*fib->vrfs));
	FOR_EACH(vrf, fib->vrfs, config->vrfs.list->len)
		for (unsigned family = 0; family < IP_FAMILIES; family++)
			lpm_init(&vrf->routes[family], pool, FIB_NO_ROUTE);

	fib_build_interfaces(fib, options->device_macs);
	fib->seed = node_seed(fib);
	FOR_EACH(interface, fib->interfaces, config->port_count)
		if (interface->config->xconnect != CONFIG_NONE)
			interface->xconnect = fib_headend_entry(fib, interface->config->xconnect);
	fib_build_bridges(fib);
	fib_build_sids(fib);
	fib_build_routes(fib);
	fib_refresh_paths(fib);

	fib->inherited = g_new0(struct fib_counter, fib->counter_count);
	for (unsigned i = 0; i < fib->workers; i++)
		fib->counters[i] = new_counters(fib);
	return fib;
}

void fib_free(struct fib *fib)
{
	if (!fib)
		return;
	config_free(fib->config);
	g_free(fib->policies);
	g_free(fib->inherited);
	g_array_unref(fib->targets);
	g_array_unref(fib->builtins);
	g_tree_unref(fib->encaps);
	g_ptr_array_unref(fib->groups);
	g_ptr_array_unref(fib->pinned);
	pool_free(fib->pool);
	g_aligned_free(fib);
}
