/* The counters in DPDK's telemetry, which calls from a thread of its own. */
#include <rte_telemetry.h>
#include <rte_version.h>

#include "node.h"
#include "report.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct node *served;

static void add(struct rte_tel_data *data, const char *name, uint64_t value)
{
	g_autofree char *key = g_strdelimit(g_strdup(name), "-", '_');

#if RTE_VERSION >= RTE_VERSION_NUM(23, 3, 0, 0)
	rte_tel_data_add_dict_uint(data, key, value);
#else
	rte_tel_data_add_dict_u64(data, key, value);
#endif
}

static void add_stats(struct rte_tel_data *data, const struct datapath_stats *stats)
{
	struct rte_tel_data *drops = rte_tel_data_alloc();

	add(data, "rx", datapath_total(stats->rx, CONFIG_MAX_DEVICES));
	add(data, "tx", datapath_total(stats->tx, CONFIG_MAX_DEVICES));
	add(data, "originated", stats->originated);
	add(data, "consumed", stats->consumed);
	add(data, "errors_suppressed", stats->errors_suppressed);
	if (!drops)
		return;
	rte_tel_data_start_dict(drops);
	for (unsigned reason = 0; reason < DROP_COUNT; reason++)
		add(drops, drop_name(reason), stats->drops[reason]);
	rte_tel_data_add_dict_container(data, "drops", drops, 0);
}

/* FIB_NO_COUNTER if there is no such SID or policy. */
static uint32_t counter_of(const struct fib *fib, const char *command, const char *name)
{
	const struct config *config = fib->config;
	struct ip_addr addr;

	if (g_str_has_suffix(command, "policy")) {
		uint32_t policy = config_find(&config->policy_names, name);

		return policy == CONFIG_NONE ? FIB_NO_COUNTER : fib_policy_counter(fib, policy);
	}

	const struct config_sid *sid =
		ip_parse(name, &addr) ? prefix_map_longest(&config->sid_map, &addr) : NULL;

	return sid ? fib->sids[sid - config->sids].counter : FIB_NO_COUNTER;
}

static bool answer(const struct node *node, const char *command, const char *name,
		   struct rte_tel_data *data)
{
	struct datapath_stats stats = runtime_stats(node->runtime);

	rte_tel_data_start_dict(data);
	if (g_str_has_suffix(command, "stats")) {
		add_stats(data, &stats);
		return true;
	}
	if (g_str_has_suffix(command, "port")) {
		uint32_t port = config_find(&node->fib->config->port_names, name);
		uint64_t rx, tx;

		if (port == CONFIG_NONE)
			return false;
		report_port_counts(node->fib, &stats, &node->fib->interfaces[port], &rx, &tx);
		add(data, "rx", rx);
		add(data, "tx", tx);
		return true;
	}

	uint32_t counter = counter_of(node->fib, command, name);

	add(data, "packets", fib_count(node->fib, counter).packets);
	add(data, "bytes", fib_count(node->fib, counter).bytes);
	return counter != FIB_NO_COUNTER;
}

static int on_command(const char *command, const char *parameter, struct rte_tel_data *data)
{
	bool answered = false;

	pthread_mutex_lock(&lock);
	if (served) {
		pthread_mutex_lock(&served->fib_lock);
		answered = answer(served, command, parameter ? parameter : "", data);
		pthread_mutex_unlock(&served->fib_lock);
	}
	pthread_mutex_unlock(&lock);
	return answered ? 0 : -1;
}

void telemetry_serve(struct node *node)
{
	pthread_mutex_lock(&lock);
	served = node;
	pthread_mutex_unlock(&lock);
	if (!node)
		return;
	rte_telemetry_register_cmd("/srv6fwd/stats", on_command, "Totals and drops. No parameters");
	rte_telemetry_register_cmd("/srv6fwd/port", on_command,
				   "A port's packets. Parameter: its name");
	rte_telemetry_register_cmd("/srv6fwd/sid", on_command,
				   "A SID's traffic. Parameter: its address");
	rte_telemetry_register_cmd("/srv6fwd/policy", on_command,
				   "A policy's traffic. Parameter: its name");
}
