/* `srv6fwd bench` times the datapath in memory on built-in workloads or a capture. */
#include <errno.h>
#include <rte_cycles.h>
#include <sched.h>

#include "cli/commands.h"
#include "cli/table.h"
#include "datapath/common/headers.h"
#include "model/kinds/flow_export.h"
#include "runtime/clock.h"
#include "runtime/dpdk/eal.h"
#include "runtime/ports/eth_port.h"
#include "traffic/bench.h"
#include "traffic/offline.h"
#include "traffic/pcap/recorder.h"
#include "traffic/workloads/workload.h"

#define USUAL_WORKLOADS 11

struct bench {
	struct bench_options options;
	unsigned cpus[MAX_WORKERS];
	GPtrArray *workloads;
	GArray *sizes;
	json_t *results;
	int flows;
	gboolean verbose;
	gboolean is_bidirectional;
	char *error;
};

static void choose_cpus(struct bench *bench, unsigned workers)
{
	cpu_set_t allowed;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	for (unsigned cpu = CPU_SETSIZE; cpu-- > 0 && bench->options.workers < workers;)
		if (CPU_ISSET(cpu, &allowed))
			bench->cpus[bench->options.workers++] = cpu;
	bench->options.cpus = bench->cpus;
	if (bench->options.workers < workers)
		cli_usage("--workers %u needs as many CPUs, and %u can be used", workers,
			  bench->options.workers);
}

static bool start_dpdk(struct bench *bench, unsigned longest_frame)
{
	unsigned count = BENCH_MBUFS * bench->options.workers,
		 room = mbuf_frame_room(longest_frame);
	struct eal_options options = {.cpu = EAL_ANY_CPU,
				      .bytes = eal_pool_bytes(count, room),
				      .wants_huge_pages = true,
				      .verbose = bench->verbose};

	if (eal_start(&options, &bench->error))
		bench->options.pool = eal_pool(count, room, SOCKET_ID_ANY, &bench->error);
	return bench->options.pool;
}

/* Fails if packets were dropped, since the result would then be no forwarding rate. */
static void check_forwarded(struct bench *bench, const char *name,
			    const struct datapath_stats *stats)
{
	uint64_t received = datapath_total(stats->rx, MAX_DEVICES);
	unsigned worst = 0;

	for (unsigned reason = 0; reason < DROP_COUNT; reason++)
		worst = stats->drops[reason] > stats->drops[worst] ? reason : worst;
	if (stats->drops[worst])
		bench->error = g_strdup_printf(
			"%s: not every packet was forwarded; %.1f%% were dropped as %s (%s)", name,
			100.0 * (double)stats->drops[worst] / (double)received, drop_name(worst),
			drop_meaning(worst));
	else if (datapath_total(stats->tx, MAX_DEVICES) < received)
		bench->error = g_strdup_printf(
			"%s: not every packet was forwarded; some ended at the node", name);
}

static void discard(void *context G_GNUC_UNUSED, unsigned device G_GNUC_UNUSED,
		    const uint8_t *frame G_GNUC_UNUSED, uint32_t len G_GNUC_UNUSED)
{
}

/* Lets the bridges learn the frames' MACs first, as a bridge in service would have. */
static void learn_macs(const struct bench *bench, const struct state *state,
		       const GPtrArray *frames)
{
	struct offline offline = {*state, bench->options.pool, .sink = discard};

	offline_open(&offline, NULL);
	for (size_t i = 0; i < frames->len; i++)
		offline_feed(&offline, bench->options.device, frames->pdata[i], clock_now());
	datapath_drain(offline.dp);
	datapath_free(offline.dp);
}

static void run_one(struct bench *bench, const char *name, const struct state *state,
		    const GPtrArray *frames)
{
	struct bench_result m;

	if (state->model->kinds[KIND_BRIDGE].count)
		learn_macs(bench, state, frames);
	bench->options.fib = &state->fib->tables;
	bench->options.sample = flow_export_settings(state->model)->sample;
	bench->options.frames = frames;
	cli_progress("%s", name);
	if (!bench_run(&bench->options, &m, &bench->error))
		return;
	check_forwarded(bench, name, &m.stats);
	json_array_append_new(bench->results,
			      json_pack("{s:s, s:f, s:i, s:f, s:f, s:f, s:I, s:I, s:s, s:f}",
					"workload", name, "frame_bytes", workload_mean_size(frames),
					"workers", bench->options.workers, "cycles", m.cycles,
					"mpps", m.mpps, "loop_mpps", m.loop_mpps, "rx",
					(json_int_t)datapath_total(m.stats.rx, MAX_DEVICES), "tx",
					(json_int_t)datapath_total(m.stats.tx, MAX_DEVICES), "code",
					m.variant, "least_cycles", m.least_cycles));
}

static GPtrArray *make_frames(const struct bench *bench, const struct workload *workload,
			      size_t size_index)
{
	unsigned size = g_array_index(bench->sizes, unsigned, size_index);
	GPtrArray *frames = workload_frames(workload, size, bench->flows);
	g_autofree char *notice = workload_size_notice(workload, size, frames);

	cli_progress(NULL);
	if (notice)
		fprintf(stderr, "srv6fwd: %s\n", notice);
	return frames;
}

static void run_built_in(struct bench *bench)
{
	if (!start_dpdk(bench, workload_frame_room(workload_largest(bench->sizes))))
		return;
	for (size_t i = 0; i < bench->workloads->len && !bench->error; i++) {
		const struct workload *workload = bench->workloads->pdata[i];
		struct state state;

		workload_load(workload, &(struct workload_setup){workload_largest(bench->sizes)},
			      bench->options.workers, &state, &bench->error);
		for (size_t k = 0; k < bench->sizes->len && !bench->error; k++) {
			g_autoptr(GPtrArray) frames = make_frames(bench, workload, k);

			run_one(bench, workload_name(workload), &state, frames);
		}
		state_clear(&state);
	}
}

/* Gives a unicast frame the MAC of the port or VLAN that receives it, if that routes. */
static void address_to_port(const struct state *state, const struct fib_interface *port,
			    GByteArray *frame)
{
	struct vlan_ether_hdr *header = (struct vlan_ether_hdr *)frame->data;

	if (frame->len >= sizeof(*header) && header->ether.type == htobe16(ETHER_VLAN))
		port = fib_interface_at(&state->fib->tables, port->device,
					be16toh(header->tag) & VLAN_ID_MASK)
			       ?: port;
	if (fib_routes(port) && !mac_is_group(&header->ether.dst))
		header->ether.dst = port->mac;
}

static void run_capture(struct bench *bench, const struct state *state, const char *spec)
{
	g_autofree char *name = g_strndup(spec, strcspn(spec, "="));
	const struct fib_interface *port = offline_port(state, name, &bench->error);

	if (!port)
		return;

	g_autoptr(GPtrArray) frames =
		workload_read(spec + strlen(name) + 1, &port->mac, &bench->error);
	unsigned longest = offline_frame_room(state);

	for (size_t i = 0; frames && i < frames->len; i++) {
		GByteArray *frame = frames->pdata[i];

		longest = MAX(longest, frame->len);
		address_to_port(state, port, frame);
	}
	bench->options.device = port->device;
	if (frames && start_dpdk(bench, longest))
		run_one(bench, "capture", state, frames);
}

/*
 * Writes a workload's files. Its configuration loops the capture into a null port, so `run` can use
 * it.
 */
static void write_workload(struct bench *bench, const struct workload *workload, const char *root)
{
	g_autofree char *base = g_canonicalize_filename(root, NULL);
	g_autofree char *directory = g_build_filename(base, workload_name(workload), NULL);
	g_autofree char *capture = g_build_filename(directory, "traffic.pcap", NULL);
	g_autofree char *path = g_build_filename(directory, "config.yaml", NULL);
	g_autofree char *device = g_strdup_printf("net_pcap0,rx_pcap=%s,infinite_rx=1", capture);
	g_autofree char *yaml =
		workload_yaml(workload, &(struct workload_setup){workload_largest(bench->sizes),
								 bench->is_bidirectional &&
									 workload_reverse(workload),
								 {device, "net_null0,no-rx=1"}});
	g_autoptr(GPtrArray) frames = make_frames(bench, workload, 0);
	g_autoptr(GError) failure = NULL;

	g_mkdir_with_parents(directory, 0777);
	if (!g_file_set_contents(path, yaml, -1, &failure)) {
		bench->error = g_strdup(failure->message);
		return;
	}

	struct recorder *recorder = recorder_open(capture, /*nanoseconds=*/false, &bench->error);

	for (size_t i = 0; recorder && i < frames->len; i++)
		recorder_write(recorder, i * 1000, ((GByteArray *)frames->pdata[i])->data,
			       ((GByteArray *)frames->pdata[i])->len);
	recorder_close(recorder, &bench->error);
}

static GPtrArray *choose_workloads(int count, char **names, bool all)
{
	GPtrArray *workloads = g_ptr_array_new();
	char *error = NULL;

	for (int i = 0; i < count && !error; i++)
		g_ptr_array_add(workloads, (void *)workload_find(names[i], &error));
	if (error)
		cli_usage("%s", error);
	for (size_t i = 0; !count && workload_at(i) && (all || i < USUAL_WORKLOADS); i++)
		g_ptr_array_add(workloads, (void *)workload_at(i));
	return workloads;
}

static const char *check_variant(const char *name)
{
	g_autoptr(GString) known = g_string_new(NULL);

	for (size_t i = 0; name && datapath_variant_at(i); i++) {
		if (strcmp(name, datapath_variant_at(i)) == 0)
			return name;
		g_string_append_printf(known, " %s", datapath_variant_at(i));
	}
	if (name)
		cli_usage("this CPU has no code \"%s\"; it has:%s", name, known->str);
	return NULL;
}

static void print_results(const struct bench *bench, bool json)
{
	cli_progress(NULL);
	if (!json_array_size(bench->results))
		return;
	if (json) {
		cli_print_json(json_pack("{s:I, s:O}", "tsc_hz", (json_int_t)rte_get_tsc_hz(),
					 "results", bench->results));
		return;
	}
	table_print(bench->results, "workload frame_bytes workers cycles mpps loop_mpps code");
	printf("\nCycles are a packet, of the %.2f GHz time-stamp counter, without receiving and "
	       "sending.\n",
	       (double)rte_get_tsc_hz() / 1e9);
}

int cmd_bench(int argc, char **argv)
{
	g_autofree char *sizes = NULL, *path = NULL, *input = NULL, *write = NULL, *code = NULL;
	gboolean json = false, all = false, list = false, portable = false, cold = false;
	struct bench bench = {.options.seconds = 1};
	int workers = 1;
	const GOptionEntry options[] = {
		OPTION_FLAG("list", &list, "Name the built-in workloads"),
		OPTION_FLAG("all", &all, "Run them all, not just the first eleven"),
		OPTION_TEXT("config", 0, &path, "Use this configuration, with --in", "FILE"),
		OPTION_TEXT("in", 0, &input, "The capture to run, and its port", "PORT=FILE"),
		OPTION_TEXT("sizes", 0, &sizes, "Frame sizes with the FCS, or imix", "64,512,imix"),
		OPTION_FLOWS(&bench.flows),
		OPTION_INT("workers", 0, &workers, "1 by default", "N"),
		OPTION_REAL("duration", 0, &bench.options.seconds,
			    "Of each measurement; 1 by default", "SECONDS"),
		OPTION_FLAG("portable", &portable, "Leave out the vector code"),
		OPTION_TEXT("code", 0, &code, "Use this vector code, and not the best", "avx2"),
		OPTION_FLAG("cold", &cold, "Evict each frame from the caches first"),
		OPTION_TEXT("write", 0, &write,
			    "Only write each workload's configuration and capture", "DIR"),
		OPTION_FLAG("bidirectional", &bench.is_bidirectional,
			    "With --write, add the route that \"trial --bidirectional\" needs"),
		OPTION_JSON(&json),
		OPTION_VERBOSE(&bench.verbose),
		{NULL}};

	cli_parse(&argc, &argv, "[WORKLOAD...]", options, 0, G_MAXINT);
	cli_require_range("--workers", workers, 1, MAX_WORKERS);
	cli_require_range("--flows", bench.flows, 0, WORKLOAD_MAX_FLOWS);
	cli_require_range("--duration", bench.options.seconds, 0.001, 86400);
	if (!path != !input ||
	    (input && (!strchr(input, '=') || argc || sizes || bench.flows || write)))
		cli_usage("--config FILE and --in PORT=FILE go together, in place of workloads, "
			  "sizes "
			  "and flows");
	if (bench.is_bidirectional && !write)
		cli_usage("--bidirectional goes with --write");
	for (size_t i = 0; list && workload_at(i); i++)
		printf("%-17s %s\n", workload_name(workload_at(i)),
		       workload_summary(workload_at(i)));
	if (list)
		return EXIT_DONE;

	g_autoptr(GPtrArray) workloads = bench.workloads = choose_workloads(argc, argv, all);
	g_autoptr(GArray) size_list = bench.sizes = workload_parse_sizes(sizes, &bench.error);
	struct state state = {0};

	if (!size_list)
		cli_usage("%s", bench.error);
	if (path && !cli_load(&state, path, workers))
		return EXIT_ERROR;
	choose_cpus(&bench, workers);
	bench.results = json_array();
	bench.options.variant = portable ? "portable" : check_variant(code);
	bench.options.cold = cold;
	for (size_t i = 0; write && i < workloads->len && !bench.error; i++)
		write_workload(&bench, workloads->pdata[i], write);
	if (path)
		run_capture(&bench, &state, input);
	else if (!write)
		run_built_in(&bench);
	print_results(&bench, json);
	json_decref(bench.results);
	state_clear(&state);
	eal_stop();
	return bench.error ? cli_fail_with(bench.error) : EXIT_DONE;
}
