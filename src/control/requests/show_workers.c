/* `show workers`, and how each port spreads its packets over the workers. */
#include "requests.h"

json_t *workers_rows(const struct node *node)
{
	json_t *rows = json_array();

	FOR_EACH(worker, node->runtime->workers, node->runtime->worker_count) {
		const struct worker_load *load = &node->loads.workers[worker->index];

		json_array_append_new(
			rows,
			json_pack("{s:i, s:i, s:I, s:I, s:I, s:f, s:f, s:I}", "worker",
				  worker->index, "cpu", worker->cpu, "rx",
				  (json_int_t)worker_packets(worker), "handed_over",
				  (json_int_t)SHARED_LOAD(worker->handed_over), "packets_a_second",
				  (json_int_t)load->rate, "busy_percent", 100 * load->busy,
				  "longest_poll_gap_ms",
				  (double)SHARED_LOAD(worker->gaps.longest) / 1e6, "polls_over_1ms",
				  (json_int_t)SHARED_LOAD(worker->gaps.late[1])));
	}
	return rows;
}

void show_workers(struct client *client, const struct state *state G_GNUC_UNUSED)
{
	json_auto_t *rows = workers_rows(client->node);

	for (size_t i = 0; i < json_array_size(rows); i++)
		client_row(client, json_incref(json_array_get(rows, i)));
}

const char *spread_name(const struct eth_port *port)
{
	static const char *const names[] = {[STEERING_ONE_QUEUE] = "none",
					    [STEERING_PEER] = "peer",
					    [STEERING_ADDRESSES] = "rss",
					    [STEERING_LABEL_HASH] = "rss with flow label",
					    [STEERING_LABEL_RULES] = "flow label rules"};
	enum handover handover = SHARED_LOAD(port->handover);

	if (handover == HANDOVER_NONE)
		return names[port->planned.steering];
	return handover == HANDOVER_ALL ? "software" : "rss and software";
}
