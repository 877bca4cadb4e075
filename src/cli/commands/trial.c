/* `srv6fwd trial` tests a device with the methods of RFC 2544. */
#include "cli/commands.h"
#include "cli/trial/page.h"
#include "cli/trial/report.h"
#include "cli/trial/self_test.h"
#include "cli/trial/session.h"
#include "cli/trial/verdict.h"
#include "traffic/workloads/workload.h"

#define SUITE_WORKLOADS "core,ingress,egress"
#define SUITE_SIZES "64,128,256,512,1024,1280,1518" /* RFC 2544 9.1 */
#define SUITE_TESTS "throughput,loss,back-to-back"

#define NOT_GIVEN G_MININT

/* The options that are not yet in the form of a plan. */
struct words {
	char *workloads, *sizes, *tests, *cpus, *csv, *html;
	char *macs[DIRECTIONS], *gateways[DIRECTIONS];
	int cpu, repeats;
	gboolean json, verbose, suite, self_test, bidirectional;
};

static GPtrArray *parse_workloads(const char *text)
{
	GPtrArray *workloads = g_ptr_array_new();
	g_auto(GStrv) names = g_strsplit(text, ",", 0);
	char *error = NULL;

	for (char **name = names; *name && !error; name++)
		g_ptr_array_add(workloads, (void *)workload_find(*name, &error));
	if (error)
		cli_usage("%s", error);
	return workloads;
}

static unsigned parse_tests(const char *text)
{
	g_auto(GStrv) known = g_strsplit(SUITE_TESTS, ",", 0), names = g_strsplit(text, ",", 0);
	unsigned tests = 0;

	for (char **name = names; *name; name++)
		if (!g_strv_contains((const char *const *)known, *name))
			cli_usage("unknown test \"%s\"; the tests are %s", *name, SUITE_TESTS);
	for (unsigned i = 0; known[i]; i++)
		tests |= (unsigned)g_strv_contains((const char *const *)names, known[i]) << i;
	if (!tests)
		cli_usage("--tests needs some of %s", SUITE_TESTS);
	return tests;
}

static void parse_cpus(const char *text, struct tester_ports *tester)
{
	g_auto(GStrv) words = g_strsplit(text, ",", 0);
	uint64_t cpu;

	for (char **word = words; *word; word++) {
		if (!number_parse(*word, &cpu) || cpu >= CPU_SETSIZE ||
		    tester->cpu_count == TESTER_MAX_CPUS)
			cli_usage("--cpus takes up to %d numbers of CPUs, such as 2,3,4,5",
				  TESTER_MAX_CPUS);
		tester->cpus[tester->cpu_count++] = cpu;
	}
}

static void plan_direction(const struct words *w, unsigned index,
			   struct tester_direction *direction)
{
	static struct ip_addr gateways[DIRECTIONS];
	const char *mac = w->macs[index], *gateway = w->gateways[index];

	if (mac && gateway)
		cli_usage("give either the device's MAC or a gateway, and not both");
	if (mac && !mac_parse(mac, &direction->device_mac))
		cli_usage("\"%s\" is not a MAC address", mac);
	if (gateway && (!ip_parse(gateway, &gateways[index]) || !ip_is_unicast(&gateways[index])))
		cli_usage("\"%s\" is not a unicast address", gateway);
	direction->has_device_mac = mac;
	direction->gateway = gateway ? &gateways[index] : NULL;
}

static void plan_ports(const struct words *w, struct plan *plan)
{
	struct tester_ports *tester = &plan->generator.tester;

	tester->direction_count = w->bidirectional || plan->captures[REVERSE] ? 2 : 1;
	if (!tester->devices[0] && !w->self_test)
		cli_usage("trial needs --tx DEVICE, or --self-test");
	if (w->cpus && w->cpu >= 0)
		cli_usage("give either --cpu or --cpus, and not both");
	if (tester->direction_count > 1 && !w->self_test &&
	    (!tester->devices[1] || strcmp(tester->devices[0], tester->devices[1]) == 0))
		cli_usage("load in both directions needs a second device, as --rx");
	if (tester->direction_count > 1 && !plan->captures[FORWARD] != !plan->captures[REVERSE])
		cli_usage(
			"for load in both directions, --capture and --reverse-capture go together");
	if (tester->direction_count == 1 &&
	    (w->macs[REVERSE] || w->gateways[REVERSE] || plan->ports[REVERSE]))
		cli_usage("the options for the reverse direction need --bidirectional");
	for (unsigned i = 0; i < DIRECTIONS; i++)
		plan_direction(w, i, &tester->directions[i]);
	if (w->cpu >= 0)
		tester->cpus[tester->cpu_count++] = w->cpu;
	if (w->cpus)
		parse_cpus(w->cpus, tester);
	tester->verbose = w->verbose;
}

/* Sets the defaults of --self-test, which is a short run of every test. */
static void plan_self_test(struct words *w, struct plan *plan)
{
	if (plan->generator.tester.devices[0] || plan->generator.tester.devices[1] ||
	    plan->captures[FORWARD] || plan->config || w->suite ||
	    (w->workloads && strchr(w->workloads, ',')))
		cli_usage("--self-test takes one workload, and no --tx, --rx, --capture, --config "
			  "or --suite");
	w->sizes = w->sizes ?: "128,512,1518";
	w->tests = w->tests || plan->mpps ? w->tests : SUITE_TESTS;
	w->html = w->html ?: "report.html";
	plan->device_name =
		plan->device_name ?: "srv6fwd " SRV6FWD_VERSION ", on the tester's machine";
}

static double given_or(double value, double usual)
{
	return value == NOT_GIVEN ? usual : value;
}

static void plan_numbers(const struct words *w, struct plan *plan)
{
	double *wait = &plan->generator.wait_seconds;

	plan->is_loss_given = plan->loss != NOT_GIVEN;
	plan->loss = given_or(plan->loss, 0.5);
	plan->precision = given_or(plan->precision, w->self_test ? 5 : 1);
	plan->seconds = given_or(plan->seconds, w->self_test ? 0.1 : 2);
	plan->final_seconds = given_or(plan->final_seconds, plan->seconds);
	*wait = given_or(*wait, w->self_test ? 0.05 : 0.2);
	plan->repeats = (int)given_or(w->repeats, 1);
	plan->burst_repeats = (int)given_or(w->repeats, w->self_test ? 2 : 5);
	cli_require_range("--rate", plan->mpps, 0, 1e4);
	cli_require_range("--min-rate", plan->least_mpps, 0, 1e4);
	cli_require_range("--line-rate", plan->gbps, 0, 1e4);
	cli_require_range("--loss", plan->loss, 0, 100);
	cli_require_range("--precision", plan->precision, 0.01, 50);
	cli_require_range("--duration", plan->seconds, 0.01, 86400);
	cli_require_range("--final-duration", plan->final_seconds, 0, 86400);
	cli_require_range("--wait", *wait, 0.01, 10);
	cli_require_range("--flows", plan->flows, 0, WORKLOAD_MAX_FLOWS);
	cli_require_range("--repeats", plan->repeats, 1, 1000);
}

static void plan_tests(const struct words *w, struct plan *plan)
{
	const char *capture = plan->captures[FORWARD];
	char *error = NULL;

	if (capture && (w->workloads || w->sizes || w->suite || plan->flows))
		cli_usage("--capture takes the place of --workload, --sizes, --flows and --suite");
	if (plan->mpps && (w->tests || w->suite))
		cli_usage("--rate takes the place of --tests and --suite");
	if (!plan->mpps)
		plan->tests = parse_tests(w->tests ?: w->suite ? SUITE_TESTS : "throughput");
	if (plan->least_mpps && !plan->mpps && !(plan->tests & TEST_THROUGHPUT))
		cli_usage("--min-rate needs the throughput test, or --rate");
	plan->sizes = workload_parse_sizes(w->sizes ?: w->suite ? SUITE_SIZES : NULL, &error);
	if (error)
		cli_usage("%s", error);
	plan->workloads = capture ? g_ptr_array_new()
				  : parse_workloads(w->workloads
							    ?: w->suite ? SUITE_WORKLOADS
									: "un");
	if (!capture && !plan->workloads->len)
		cli_usage("--workload needs a name");
	FOR_EACH(workload, (const struct workload **)plan->workloads->pdata, plan->workloads->len)
		if (w->bidirectional && !workload_reverse(*workload))
			cli_usage("%s has no traffic for the reverse direction",
				  workload_name(*workload));
}

/*
 * Prints and saves the report, and returns the exit status. `error` says why the run ended early,
 * and is freed.
 */
static int finish(const struct words *w, const struct plan *plan, json_t *report, char *error)
{
	if (!json_array_size(json_object_get(report, "results")))
		return cli_fail_with(error);
	verdict_add(plan, report, error);
	g_clear_pointer(&error, g_free);
	if (w->html)
		cli_save(w->html, page_of(plan, report), &error);
	if (w->csv)
		cli_save(w->csv, report_csv(report), &error);
	if (w->json)
		cli_print_json(json_incref(report));
	else
		report_print_table(report);
	report_print_remarks(report);
	if (error)
		return cli_fail_with(error);
	if (w->html)
		fprintf(stderr, "srv6fwd: the report is in %s\n", w->html);
	return json_array_size(json_object_get(report, "failures")) ? EXIT_ERROR : EXIT_DONE;
}

static int run(const struct words *w, struct plan *plan)
{
	struct self_test self_test = {0};
	json_auto_t *report = NULL;
	char *error = NULL;

	cli_check_writable(w->csv, &error);
	cli_check_writable(w->html, &error);
	cli_catch_signals();
	if (!error && (!w->self_test || self_test_start(&self_test, plan, &error)))
		report = session_run(plan, &error);

	int status = finish(w, plan, report, error);

	self_test_stop(&self_test);
	return status;
}

int cmd_trial(int argc, char **argv)
{
	static struct words w = {.cpu = -1, .repeats = NOT_GIVEN};
	static struct plan plan = {
		.generator = {.wait_seconds = NOT_GIVEN, .interrupted = &cli_interrupted},
		.loss = NOT_GIVEN,
		.precision = NOT_GIVEN,
		.seconds = NOT_GIVEN,
		.final_seconds = NOT_GIVEN};
	struct tester_ports *tester = &plan.generator.tester;
	const GOptionEntry options[] = {
		OPTION_TEXT("tx", 0, &tester->devices[0],
			    "The DPDK device or kernel interface to send on", "DEVICE"),
		OPTION_TEXT("rx", 0, &tester->devices[1],
			    "The one that traffic returns on; the same by default", "DEVICE"),
		OPTION_FLAG("self-test", &w.self_test,
			    "Try srv6fwd itself over memif, and write report.html"),
		OPTION_FLAG("suite", &w.suite, "Every test, for the three roles at seven sizes"),
		OPTION_TEXT("workload", 0, &w.workloads, "Some of \"bench --list\"; un by default",
			    "NAME,..."),
		OPTION_TEXT("sizes", 0, &w.sizes, "Frame sizes with the FCS, or imix",
			    "64,512,imix"),
		OPTION_FLOWS(&plan.flows),
		OPTION_TEXT("tests", 0, &w.tests, "The first alone by default", SUITE_TESTS),
		OPTION_TEXT("capture", 0, &plan.captures[FORWARD], "Send these frames instead",
			    "FILE"),
		OPTION_TEXT("config", 0, &plan.config, "Expect what this configuration would send",
			    "FILE"),
		OPTION_TEXT("port", 0, &plan.ports[FORWARD],
			    "Its port that the frames enter; the first by default", "NAME"),
		OPTION_FLAG("no-check", &plan.no_check, "Count what returns without comparing it"),
		OPTION_TEXT("dst-mac", 0, &w.macs[FORWARD], "The MAC of the device under test",
			    "MAC"),
		OPTION_TEXT("gateway", 0, &w.gateways[FORWARD],
			    "Or its address, to ask for the MAC", "ADDRESS"),
		OPTION_FLAG("bidirectional", &w.bidirectional,
			    "Also send from --rx to --tx, at the same rate"),
		OPTION_TEXT("reverse-capture", 0, &plan.captures[REVERSE],
			    "--capture, for that direction", "FILE"),
		OPTION_TEXT("reverse-port", 0, &plan.ports[REVERSE],
			    "--port, for that direction; the second by default", "NAME"),
		OPTION_TEXT("reverse-dst-mac", 0, &w.macs[REVERSE], "--dst-mac, for that direction",
			    "MAC"),
		OPTION_TEXT("reverse-gateway", 0, &w.gateways[REVERSE],
			    "--gateway, for that direction", "ADDRESS"),
		OPTION_REAL("rate", 0, &plan.mpps, "Send at this rate instead of searching",
			    "MPPS"),
		OPTION_REAL("line-rate", 0, &plan.gbps, "The link's own speed by default", "GBPS"),
		OPTION_REAL("loss", 0, &plan.loss,
			    "Allowed at the PDR, 0.5 by default; with --rate, exit 1 above it",
			    "PERCENT"),
		OPTION_REAL("min-rate", 0, &plan.least_mpps,
			    "Exit 1 if the NDR is below it, or with --loss the PDR", "MPPS"),
		OPTION_REAL("precision", 0, &plan.precision, "Of the search; 1 by default",
			    "PERCENT"),
		OPTION_REAL("duration", 0, &plan.seconds, "Of each trial; 2 by default", "SECONDS"),
		OPTION_REAL(
			"final-duration", 0, &plan.final_seconds,
			"Of the trial that confirms a rate; as --duration by default, 0 for none",
			"SECONDS"),
		OPTION_REAL("wait", 0, &plan.generator.wait_seconds,
			    "For late frames after each trial; 0.2 by default", "SECONDS"),
		OPTION_INT("repeats", 0, &w.repeats,
			   "Of each search or fixed rate; by default 1, and 5 for back-to-back",
			   "N"),
		OPTION_INT("cpu", 0, &w.cpu, "Send and receive on this CPU alone", "N"),
		OPTION_TEXT("cpus", 0, &w.cpus, "Send on half of these, and receive on the rest",
			    "2,3,4,5"),
		OPTION_TEXT("device-name", 0, &plan.device_name, "What the report calls the device",
			    "TEXT"),
		OPTION_TEXT("csv", 0, &w.csv, "Also write the results there", "FILE"),
		OPTION_TEXT("html", 0, &w.html, "Also write a report with charts there", "FILE"),
		OPTION_JSON(&w.json),
		OPTION_VERBOSE(&w.verbose),
		{NULL}};

	cli_parse(&argc, &argv, "", options, 0, 0);
	if (w.self_test)
		plan_self_test(&w, &plan);
	plan_ports(&w, &plan);
	plan_numbers(&w, &plan);
	plan_tests(&w, &plan);
	return run(&w, &plan);
}
