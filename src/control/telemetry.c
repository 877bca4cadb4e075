#include "telemetry.h"

#include <rte_telemetry.h>
#include <rte_version.h>

#include "model/kinds/sid.h"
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

	add(data, "rx", datapath_total(stats->rx, MAX_DEVICES));
	add(data, "tx", datapath_total(stats->tx, MAX_DEVICES));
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

static bool answer(const struct node *node, const char *command, const char *name,
		   struct rte_tel_data *data)
{
	struct datapath_stats stats = runtime_stats(node->runtime);

	rte_tel_data_start_dict(data);
	if (g_str_has_suffix(command, "stats")) {
		add_stats(data, &stats);
		return true;
	}

	const struct model *model = node->state.model;
	const struct object *object;
	struct ip_addr address;

	if (g_str_has_suffix(command, "sid"))
		object = ip_parse(name, &address) ? sid_match(model, &address) : NULL;
	else
		object = store_named(
			model, g_str_has_suffix(command, "port") ? KIND_PORT : KIND_POLICY, name);
	if (!object)
		return false;
	if (object->kind == KIND_PORT) {
		uint64_t rx, tx;

		report_port_counts(&node->state, &stats, object, &rx, &tx);
		add(data, "rx", rx);
		add(data, "tx", tx);
	} else {
		add(data, "packets", report_traffic(&node->state, object).packets);
		add(data, "bytes", report_traffic(&node->state, object).bytes);
	}
	return true;
}

static int on_command(const char *command, const char *parameter, struct rte_tel_data *data)
{
	bool answered = false;

	pthread_mutex_lock(&lock);
	if (served) {
		pthread_mutex_lock(&served->state_lock);
		answered = answer(served, command, parameter ? parameter : "", data);
		pthread_mutex_unlock(&served->state_lock);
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
