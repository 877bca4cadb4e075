#include "metrics.h"

#include "fib/kinds/port.h"
#include "metrics/flows.h"
#include "metrics/services.h"
#include "model/kinds/policy.h"
#include "model/kinds/settings.h"
#include "model/kinds/sid.h"
#include "model/model.h"
#include "queues.h"
#include "report.h"
#include "runtime/clock.h"

#define TIMEOUT_SECONDS 10
#define MAX_REQUEST 8192

static void write_ports(struct page *page, const struct state *state,
			const struct datapath_stats *stats)
{
	static const char *const families[][2] = {
		{"rx_packets_total", "Packets received on a port."},
		{"tx_packets_total", "Packets sent on a port."},
		{"port_up", "Whether a port has a link."}};

	for (unsigned i = 0; i < G_N_ELEMENTS(families); i++) {
		page_family(page, families[i][0], families[i][1]);
		FOR_EACH_OBJECT(port, state->model, KIND_PORT) {
			uint64_t values[] = {0, 0, fib_port(port)->link->up};

			report_port_counts(state, stats, port, &values[0], &values[1]);
			page_sample(page, "port", object_name(port), values[i]);
		}
	}
}

static void write_devices(struct page *page, const struct node *node)
{
	static const char *const families[][2] = {
		{"rx_bytes_total", "Bytes received, as the device counts them."},
		{"tx_bytes_total", "Bytes sent, as the device counts them."},
		{"rx_missed_total", "Frames that the device lost or found damaged."},
		{"rx_no_buffer_total", "Times that the device found the mbuf pool empty."}};
	uint64_t values[MAX_DEVICES][G_N_ELEMENTS(families)];
	bool are_read[MAX_DEVICES];

	for (unsigned device = 0; device < node->runtime->port_count; device++) {
		struct rte_eth_stats s = {0};

		are_read[device] = eth_port_stats(&node->runtime->ports[device], &s);
		memcpy(values[device], (uint64_t[]){s.ibytes, s.obytes, s.imissed, s.rx_nombuf},
		       sizeof(values[0]));
	}
	/* A zero in place of a failed read would look like a restart of the counter. */
	for (unsigned i = 0; i < G_N_ELEMENTS(families); i++) {
		page_family(page, families[i][0], families[i][1]);
		for (unsigned device = 0; device < node->runtime->port_count; device++)
			if (are_read[device])
				page_sample(page, "port", node->runtime->ports[device].name,
					    values[device][i]);
	}
}

static void write_traffic(struct page *page, const struct state *state, bool bytes)
{
	page_family(page, bytes ? "sid_bytes_total" : "sid_packets_total",
		    "Traffic that a SID processed.");
	FOR_EACH_OBJECT(sid, state->model, KIND_SID) {
		struct ip_prefix prefix =
			ip_sid_prefix(&((const struct sid_value *)sid->value)->sid);
		struct fib_counter counter = report_traffic(state, sid);

		page_sample(page, "sid", ip_prefix_text(&prefix).text,
			    bytes ? counter.bytes : counter.packets);
	}
	page_family(page, bytes ? "policy_bytes_total" : "policy_packets_total",
		    "Traffic that a policy carried.");
	FOR_EACH_POLICY(policy, state->model) {
		struct fib_counter counter = report_traffic(state, policy);

		page_sample(page, policy->owner ? "policy" : "segments", policy_name(policy),
			    bytes ? counter.bytes : counter.packets);
	}
}

static void write_path_mtus(struct page *page, const struct model *model)
{
	uint64_t now = clock_now();

	page_family(page, "policy_path_mtu_bytes", "The path MTU that a policy has learned.");
	FOR_EACH_POLICY(policy, model) {
		unsigned mtu = report_path_mtu(policy, now);

		if (mtu)
			page_sample(page, policy->owner ? "policy" : "segments",
				    policy_name(policy), mtu);
		yield_step(page->yield);
	}
}

struct queue_family {
	const char *name;
	const char *help;
	size_t figure; /* its offset in struct queue_state */
	struct page *page;
};

static void write_queue(void *context, const struct queue_state *queue)
{
	const struct queue_family *family = context;

	page_sample_named(family->page, "port", object_name(queue->port), "class", queue->name,
			  *(const uint64_t *)((const char *)queue + family->figure));
}

static void write_queues(struct page *page, const struct node *node)
{
	struct queue_family families[] = {
		{"queue_packets_total", "Frames that a class sent.",
		 offsetof(struct queue_state, packets), page},
		{"queue_bytes_total", "Bytes of the frames that a class sent.",
		 offsetof(struct queue_state, bytes), page},
		{"queue_dropped_total", "Frames that a class dropped.",
		 offsetof(struct queue_state, dropped), page},
		{"queue_marked_total", "Frames that a class marked with ECN.",
		 offsetof(struct queue_state, marked), page},
		{"queue_waiting", "Frames that wait in a class.",
		 offsetof(struct queue_state, waiting), page}};

	FOR_EACH(family, families, G_N_ELEMENTS(families)) {
		page_family(page, family->name, family->help);
		queues_visit(node, write_queue, family);
	}
}

static void write_count(void *page, const char *what, uint64_t count)
{
	page_sample(page, "kind", what, count);
}

static void write_classes(struct page *page, const char *name, const char *help,
			  const uint64_t *counts)
{
	page_family(page, name, help);
	for (enum punt_class class = 0; class < PUNT_CLASS_COUNT; class ++)
		page_sample(page, "class", punt_classes[class].name, counts[class]);
}

static void write_kernel(struct page *page, const struct mirror *mirror,
			 const struct datapath_stats *stats)
{
	write_classes(page, "host_packets_total", "Packets passed to the host.", stats->punted);
	write_classes(page, "host_limited_total", "Packets for the host that were over their rate.",
		      stats->punt_limited);
	write_classes(page, "host_overflowed_total",
		      "Packets for the host that found their queue full.", stats->punt_overflowed);
	page_single(page, "host_sent_total", "Packets from the host.", stats->injected);
	page_single(page, "kernel_in_step", "Whether all that the kernel has said is in force.",
		    !mirror_is_behind(mirror));
	page_single(page, "kernel_skipped",
		    "The kernel's routes and settings that the mirror leaves out.",
		    mirror_skipped(mirror));
	page_single(page, "kernel_syncs_total", "Times that all of the kernel's state was read.",
		    mirror->syncs);
	page_single(page, "kernel_overruns_total",
		    "Times that netlink messages from the kernel were lost.", mirror->overruns);
}

static void write_worker_loads(struct page *page, const struct runtime *runtime)
{
	static const char *const families[][2] = {
		{"worker_packets_total", "Received packets that a worker processed."},
		{"worker_handed_over_total", "Packets that a worker handed to another."},
		{"worker_busy_seconds_total", "The time in which a worker had work."}};

	for (unsigned i = 0; i < G_N_ELEMENTS(families); i++) {
		page_family(page, families[i][0], families[i][1]);
		FOR_EACH(worker, runtime->workers, runtime->worker_count) {
			double values[] = {(double)worker_packets(worker),
					   (double)SHARED_LOAD(worker->handed_over),
					   (double)SHARED_LOAD(worker->busy_ns) / NS_PER_SECOND};

			g_string_append_printf(page->text, "srv6fwd_%s{worker=\"%u\"} %.15g\n",
					       page->name, worker->index, values[i]);
		}
	}
}

static void write_poll_gaps(struct page *page, const struct runtime *runtime)
{
	static const char *const steps[LATE_POLL_STEPS] = {"0.0001", "0.001", "0.01"};

	page_family(page, "longest_poll_gap_seconds",
		    "The longest time between two polls of a worker.");
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		g_string_append_printf(page->text, "srv6fwd_%s{worker=\"%u\"} %.6f\n", page->name,
				       worker->index,
				       (double)SHARED_LOAD(worker->gaps.longest) / NS_PER_SECOND);
	page_family(page, "late_polls_total",
		    "Polls that came more than so many seconds after the last.");
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		for (unsigned i = 0; i < LATE_POLL_STEPS; i++)
			g_string_append_printf(
				page->text, "srv6fwd_%s{worker=\"%u\",over=\"%s\"} %" PRIu64 "\n",
				page->name, worker->index, steps[i],
				SHARED_LOAD(worker->gaps.late[i]));
}

static void write_page(struct page *page, const struct node *node)
{
	struct datapath_stats stats = runtime_stats(node->runtime);

	write_ports(page, &node->state, &stats);
	write_devices(page, node);
	page_family(page, "drops_total", "Packets dropped, by reason.");
	for (unsigned reason = 0; reason < DROP_COUNT; reason++)
		page_sample(page, "reason", drop_name(reason), stats.drops[reason]);
	if (node->follower)
		write_kernel(page, node->follower->mirror, &stats);
	write_traffic(page, &node->state, /*bytes=*/false);
	write_traffic(page, &node->state, /*bytes=*/true);
	write_path_mtus(page, node->state.model);
	services_write(page, &node->state);
	write_queues(page, node);
	if (node->exporter)
		flows_write(page, node->exporter);
	page_single(page, "originated_packets_total", "Packets that this node made.",
		    stats.originated);
	page_single(page, "consumed_packets_total", "Packets that ended at this node.",
		    stats.consumed);
	page_single(page, "errors_suppressed_total", "ICMP errors left unsent.",
		    stats.errors_suppressed);
	page_single(page, "macs_refused_total", "MACs that a full bridge did not learn.",
		    node->macs_refused);
	page_single(page, "reloads_total", "Reloads applied.", node->reloads);
	page_single(page, "reloads_refused_total", "Reloads refused.", node->reloads_refused);
	page_single(page, "neighbors", "Entries in the neighbor cache.",
		    node->state.fib->neighbor_count);
	page_single(page, "mbufs_in_use", "Packet buffers in use.",
		    runtime_mbufs_in_use(node->runtime));
	page_single(page, "table_bytes", "Memory of the forwarding tables.",
		    pool_in_use(node->state.fib->pool));
	page_single(page, "model_bytes", "Memory of the objects that the tables are made from.",
		    pool_in_use(node->state.model->pool));
	page_single(page, "applies_total", "Transactions of apply that were made.", node->applies);
	page_single(page, "applies_refused_total", "Transactions of apply that were refused.",
		    node->applies_refused);
	page_single(page, "unconfirmed_changes",
		    "Changes that are undone unless they are confirmed.",
		    node->unconfirmed != NULL);
	if (node->database)
		page_single(page, "state_set_aside",
			    "Stored objects and routes that the node could not take back.",
			    database_set_aside_count(node->database));
	page_family(page, "objects", "What the node holds, by kind.");
	report_objects(&node->state, write_count, page);
	write_worker_loads(page, node->runtime);
	write_poll_gaps(page, node->runtime);
	page_single(page, "late_link_polls_total",
		    "Polls of the link state that came over 10 ms after the last.",
		    node->late_link_polls);
	page_family(page, "longest_link_gap_seconds",
		    "The longest time between two polls of the link state.");
	g_string_append_printf(page->text, "srv6fwd_%s %.6f\n", page->name,
			       (double)node->longest_link_gap / NS_PER_SECOND);
	page_flush(page);
}

static void on_request(struct evhttp_request *request, void *context)
{
	struct node *node = context;
	g_autoptr(GString) text = g_string_new(NULL);

	model_swap_staged(node->state.model);
	/* libevent would send the body. */
	if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
		write_page(&(struct page){evhttp_request_get_output_buffer(request), text,
					  &node->yield},
			   node);
	model_swap_staged(node->state.model);
	evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type",
			  "text/plain; version=0.0.4; charset=utf-8");
	evhttp_send_reply(request, HTTP_OK, "OK", NULL);
}

static void on_other_path(struct evhttp_request *request, void *context)
{
	(void)context;
	if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
		evbuffer_add_printf(evhttp_request_get_output_buffer(request),
				    "The metrics are at /metrics.\n");
	evhttp_send_reply(request, HTTP_NOTFOUND, "Not Found", NULL);
}

bool metrics_start(struct node *node, struct evhttp **server, char **error)
{
	const struct dataplane_spec *settings = store_only(node->state.model, KIND_DATAPLANE);
	struct addr_text host = ip_text(&settings->metrics_address);

	if (!settings->metrics_port)
		return true;
	*server = evhttp_new(node->loop.base);
	evhttp_set_allowed_methods(*server, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
	evhttp_set_timeout(*server, TIMEOUT_SECONDS);
	evhttp_set_max_headers_size(*server, MAX_REQUEST);
	evhttp_set_max_body_size(*server, MAX_REQUEST);
	evhttp_set_cb(*server, "/metrics", on_request, node);
	evhttp_set_gencb(*server, on_other_path, NULL);
	if (evhttp_bind_socket(*server, host.text, settings->metrics_port) == 0)
		return true;
	*error = g_strdup_printf("cannot serve metrics on %s port %u: %s; change dataplane.metrics",
				 host.text, settings->metrics_port, g_strerror(errno));
	return false;
}
