/* `srv6fwd show` prints a running forwarder's tables and counters. */
#include <unistd.h>

#include "cli/commands.h"
#include "cli/remote.h"
#include "cli/route_listing.h"
#include "cli/table.h"
#include "cli/terminal.h"

static bool keep_row(void *rows, json_t *row)
{
	return json_array_append(rows, row) == 0;
}

static json_t *fetch(const char *socket, json_t *request)
{
	json_auto_t *rows = json_array();
	json_t *result = remote_ask(socket, json_incref(request), keep_row, rows);

	return json_is_null(result) ? json_incref(rows) : result;
}

static void add_rate(json_t *now, const json_t *before, const char *key, double seconds)
{
	g_autofree char *name = g_strconcat(key, "/s", NULL);
	json_int_t growth = cli_number(now, key) - cli_number(before, key);

	if (json_object_get(now, key) && growth >= 0)
		json_object_set_new(now, name,
				    json_integer((json_int_t)((double)growth / seconds)));
}

static void add_rates(json_t *now, const json_t *before, double seconds)
{
	static const char *const counters[] = {"rx", "tx", "packets", "bytes", "dropped"};
	static const char *const names[] = {"name", "sid", "port", "class"};

	/* A reload may have moved the rows. */
	FOR_EACH(name, names, G_N_ELEMENTS(names))
		if (!before || g_strcmp0(cli_text(now, *name), cli_text(before, *name)) != 0)
			return;
	for (size_t i = 0; i < G_N_ELEMENTS(counters); i++)
		add_rate(now, before, counters[i], seconds);
}

static void print_kernel(const json_t *kernel)
{
	printf("mirror: %s%s%s\n", cli_text(kernel, "state"),
	       cli_text(kernel, "reason") ? ": " : "", cli_text(kernel, "reason") ?: "");
	if (!json_is_true(json_object_get(kernel, "follow")))
		return;
	printf("%lld routes, %lld things left out; %lld syncs, %lld overruns; source %s; %lld "
	       "packets from the host\n\n",
	       cli_number(kernel, "routes"), cli_number(kernel, "skipped_count"),
	       cli_number(kernel, "syncs"), cli_number(kernel, "overruns"),
	       cli_text(kernel, "source") ?: "-", cli_number(kernel, "from_host"));
	table_print(json_object_get(kernel, "taps"), "port tap carrier");
	putchar('\n');
	table_print(json_object_get(kernel, "to_host"), "class rate passed limited overflowed");
	if (!cli_number(kernel, "skipped_count"))
		return;
	putchar('\n');
	table_print(json_object_get(kernel, "skipped"), "what reason");
}

static void print_state(const json_t *state)
{
	const json_t *unconfirmed = json_object_get(state, "unconfirmed");

	printf("state file: %s; %lld set aside\n", cli_text(state, "file") ?: "none",
	       cli_number(state, "set_aside_count"));
	if (json_is_object(unconfirmed))
		printf("the %s of owner \"%s\" is undone in %.0f s, unless it is confirmed\n",
		       cli_text(unconfirmed, "command"), cli_text(unconfirmed, "owner"),
		       json_number_value(json_object_get(unconfirmed, "seconds_left")));
	if (!cli_number(state, "set_aside_count"))
		return;
	putchar('\n');
	table_print(json_object_get(state, "set_aside"), "owner section reason yaml");
}

static void print_differences(const json_t *kernel)
{
	json_t *row;
	size_t i;

	json_array_foreach(json_object_get(kernel, "differences"), i, row)
		printf("%s in VRF %s\n  kernel: %s\n  node:   %s\n  %s: %s\n",
		       cli_text(row, "address"), cli_text(row, "vrf"), cli_text(row, "kernel"),
		       cli_text(row, "node"),
		       json_is_true(json_object_get(row, "intended")) ? "intended" : "NOT INTENDED",
		       cli_text(row, "reason"));
	printf("%lld lookups compared: %lld differences that are not intended, and %lld that are\n",
	       cli_number(kernel, "lookups"), cli_number(kernel, "unintended_count"),
	       cli_number(kernel, "intended_count"));
}

/* Moves the state of each policy's lists into rows of their own, since it would not fit a cell. */
static json_t *take_list_states(const json_t *policies)
{
	static const char *const keys[] = {"preference", "state", "active", "probe", "reason"};
	json_t *rows = json_array(), *policy, *list;
	size_t i, k;

	json_array_foreach(policies, i, policy)
		json_array_foreach(json_object_get(policy, "lists"), k, list) {
			if (!json_object_get(list, "state"))
				continue;

			json_t *row = json_pack("{s:s, s:I}", "name", cli_text(policy, "name"),
						"list", (json_int_t)k + 1);

			json_object_update(row, list);
			json_object_update(row, json_object_get(list, "probe"));
			FOR_EACH(key, keys, G_N_ELEMENTS(keys))
				json_object_del(list, *key);
			json_array_append_new(rows, row);
		}
	return rows;
}

static void print_flows(const json_t *flows)
{
	if (!cli_number(flows, "sample")) {
		puts("flow-export is off");
		return;
	}
	printf("one packet in %lld: %lld samples, %lld lost; %lld flows, %lld evicted\n\n",
	       cli_number(flows, "sample"), cli_number(flows, "samples"),
	       cli_number(flows, "samples_lost"), cli_number(flows, "flows"),
	       cli_number(flows, "flows_evicted"));
	table_print(json_object_get(flows, "collectors"),
		    "address port protocol state records lost");
}

static void print_stats(const json_t *stats)
{
	if (json_object_get(stats, "rx/s"))
		printf("%lld packets/s in, %lld packets/s out\n", cli_number(stats, "rx/s"),
		       cli_number(stats, "tx/s"));
	table_print_stats(stats);
}

static const struct view {
	const char *what;
	const char *columns;
	const char *rates;                   /* the columns that --watch adds */
	void (*print)(const json_t *answer); /* for an answer that is not rows */
} views[] = {
	{"ports", "name link mac mtu vlan vrf addresses rx tx rx_missed spread", " rx/s tx/s"},
	{"sids", "sid length behavior target packets bytes", " packets/s bytes/s"},
	{"routes", "prefix vrf target distance owner state reason"},
	{"policies", "name headend lists packets bytes path_mtu state since reason",
	 " packets/s bytes/s"},
	{"filters", "name rule match action packets bytes policed", " packets/s bytes/s"},
	{"queues", "port class shape_mbps priority weight packets bytes dropped marked waiting",
	 " packets/s bytes/s dropped/s"},
	{"workers", "worker cpu rx handed_over packets_a_second busy_percent"},
	{"vrfs", "name ports sids routes"},
	{"owners", "name routes sids policies ports neighbors locators bridges filters hmac_keys "
		   "qos_profiles attachments ethernet_segments macs floods"},
	{"neighbors", "address port mac state age"},
	{"macs", "mac bridge port policy static age"},
	{"events", "time kind object state cause"},
	{"stats", .print = print_stats},
	{"config"},
	{"kernel", .print = print_kernel},
	{"state", .print = print_state},
	{"flows", .print = print_flows},
};

static void print_view(const struct view *view, const json_t *answer, bool with_rates)
{
	if (view->print) {
		view->print(answer);
		return;
	}

	g_autofree char *columns =
		g_strconcat(view->columns, with_rates ? view->rates : NULL, NULL);
	json_auto_t *lists = take_list_states(answer);

	table_print(answer, columns);
	if (json_array_size(lists)) {
		putchar('\n');
		table_print(lists, "name list preference state active mode delay_ms jitter_ms "
				   "loss_percent failures reason");
	}
}

/* Repeats a view with rates. With --json it takes two samples, and prints only the second. */
static int watch(const struct view *view, const char *socket, json_t *request, double interval,
		 bool json)
{
	json_auto_t *before = NULL;
	int64_t then = 0;

	cli_catch_signals();
	while (!cli_interrupted) {
		json_auto_t *now = fetch(socket, request);
		int64_t time = g_get_monotonic_time();
		json_t *row;
		size_t i;

		if (!now || cli_interrupted)
			return now ? EXIT_DONE : EXIT_ERROR;
		json_array_foreach(now, i, row)
			add_rates(row, json_array_get(before, i), (double)(time - then) / 1e6);
		if (json_is_object(now))
			add_rates(now, before, (double)(time - then) / 1e6);
		if (before && json) {
			cli_print_json(json_incref(now));
			break;
		}
		if (before) {
			terminal_control(stdout, isatty(STDOUT_FILENO) ? "\033[H\033[J" : "\n");
			print_view(view, now, /*with_rates=*/true);
			fflush(stdout);
		}
		json_decref(before);
		before = json_incref(now);
		then = time;
		cli_sleep(interval);
	}
	return EXIT_DONE;
}

static bool print_piece(void *context, json_t *piece)
{
	(void)context;
	return fputs(json_string_value(piece) ?: "", stdout) >= 0;
}

static int show_config(const char *socket, bool json)
{
	json_auto_t *result = remote_ask(
		socket,
		json_pack("{s:s, s:s, s:b}", "command", "show", "what", "config", "json", json),
		print_piece, NULL);

	return result && !ferror(stdout) ? EXIT_DONE : EXIT_ERROR;
}

static const struct view *find_view(const char *what)
{
	const char *names[G_N_ELEMENTS(views)];

	for (size_t i = 0; i < G_N_ELEMENTS(views); i++) {
		names[i] = views[i].what;
		if (g_ascii_strcasecmp(what, names[i]) == 0)
			return &views[i];
	}
	cli_usage("cannot show \"%s\"; %s", what, diag_suggest(what, names, G_N_ELEMENTS(names)));
}

int cmd_show(int argc, char **argv)
{
	gboolean json = false, repeats = false, verify = false;
	g_autofree char *socket = NULL, *vrf = NULL, *kinds = NULL;
	double interval = 1;
	const GOptionEntry options[] = {
		OPTION_TEXT("vrf", 0, &vrf, "Only this VRF's routes", "NAME"),
		OPTION_KINDS(&kinds),
		OPTION_FLAG("verify", &verify, "Compare the node's lookups with the kernel's"),
		OPTION_FLAG("watch", &repeats, "Repeat, with rates"),
		OPTION_REAL("interval", 0, &interval, "Between repeats; 1 by default", "SECONDS"),
		OPTION_SOCKET(&socket),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv,
		  "ports|sids|routes [ADDRESS|PREFIX]|policies "
		  "[NAME]|filters|queues|workers|vrfs|owners|neighbors|macs|events|stats|config|"
		  "kernel|state|flows",
		  options, 1, 2);
	cli_require_range("--interval", interval, 0.01, 3600);

	const struct view *view = find_view(argv[0]);

	bool is_routes = strcmp(view->what, "routes") == 0;

	if (vrf && !is_routes)
		cli_usage("only \"show routes\" takes --vrf");
	if (argc == 2 && !is_routes && strcmp(view->what, "policies") != 0)
		cli_usage(
			"only \"show routes\" takes an address, and only \"show policies\" a name");
	if (kinds && strcmp(view->what, "events") != 0)
		cli_usage("only \"show events\" takes --kind");
	if (verify && (strcmp(view->what, "kernel") != 0 || repeats))
		cli_usage("--verify goes with \"show kernel\", and not with --watch");
	if (strcmp(view->what, "config") == 0 && repeats)
		cli_usage("\"show config\" has nothing to --watch");
	if (strcmp(view->what, "config") == 0)
		return show_config(socket, json);

	json_auto_t *request =
		json_pack("{s:s, s:s, s:s*, s:s*, s:o, s:b}", "command", "show", "what", view->what,
			  is_routes ? "address" : "name", argc == 2 ? argv[1] : NULL, "vrf", vrf,
			  "kinds", cli_list(kinds), "verify", verify);

	if (repeats)
		return watch(view, socket, request, interval, json);
	if (is_routes)
		return route_listing_print(socket, request, view->columns, json);

	json_auto_t *answer = fetch(socket, request);

	if (!answer)
		return EXIT_ERROR;
	if (json)
		cli_print_json(json_incref(answer));
	else if (verify)
		print_differences(answer);
	else
		print_view(view, answer, /*with_rates=*/false);
	return cli_number(answer, "unintended_count") ? EXIT_ERROR : EXIT_DONE;
}
