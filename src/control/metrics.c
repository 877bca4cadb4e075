/* Prometheus' text format over HTTP. */
#include <event2/buffer.h>
#include <event2/http.h>

#include "neighbors.h"
#include "node.h"
#include "report.h"

#define TIMEOUT_SECONDS 10
#define MAX_REQUEST 8192

struct page {
	GString *text;
	const char *name; /* of the family being written */
};

static void family(struct page *page, const char *name, const char *help)
{
	page->name = name;
	g_string_append_printf(page->text, "# HELP srv6fwd_%s %s\n# TYPE srv6fwd_%s %s\n", name,
			       help, name, g_str_has_suffix(name, "_total") ? "counter" : "gauge");
}

static void sample(struct page *page, const char *label, const char *value, uint64_t number)
{
	g_string_append_printf(page->text, "srv6fwd_%s", page->name);
	if (label) {
		g_string_append_printf(page->text, "{%s=\"", label);
		for (; *value; value++) {
			if (*value == '"' || *value == '\\')
				g_string_append_c(page->text, '\\');
			g_string_append_c(page->text, *value);
		}
		g_string_append(page->text, "\"}");
	}
	g_string_append_printf(page->text, " %" PRIu64 "\n", number);
}

static void single(struct page *page, const char *name, const char *help, uint64_t number)
{
	family(page, name, help);
	sample(page, NULL, NULL, number);
}

static void write_ports(struct page *page, const struct fib *fib,
			const struct datapath_stats *stats)
{
	static const char *const families[][2] = {
		{"rx_packets_total", "Packets received on a port."},
		{"tx_packets_total", "Packets sent on a port."},
		{"port_up", "Whether a port has a link."}};

	for (unsigned i = 0; i < G_N_ELEMENTS(families); i++) {
		family(page, families[i][0], families[i][1]);
		FOR_EACH(interface, fib->interfaces, fib->config->port_count) {
			uint64_t values[] = {0, 0, interface->up};

			report_port_counts(fib, stats, interface, &values[0], &values[1]);
			sample(page, "port", interface->config->name, values[i]);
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

	for (unsigned i = 0; i < G_N_ELEMENTS(families); i++) {
		family(page, families[i][0], families[i][1]);
		for (unsigned device = 0; device < node->runtime->port_count; device++) {
			struct rte_eth_stats s = {0};

			rte_eth_stats_get(node->runtime->ports[device].id, &s);
			sample(page, "port", node->fib->devices[device]->config->name,
			       (uint64_t[]){s.ibytes, s.obytes, s.imissed + s.ierrors,
					    s.rx_nombuf}[i]);
		}
	}
}

static void write_objects(struct page *page, const struct fib *fib, bool bytes)
{
	family(page, bytes ? "sid_bytes_total" : "sid_packets_total",
	       "Traffic that a SID processed.");
	FOR_EACH(sid, fib->sids, fib->config->sid_count) {
		struct ip_prefix prefix = ip_sid_prefix(&sid->config->sid);
		struct fib_counter counter = fib_count(fib, sid->counter);

		sample(page, "sid", ip_prefix_text(&prefix).text,
		       bytes ? counter.bytes : counter.packets);
	}
	family(page, bytes ? "policy_bytes_total" : "policy_packets_total",
	       "Traffic that a policy carried.");
	for (size_t i = 0; i < fib->config->policy_count; i++) {
		struct fib_counter counter = fib_count(fib, fib_policy_counter(fib, i));

		sample(page, "policy", fib->config->policies[i].name,
		       bytes ? counter.bytes : counter.packets);
	}
}

static void write_page(struct page *page, const struct node *node)
{
	struct datapath_stats stats = runtime_stats(node->runtime);

	write_ports(page, node->fib, &stats);
	write_devices(page, node);
	family(page, "drops_total", "Packets dropped, by reason.");
	for (unsigned reason = 0; reason < DROP_COUNT; reason++)
		sample(page, "reason", drop_name(reason), stats.drops[reason]);
	write_objects(page, node->fib, false);
	write_objects(page, node->fib, true);
	single(page, "originated_packets_total", "Packets that this node made.", stats.originated);
	single(page, "consumed_packets_total", "Packets that ended at this node.", stats.consumed);
	single(page, "errors_suppressed_total", "ICMP errors left unsent.",
	       stats.errors_suppressed);
	single(page, "macs_refused_total", "MACs that a full bridge did not learn.",
	       node->macs_refused);
	single(page, "reloads_total", "Reloads applied.", node->reloads);
	single(page, "reloads_refused_total", "Reloads refused.", node->reloads_refused);
	single(page, "neighbors", "Entries in the neighbor cache.",
	       neighbors_count(node->neighbors));
	single(page, "mbufs_in_use", "Packet buffers in use.", runtime_mbufs_in_use(node->runtime));
	single(page, "table_bytes", "Memory of the forwarding tables.",
	       pool_in_use(node->fib->pool));
}

static void on_request(struct evhttp_request *request, void *node)
{
	g_autoptr(GString) text = g_string_new(NULL);

	write_page(&(struct page){.text = text}, node);
	evbuffer_add(evhttp_request_get_output_buffer(request), text->str, text->len);
	evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type",
			  "text/plain; version=0.0.4; charset=utf-8");
	evhttp_send_reply(request, HTTP_OK, "OK", NULL);
}

bool metrics_start(struct node *node, char **error)
{
	const struct config_dataplane *settings = &node->fib->config->dataplane;

	if (!settings->metrics_port)
		return true;
	node->metrics = evhttp_new(node->events);
	evhttp_set_allowed_methods(node->metrics, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
	evhttp_set_timeout(node->metrics, TIMEOUT_SECONDS);
	evhttp_set_max_headers_size(node->metrics, MAX_REQUEST);
	evhttp_set_max_body_size(node->metrics, MAX_REQUEST);
	evhttp_set_cb(node->metrics, "/metrics", on_request, node);
	if (evhttp_bind_socket(node->metrics, settings->metrics_host, settings->metrics_port) == 0)
		return true;
	*error = g_strdup_printf("cannot serve metrics on %s port %u: %s; change dataplane.metrics",
				 settings->metrics_host, settings->metrics_port, g_strerror(errno));
	return false;
}
