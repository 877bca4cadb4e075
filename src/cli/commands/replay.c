#include <errno.h>
#include <sys/stat.h>

#include "cli/commands.h"
#include "cli/regression/expect.h"
#include "cli/table.h"
#include "control/report.h"
#include "datapath/ip/rewrite.h"
#include "runtime/clock.h"
#include "runtime/eal.h"
#include "traffic/capture.h"
#include "traffic/offline.h"
#include "traffic/recorder.h"

#define PROGRESS_FRAMES 65536
#define LONGEST_FRAME (UINT16_MAX + 32U)

struct input {
	const char *path;
	const struct fib_interface *port;
	struct capture *capture;
	struct capture_frame frame;
	bool has_frame;
};

struct replay {
	struct offline offline;
	struct input *inputs;
	size_t input_count;
	struct recorder *outputs[MAX_DEVICES];
	uint64_t time; /* of the frames being processed */
	bool write_failed;
	char *error;
};

static void write_frame(void *context, unsigned device, const uint8_t *frame, uint32_t len)
{
	struct replay *replay = context;

	replay->write_failed |= !recorder_write(replay->outputs[device], replay->time, frame, len);
}

static bool open_inputs(struct replay *replay, char **specs)
{
	replay->inputs = g_new0(struct input, g_strv_length(specs));
	for (; *specs && !replay->error; specs++) {
		g_autofree char *name = g_strndup(*specs, strcspn(*specs, "="));
		const struct fib_interface *port =
			offline_port(&replay->offline.state, name, &replay->error);

		if (!port)
			return false;

		struct input *input = &replay->inputs[replay->input_count++];

		input->path = *specs + strlen(name) + 1;
		input->port = port;
		input->capture = capture_open(input->path, &input->port->mac, &replay->error);
	}
	return !replay->error;
}

static bool is_same_file(const char *a, const char *b)
{
	struct stat one, two;

	return b && stat(a, &one) == 0 && stat(strcmp(b, "-") ? b : "/dev/stdin", &two) == 0 &&
	       one.st_dev == two.st_dev && one.st_ino == two.st_ino && S_ISREG(one.st_mode);
}

static bool is_input(const struct replay *replay, const char *path, const char *expect)
{
	const struct model *model = replay->offline.state.model;
	bool found = is_same_file(path, replay->offline.state.path);

	FOR_EACH(input, replay->inputs, replay->input_count)
		found |= is_same_file(path, input->path);
	for (size_t i = 0; expect && i < model->device_count; i++) {
		g_autofree char *expected = expect_path(expect, object_name(model->devices[i]));

		found |= is_same_file(path, expected);
	}
	return found;
}

/* All are checked before any is opened. */
static bool open_outputs(struct replay *replay, const char *directory, const char *expect)
{
	const struct model *model = replay->offline.state.model;
	bool precise = false;

	FOR_EACH(input, replay->inputs, replay->input_count)
		precise |= capture_is_precise(input->capture);
	for (size_t i = 0; i < model->device_count && !replay->error; i++) {
		g_autofree char *path = expect_path(directory, object_name(model->devices[i]));

		if (is_input(replay, path, expect))
			replay->error = g_strdup_printf(
				"%s is an input and would be overwritten; choose another --out-dir",
				path);
	}
	if (!replay->error && g_mkdir_with_parents(directory, 0777) != 0)
		replay->error =
			g_strdup_printf("cannot create %s: %s", directory, g_strerror(errno));
	for (size_t i = 0; i < model->device_count && !replay->error; i++) {
		g_autofree char *path = expect_path(directory, object_name(model->devices[i]));

		replay->outputs[i] = recorder_open(path, precise, &replay->error);
	}
	return !replay->error;
}

static struct input *earliest(const struct replay *replay)
{
	struct input *best = NULL;

	FOR_EACH(input, replay->inputs, replay->input_count)
		if (input->has_frame && (!best || input->frame.time < best->frame.time))
			best = input;
	return best;
}

/* A capture given for a VLAN gets that VLAN's tag, unless it was taken with it. */
static struct rte_mbuf *to_mbuf(const struct replay *replay, const struct input *input)
{
	const struct capture_frame *frame = &input->frame;
	const struct vlan_ether_hdr *header = (const void *)frame->bytes;
	struct rte_mbuf *mbuf =
		offline_mbuf(replay->offline.pool, frame->bytes, frame->len, UINT32_MAX);
	uint16_t vlan = input->port->vlan;

	if (mbuf && vlan && frame->len >= sizeof(*header) &&
	    !(header->ether.type == htobe16(ETHER_VLAN) &&
	      (be16toh(header->tag) & VLAN_ID_MASK) == vlan)) {
		push_vlan(rte_pktmbuf_mtod(mbuf, uint8_t *), vlan);
		rte_pktmbuf_prepend(mbuf, VLAN_TAG_SIZE);
	}
	return mbuf;
}

/* Takes the frames of one input that share a time, which is what makes them a burst. */
static unsigned run_burst(struct replay *replay, struct input *input)
{
	struct rte_mbuf *mbufs[DATAPATH_BURST];
	unsigned device = input->port->device, count = 0, taken = 0;

	replay->time = input->frame.time;
	do {
		enum drop_reason lost =
			input->frame.len > LONGEST_FRAME ? DROP_OVERSIZED : DROP_NO_BUFFER;

		if (input->frame.is_snapped)
			lost = DROP_SNAPPED;
		mbufs[count] = lost == DROP_NO_BUFFER ? to_mbuf(replay, input) : NULL;
		if (mbufs[count])
			count++;
		else
			datapath_count_lost(replay->offline.dp, device, lost, 1);
		input->has_frame = capture_read(input->capture, &input->frame, &replay->error);
	} while (++taken < DATAPATH_BURST && input->has_frame && input->frame.time == replay->time);
	offline_receive(&replay->offline, device, mbufs, count, replay->time);
	return taken;
}

static void run_all(struct replay *replay)
{
	uint64_t frames = 0, shown = 0;

	FOR_EACH(input, replay->inputs, replay->input_count)
		input->has_frame = capture_read(input->capture, &input->frame, &replay->error);
	for (struct input *input; !replay->write_failed && (input = earliest(replay));) {
		frames += run_burst(replay, input);
		if (frames >= shown + PROGRESS_FRAMES) {
			cli_progress("%" PRIu64 " frames, %.0f%% of %s", frames,
				     100 * capture_progress(input->capture), input->path);
			shown = frames;
		}
	}
	cli_progress(NULL);
}

static void print_notices(const struct fib *fib, const struct datapath_stats *stats)
{
	if (stats->assumed || fib->neighbor_count)
		fputs("srv6fwd: next hops with no static neighbor get the MAC 00:00:00:00:00:00\n",
		      stderr);
	if (stats->drops[DROP_SNAPPED])
		fprintf(stderr,
			"srv6fwd: %" PRIu64 " frames were cut short by the snap length and left "
			"out; capture with \"-s 0\"\n",
			stats->drops[DROP_SNAPPED]);
}

static json_t *run_and_report(struct replay *replay)
{
	uint64_t start = clock_now();

	cli_print_warnings(&replay->offline.state);
	offline_open(&replay->offline, NULL);
	run_all(replay);
	datapath_drain(replay->offline.dp);

	struct datapath_stats stats = offline_stats(&replay->offline);

	print_notices(replay->offline.state.fib, &stats);
	return report_stats(&replay->offline.state, &stats,
			    (double)(clock_now() - start) / NS_PER_SECOND);
}

/* One --in may be followed by several PORT=FILE, which arrive as operands. */
static char **all_inputs(char **flagged, int count, char **more)
{
	g_autoptr(GStrvBuilder) builder = g_strv_builder_new();

	g_strv_builder_addv(builder, (const char **)flagged);
	for (int i = 0; i < count; i++)
		g_strv_builder_add(builder, more[i]);

	char **specs = g_strv_builder_end(builder);

	for (char **spec = specs; *spec; spec++)
		if (!strchr(*spec, '='))
			cli_usage("--in takes PORT=FILE, not \"%s\"", *spec);
	return specs;
}

int cmd_replay(int argc, char **argv)
{
	g_auto(GStrv) flagged = NULL;
	g_autofree char *directory = NULL, *expect = NULL;
	gboolean json = false, verbose = false;
	const GOptionEntry options[] = {
		OPTION_TEXTS("in", 0, &flagged,
			     "A capture, and the port it arrives on; may be repeated", "PORT=FILE"),
		OPTION_TEXT("out-dir", 0, &directory, "Where to write PORT.pcap for each port",
			    "DIR"),
		OPTION_TEXT("expect", 0, &expect, "Compare with the captures of an earlier run",
			    "DIR"),
		OPTION_JSON(&json),
		OPTION_VERBOSE(&verbose),
		{NULL}};

	cli_parse(&argc, &argv, "CONFIG", options, 1, G_MAXINT);
	if (!flagged || !directory)
		cli_usage("replay needs --in PORT=FILE and --out-dir DIR");

	g_auto(GStrv) specs = all_inputs(flagged, argc - 1, argv + 1);

	if (expect && !g_file_test(expect, G_FILE_TEST_IS_DIR))
		return cli_fail("--expect %s: there is no such directory", expect);

	struct replay replay = {.offline = {.sink = write_frame, .context = &replay}};
	const struct state *state = &replay.offline.state;

	if (!cli_load(&replay.offline.state, argv[0], 1))
		return EXIT_FAULT;

	json_auto_t *report = NULL;
	bool differs = false;

	if (open_inputs(&replay, specs) && open_outputs(&replay, directory, expect) &&
	    (replay.offline.pool = offline_start_dpdk(state, verbose, &replay.error)))
		report = run_and_report(&replay);
	for (size_t i = 0; i < state->model->device_count; i++)
		recorder_close(replay.outputs[i], &replay.error);
	if (report && expect && !replay.error)
		differs = expect_compare(state->model, directory, expect, report, &replay.error);
	FOR_EACH(input, replay.inputs, replay.input_count)
		capture_close(input->capture);
	g_free(replay.inputs);
	offline_close(&replay.offline);
	eal_stop();
	if (report && json)
		cli_print_json(json_incref(report));
	else if (report)
		table_print_stats(report);
	return replay.error ? cli_fail_with(replay.error) : differs;
}
