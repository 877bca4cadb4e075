#include "cli/commands.h"
#include "cli/trial/page.h"
#include "cli/trial/report.h"
#include "cli/trial/session.h"
#include "traffic/workloads/workload.h"

#define SUITE_WORKLOADS "core,ingress,egress"
#define SUITE_SIZES "64,128,256,512,1024,1280,1518" /* RFC 2544 9.1 */
#define SUITE_TESTS "throughput,loss,back-to-back"

struct words {
	char *workloads, *sizes, *tests, *dst_mac, *gateway, *cpus, *csv, *html;
	int cpu;
	gboolean json, verbose, suite;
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

static void parse_cpus(const char *text, struct rig *rig)
{
	g_auto(GStrv) words = g_strsplit(text, ",", 0);
	uint64_t cpu;

	for (char **word = words; *word; word++) {
		if (!number_parse(*word, &cpu) || cpu >= CPU_SETSIZE ||
		    rig->cpu_count == RIG_MAX_CPUS)
			cli_usage("--cpus takes up to %d numbers of CPUs, such as 2,3,4,5",
				  RIG_MAX_CPUS);
		rig->cpus[rig->cpu_count++] = cpu;
	}
}

static void plan_rig(const struct words *w, struct rig *rig)
{
	static struct ip_addr gateway;

	if (!rig->devices[0])
		cli_usage("trial needs --tx DEVICE");
	if ((w->dst_mac && w->gateway) || (w->cpus && w->cpu >= 0))
		cli_usage("give either --dst-mac or --gateway, and either --cpu or --cpus");
	if (w->dst_mac && !mac_parse(w->dst_mac, &rig->device_mac))
		cli_usage("\"%s\" is not a MAC address", w->dst_mac);
	if (w->gateway && (!ip_parse(w->gateway, &gateway) || !ip_is_unicast(&gateway)))
		cli_usage("\"%s\" is not a unicast address", w->gateway);
	if (w->cpu >= 0)
		rig->cpus[rig->cpu_count++] = w->cpu;
	if (w->cpus)
		parse_cpus(w->cpus, rig);
	rig->has_device_mac = w->dst_mac;
	rig->gateway = w->gateway ? &gateway : NULL;
	rig->verbose = w->verbose;
}

static void plan_tests(const struct words *w, struct plan *plan)
{
	char *error = NULL;

	if (plan->capture && (w->workloads || w->sizes || w->suite || plan->flows))
		cli_usage("--capture takes the place of --workload, --sizes, --flows and --suite");
	if (plan->mpps && (w->tests || w->suite))
		cli_usage("--rate takes the place of --tests and --suite");
	cli_require_range("--rate", plan->mpps, 0, 1e4);
	cli_require_range("--line-rate", plan->gbps, 0, 1e4);
	cli_require_range("--loss", plan->loss, 0, 100);
	cli_require_range("--precision", plan->precision, 0.01, 50);
	cli_require_range("--duration", plan->generator.seconds, 0.01, 86400);
	cli_require_range("--flows", plan->flows, 0, WORKLOAD_MAX_FLOWS);
	cli_require_range("--repeats", plan->repeats, 1, 1000);
	if (!plan->mpps)
		plan->tests = parse_tests(w->tests ?: w->suite ? SUITE_TESTS : "throughput");
	plan->sizes = workload_parse_sizes(w->sizes ?: w->suite ? SUITE_SIZES : NULL, &error);
	if (error)
		cli_usage("%s", error);
	plan->workloads = plan->capture ? g_ptr_array_new()
					: parse_workloads(w->workloads
								  ?: w->suite ? SUITE_WORKLOADS
									      : "un");
	if (!plan->capture && !plan->workloads->len)
		cli_usage("--workload needs a name");
}

int cmd_trial(int argc, char **argv)
{
	static struct words w = {.cpu = -1};
	static struct plan plan = {.generator = {.seconds = 2, .interrupted = &cli_interrupted},
				   .loss = 0.5,
				   .precision = 1,
				   .repeats = 5};
	struct rig *rig = &plan.generator.rig;
	const GOptionEntry options[] = {
		OPTION_TEXT("tx", 0, &rig->devices[0], "The DPDK device to send on", "DEVICE"),
		OPTION_TEXT("rx", 0, &rig->devices[1],
			    "The one that traffic returns on; the same by default", "DEVICE"),
		OPTION_FLAG("suite", &w.suite, "Every test, for the three roles at seven sizes"),
		OPTION_TEXT("workload", 0, &w.workloads, "Some of \"bench --list\"; un by default",
			    "NAME,..."),
		OPTION_TEXT("sizes", 0, &w.sizes, "Frame sizes with the FCS, or imix",
			    "64,512,imix"),
		OPTION_FLOWS(&plan.flows),
		OPTION_TEXT("tests", 0, &w.tests, "The first alone by default", SUITE_TESTS),
		OPTION_TEXT("capture", 0, &plan.capture, "Send these frames instead", "FILE"),
		OPTION_TEXT("config", 0, &plan.config, "Expect what this configuration would send",
			    "FILE"),
		OPTION_TEXT("port", 0, &plan.port,
			    "Its port that the frames enter; the first by default", "NAME"),
		OPTION_FLAG("no-check", &plan.no_check, "Count what returns without comparing it"),
		OPTION_TEXT("dst-mac", 0, &w.dst_mac, "The MAC of the device under test", "MAC"),
		OPTION_TEXT("gateway", 0, &w.gateway, "Or its address, to ask for the MAC",
			    "ADDRESS"),
		OPTION_REAL("rate", 0, &plan.mpps, "Send at this rate instead of searching",
			    "MPPS"),
		OPTION_REAL("line-rate", 0, &plan.gbps, "The link's own speed by default", "GBPS"),
		OPTION_REAL("loss", 0, &plan.loss,
			    "Allowed at the partial-drop rate; 0.5 by default", "PERCENT"),
		OPTION_REAL("precision", 0, &plan.precision, "Of the search; 1 by default",
			    "PERCENT"),
		OPTION_REAL("duration", 0, &plan.generator.seconds, "Of each trial; 2 by default",
			    "SECONDS"),
		OPTION_INT("repeats", 0, &plan.repeats, "Of the back-to-back test; 5 by default",
			   "N"),
		OPTION_INT("cpu", 0, &w.cpu, "Send and receive on this CPU alone", "N"),
		OPTION_TEXT("cpus", 0, &w.cpus, "Send on half of these, and receive on the rest",
			    "2,3,4,5"),
		OPTION_TEXT("csv", 0, &w.csv, "Also write the results there", "FILE"),
		OPTION_TEXT("html", 0, &w.html, "Also write a report with charts there", "FILE"),
		OPTION_JSON(&w.json),
		OPTION_VERBOSE(&w.verbose),
		{NULL}};

	cli_parse(&argc, &argv, "", options, 0, 0);
	plan_rig(&w, rig);
	plan_tests(&w, &plan);

	json_auto_t *rows = json_array();
	char *error = NULL;

	cli_check_writable(w.csv, &error);
	cli_check_writable(w.html, &error);
	if (error)
		return cli_fail_with(error);
	cli_catch_signals();
	session_run(&plan, rows, &error);
	if (json_array_size(rows) && w.html)
		cli_save(w.html, page_of(&plan, rows, error), &error);
	if (json_array_size(rows))
		trial_print(rows, w.json, w.csv, &error);
	return error ? cli_fail_with(error) : EXIT_DONE;
}
