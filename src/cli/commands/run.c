/* `srv6fwd run` starts the forwarder, and runs it until a signal arrives. */
#include <systemd/sd-daemon.h>

#include "cli/commands.h"
#include "cli/table.h"
#include "control/changes.h"
#include "control/report.h"
#include "control/service.h"

static void on_stop(evutil_socket_t fd G_GNUC_UNUSED, short what G_GNUC_UNUSED, void *stops)
{
	*(bool *)stops = true;
}

static void on_reloaded(void *context, json_t *report, const char *errors)
{
	(void)context;
	cli_print_errors(g_strdup(errors));
	if (report)
		table_print_changes(stderr, report, "reloaded");
	else
		cli_fail("the reload is refused, and nothing has changed");
	json_decref(report);
	sd_notify(0, "READY=1");
}

static void on_hangup(evutil_socket_t fd, short what, void *node)
{
	(void)fd;
	(void)what;
	sd_notify(0, "RELOADING=1");
	change_start(change_reload(node, /*dry_run=*/false, on_reloaded, NULL));
}

static void announce(const struct service *service)
{
	const struct runtime *runtime = service->node.runtime;
	g_autoptr(GString) cpus = g_string_new(NULL);

	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		g_string_append_printf(cpus, "%s%u", cpus->len ? "," : "", worker->cpu);
	cli_print_warnings(&service->node.state);
	fprintf(stderr, "srv6fwd: forwarding on CPU %s between %u ports; control socket %s\n",
		cpus->str, runtime->port_count, service->socket.path);
	sd_notify(0, "READY=1");
}

static void serve(struct service *service, double duration, const sigset_t *signals)
{
	struct node *node = &service->node;
	bool stops = false;
	struct event *timer = evtimer_new(node->loop.base, on_stop, &stops);
	struct event *events[] = {evsignal_new(node->loop.base, SIGINT, on_stop, &stops),
				  evsignal_new(node->loop.base, SIGTERM, on_stop, &stops),
				  evsignal_new(node->loop.base, SIGHUP, on_hangup, node)};
	int64_t left = (int64_t)(MAX(duration - runtime_seconds(node->runtime), 0) * 1e6);

	for (size_t i = 0; i < G_N_ELEMENTS(events); i++)
		event_add(events[i], NULL);
	if (duration > 0)
		event_add(timer, &(struct timeval){left / 1000000, left % 1000000});
	pthread_sigmask(SIG_UNBLOCK, signals, NULL);
	announce(service);
	while (!stops)
		event_loop_run_once(&node->loop, /*waits=*/true);
	pthread_sigmask(SIG_BLOCK, signals, NULL);
	sd_notify(0, "STOPPING=1");
	for (size_t i = 0; i < G_N_ELEMENTS(events); i++)
		event_free(events[i]);
	event_free(timer);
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

	/* A reload that is asked for during start-up waits. */
	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	pthread_sigmask(SIG_BLOCK, &signals, NULL);
	signal(SIGPIPE, SIG_IGN);

	struct service *service = service_start(argv[0], socket, verbose, &error);

	if (!service) {
		cli_print_errors(error);
		return EXIT_ERROR;
	}

	struct node *node = &service->node;

	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	serve(service, duration < G_MAXINT ? duration : 0, &signals);
	node_stop(node);

	struct datapath_stats stats = runtime_stats(node->runtime);
	json_auto_t *report = report_stats(&node->state, &stats, runtime_seconds(node->runtime));

	service_free(service);
	if (json)
		cli_print_json(json_incref(report));
	else
		table_print_stats(report);
	return EXIT_DONE;
}
