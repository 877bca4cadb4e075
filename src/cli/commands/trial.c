#include <errno.h>

#include "cli/commands.h"
#include "cli/trial/report.h"
#include "runtime/eal.h"
#include "runtime/host.h"
#include "traffic/offline.h"
#include "traffic/tester/generator.h"
#include "traffic/workloads/workload.h"

#define WIRE_OVERHEAD 20  /* preamble and gap */
#define LINK_PATIENCE 100 /* tenths of a second */
#define MBUFS 8192
#define SMALLEST_TAGGED 60

struct settings {
	char *tx, *rx, *workload, *capture, *config, *port, *sizes, *dst_mac, *csv;
	double mpps, gbps, loss, precision;
	int cpu;
	gboolean json, verbose, no_check;
};

struct trial {
	struct settings *settings;
	struct port ports[2];
	struct generator generator;
	struct offline model; /* our own datapath, which says what should come back */
	const struct workload *workload;
	struct mac_addr dst_mac;
	unsigned model_device;
	double line_bps;
	json_t *rows;
	char *error;
};

static void keep_expected(void *context, unsigned device, const uint8_t *frame, uint32_t len)
{
	GPtrArray *expected = context;
	GByteArray *last = expected->pdata[expected->len - 1];

	(void)device;
	if (!last->len)
		g_byte_array_append(last, frame, len);
}

static GPtrArray *predict(struct trial *trial, const GPtrArray *frames)
{
	GPtrArray *expected = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);

	trial->model.context = expected;
	for (size_t i = 0; i < frames->len; i++) {
		const GByteArray *frame = frames->pdata[i];
		struct rte_mbuf *mbuf =
			offline_mbuf(trial->model.pool, frame->data, frame->len, UINT32_MAX);

		g_ptr_array_add(expected, g_byte_array_new());
		offline_receive(&trial->model, trial->model_device, &mbuf, mbuf != NULL, 0);
	}
	return expected;
}

static bool wait_for_links(struct trial *trial)
{
	struct port_link tx = {0}, rx = {0};

	for (unsigned i = 0; port_look(trial->generator.tx, &tx),
		      port_look(trial->generator.rx, &rx), !tx.is_up || !rx.is_up;
	     i++) {
		if (i == LINK_PATIENCE || cli_interrupted)
			return eal_fail(&trial->error, "no link; check the cables, and that the "
						       "device under test is running");
		cli_progress("waiting for the link");
		cli_sleep(0.1);
	}
	trial->line_bps = trial->settings->gbps ? trial->settings->gbps * 1e9 : tx.speed * 1e6;
	return true;
}

static bool open_ports(struct trial *trial, unsigned longest_frame)
{
	const struct settings *s = trial->settings;
	const char *devices[] = {s->tx, s->rx};
	g_autoptr(GPtrArray) allowed = g_ptr_array_new_with_free_func(g_free);
	unsigned count = s->rx && strcmp(s->rx, s->tx) != 0 ? 2 : 1,
		 room = port_frame_room(longest_frame);
	struct eal_options options = {.cpu = s->cpu >= 0 ? (unsigned)s->cpu
							 : host_first_cpu((uint32_t[]){0}, 0),
				      .bytes = eal_pool_bytes(MBUFS, room),
				      .wants_huge_pages = true,
				      .verbose = s->verbose,
				      .allowed = allowed};

	for (unsigned i = 0; i < count; i++)
		if (!port_plan(&trial->ports[i],
			       &(struct port_wish){
				       i ? "rx" : "tx", {{devices[i]}}, .mtu = longest_frame},
			       &options, &trial->error))
			return false;
	if (!eal_start(&options, &trial->error) ||
	    !(trial->model.pool = eal_pool(MBUFS, room, trial->ports[0].numa_node, &trial->error)))
		return false;
	FOR_EACH(port, trial->ports, count) {
		port->setup = (struct setup){trial->model.pool, 1, true, port->setup.is_software};
		if (!port_start(port, &trial->error))
			return false;
		if (port->device.trouble)
			return eal_fail(&trial->error,
					"%s finds no server; start the device under test first",
					port->device.text);
		port_set_filter(port, &(struct filter){.is_promiscuous = true}, true);
	}
	trial->generator.tx = &trial->ports[0];
	trial->generator.rx = &trial->ports[count - 1];
	return wait_for_links(trial);
}

static bool run_at(void *context, double rate, struct trial_result *result)
{
	struct trial *trial = context;

	generator_run(&trial->generator, rate, result);
	fprintf(stderr, "%.0f bytes at %.3f Mpps: %.4f%% lost\n",
		workload_mean_size(trial->generator.frames), result->offered / 1e6,
		100 * trial_loss(result));
	return !cli_interrupted;
}

static void run_frames(struct trial *trial, const GPtrArray *frames)
{
	const struct settings *s = trial->settings;
	double size = workload_mean_size(frames),
	       line_rate = trial->line_bps / 8 / (size + WIRE_OVERHEAD);
	g_autoptr(GPtrArray) expected = trial->model.dp ? predict(trial, frames) : NULL;
	struct search search = {run_at, trial, line_rate, s->precision / 100, s->loss / 100};
	struct trial_result first, second;

	for (size_t i = 0; s->dst_mac && i < frames->len; i++)
		memcpy(((GByteArray *)frames->pdata[i])->data, &trial->dst_mac,
		       sizeof(trial->dst_mac));
	trial->generator.frames = frames;
	trial->generator.expected = expected;
	if (s->mpps && run_at(trial, s->mpps * 1e6, &first)) {
		json_array_append_new(trial->rows, trial_row("fixed", size, line_rate, &first));
	} else if (!s->mpps && search_rates(&search, &first, &second)) {
		json_array_append_new(trial->rows, trial_row("no-drop", size, line_rate, &first));
		json_array_append_new(trial->rows,
				      trial_row("partial-drop", size, line_rate, &second));
	} else {
		trial->error = g_strdup("interrupted");
	}
}

/* Returns the longest frame, or 0 after a fault. */
static unsigned check_capture(struct trial *trial, const GPtrArray *frames)
{
	unsigned longest = 0;

	for (size_t i = 0; frames && i < frames->len; i++) {
		unsigned len = ((const GByteArray *)frames->pdata[i])->len;

		if (len < SMALLEST_TAGGED)
			return eal_fail(
				&trial->error,
				"frame %zu has %u bytes; each needs %d, to carry a sequence number",
				i + 1, len, SMALLEST_TAGGED);
		longest = MAX(longest, len);
	}
	return longest;
}

static bool prepare_model(struct trial *trial, unsigned largest)
{
	const struct settings *s = trial->settings;
	struct state *state = &trial->model.state;

	if (s->config)
		offline_load(state, s->config, NULL, 1, &trial->error);
	else if (trial->workload && !s->no_check)
		workload_load(trial->workload, largest, 1, state, &trial->error);
	if (trial->error || !state->fib)
		return !trial->error;

	const struct object *first = TAILQ_FIRST(&state->model->kinds[KIND_PORT].order);
	const struct fib_interface *port = offline_port(state,
							s->port
								?: first ? object_name(first)
									 : "",
							&trial->error);

	trial->model_device = port ? port->device : 0;
	return !trial->error;
}

static void run_all(struct trial *trial, const GArray *sizes)
{
	const struct settings *s = trial->settings;
	g_autoptr(GPtrArray) captured =
		s->capture ? workload_read(s->capture, &trial->dst_mac, &trial->error) : NULL;
	unsigned largest = MAX(check_capture(trial, captured), workload_largest(sizes));

	if (trial->error || !prepare_model(trial, largest) ||
	    !open_ports(trial,
			MAX(workload_frame_room(largest),
			    trial->model.state.fib ? offline_frame_room(&trial->model.state) : 0)))
		return;
	if (trial->model.state.fib)
		offline_open(&trial->model, NULL);
	cli_progress(NULL);
	for (size_t i = 0; i < sizes->len && !trial->error; i++) {
		g_autoptr(GPtrArray) frames =
			captured ? g_ptr_array_ref(captured)
				 : workload_frames(trial->workload,
						   g_array_index(sizes, unsigned, i), 0);

		run_frames(trial, frames);
	}
}

static void check_usage(struct trial *trial)
{
	const struct settings *s = trial->settings;

	if (!s->tx)
		cli_usage("trial needs --tx DEVICE");
	if (s->capture && (s->workload || s->sizes))
		cli_usage("--capture takes the place of --workload and --sizes");
	if (s->dst_mac && !mac_parse(s->dst_mac, &trial->dst_mac))
		cli_usage("\"%s\" is not a MAC address", s->dst_mac);
	if (!s->capture &&
	    !(trial->workload = workload_find(s->workload ? s->workload : "un", &trial->error)))
		cli_usage("%s", trial->error);
	cli_require_range("--rate", s->mpps, 0, 1e4);
	cli_require_range("--line-rate", s->gbps, 0, 1e4);
	cli_require_range("--loss", s->loss, 0, 100);
	cli_require_range("--precision", s->precision, 0.01, 50);
	cli_require_range("--duration", trial->generator.seconds, 0.01, 86400);
}

int cmd_trial(int argc, char **argv)
{
	static struct settings s = {.loss = 0.5, .precision = 1, .cpu = -1};
	struct trial trial = {.settings = &s,
			      .generator = {.seconds = 2, .interrupted = &cli_interrupted},
			      .model.sink = keep_expected};
	const GOptionEntry options[] = {
		OPTION_TEXT("tx", 0, &s.tx, "The DPDK device to send on", "DEVICE"),
		OPTION_TEXT("rx", 0, &s.rx, "The one that traffic returns on; the same by default",
			    "DEVICE"),
		OPTION_TEXT("workload", 0, &s.workload, "One of \"bench --list\"; un by default",
			    "NAME"),
		OPTION_TEXT("sizes", 0, &s.sizes, "Frame sizes with the FCS, or imix",
			    "64,512,imix"),
		OPTION_TEXT("capture", 0, &s.capture, "Send these frames instead", "FILE"),
		OPTION_TEXT("config", 0, &s.config, "Expect what this configuration would send",
			    "FILE"),
		OPTION_TEXT("port", 0, &s.port,
			    "Its port that the frames enter; the first by default", "NAME"),
		OPTION_FLAG("no-check", &s.no_check, "Count what returns without comparing it"),
		OPTION_TEXT("dst-mac", 0, &s.dst_mac, "The MAC of the device under test", "MAC"),
		OPTION_REAL("rate", 0, &s.mpps, "Send at this rate instead of searching", "MPPS"),
		OPTION_REAL("line-rate", 0, &s.gbps, "The link's own speed by default", "GBPS"),
		OPTION_REAL("loss", 0, &s.loss, "Allowed at the partial-drop rate; 0.5 by default",
			    "PERCENT"),
		OPTION_REAL("precision", 0, &s.precision, "Of the search; 1 by default", "PERCENT"),
		OPTION_REAL("duration", 0, &trial.generator.seconds, "Of each trial; 2 by default",
			    "SECONDS"),
		OPTION_INT("cpu", 0, &s.cpu, "The generator's; the first by default", "N"),
		OPTION_TEXT("csv", 0, &s.csv, "Also write the results there", "FILE"),
		OPTION_JSON(&s.json),
		OPTION_VERBOSE(&s.verbose),
		{NULL}};

	cli_parse(&argc, &argv, "", options, 0, 0);
	check_usage(&trial);

	g_autoptr(GArray) sizes = workload_parse_sizes(s.sizes, &trial.error);
	json_auto_t *rows = trial.rows = json_array();

	if (!sizes)
		cli_usage("%s", trial.error);
	cli_catch_signals();
	run_all(&trial, sizes);
	offline_close(&trial.model);
	port_close(&trial.ports[0]);
	port_close(&trial.ports[1]);
	eal_stop();
	if (json_array_size(rows))
		trial_print(rows, s.json, s.csv, &trial.error);
	return trial.error ? cli_fail_with(trial.error) : EXIT_DONE;
}
