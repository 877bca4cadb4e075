#include <systemd/sd-daemon.h>

#include "cli.h"
#include "control/report.h"
#include "control/server.h"

static void on_stop(evutil_socket_t fd, short what, void *context)
{
	(void)fd;
	(void)what;
	event_base_loopbreak(((struct node *)context)->events);
}

static void on_hangup(evutil_socket_t fd, short what, void *node)
{
	char *error = NULL;

	(void)fd;
	(void)what;
	sd_notify(0, "RELOADING=1");

	json_auto_t *report = node_reload(node, false, &error);

	cli_print_faults(error);
	if (report)
		reload_print(stderr, report);
	else
		cli_fail("the reload is refused, and nothing has changed");
	sd_notify(0, "READY=1");
}

static void announce(const struct node *node)
{
	const struct runtime *runtime = node->runtime;
	g_autoptr(GString) cpus = g_string_new(NULL);

	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		g_string_append_printf(cpus, "%s%u", cpus->len ? "," : "", worker->cpu);
	cli_print_faults(node_warnings(node->fib));
	fprintf(stderr, "srv6fwd: forwarding on CPU %s between %u ports; control socket %s\n",
		cpus->str, runtime->port_count, node->server->path);
	sd_notify(0, "READY=1");
}

static void serve(struct node *node, double duration, const sigset_t *signals)
{
	struct event *events[] = {evsignal_new(node->events, SIGINT, on_stop, node),
				  evsignal_new(node->events, SIGTERM, on_stop, node),
				  evsignal_new(node->events, SIGHUP, on_hangup, node)};
	int64_t left = (int64_t)(MAX(duration - runtime_seconds(node->runtime), 0) * 1e6);

	for (size_t i = 0; i < G_N_ELEMENTS(events); i++)
		event_add(events[i], NULL);
	if (duration > 0)
		event_base_loopexit(node->events,
				    &(struct timeval){left / 1000000, left % 1000000});
	pthread_sigmask(SIG_UNBLOCK, signals, NULL);
	announce(node);
	event_base_dispatch(node->events);
	pthread_sigmask(SIG_BLOCK, signals, NULL);
	sd_notify(0, "STOPPING=1");
	for (size_t i = 0; i < G_N_ELEMENTS(events); i++)
		event_free(events[i]);
}

int cmd_run(int argc, char **argv)
{
	gboolean json = false, verbose = false;
	g_autofree char *socket = NULL;
	double duration = G_MAXINT;
	const GOptionEntry options[] = {
		OPTION_REAL("duration", 0, &duration, "Stop after this long", "SECONDS"),
		OPTION_TEXT("socket", 0, &socket, "Use this in place of dataplane.socket", "PATH"),
		OPTION_JSON(&json),
		OPTION_VERBOSE(&verbose),
		{NULL}};
	char *error = NULL;
	sigset_t signals;

	cli_parse(&argc, &argv, "CONFIG", options, 1, 1);
	cli_require_range("--duration", duration, 0.001, G_MAXINT);

	/* A signal during start-up waits, so that the devices are always closed. */
	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	pthread_sigmask(SIG_BLOCK, &signals, NULL);
	signal(SIGPIPE, SIG_IGN);

	struct config *config = cli_load(argv[0]);

	if (!config)
		return EXIT_FAULT;
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	pthread_sigmask(SIG_BLOCK, &signals, NULL);

	struct node *node = node_start(config, socket, verbose, &error);

	if (!node) {
		cli_print_faults(error);
		return EXIT_FAULT;
	}
	serve(node, duration < G_MAXINT ? duration : 0, &signals);
	runtime_stop(node->runtime);

	struct datapath_stats stats = runtime_stats(node->runtime);
	json_auto_t *report = report_stats(node->fib, &stats, runtime_seconds(node->runtime));

	node_free(node);
	if (json)
		cli_print_json(json_incref(report));
	else
		table_print_stats(report);
	return EXIT_DONE;
}
