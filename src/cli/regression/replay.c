#include "replay.h"

#include <errno.h>
#include <sys/stat.h>

#include "control/report.h"
#include "datapath/common/rewrite.h"
#include "expect.h"
#include "files.h"
#include "input.h"
#include "model/kinds/hmac_key.h"
#include "outcomes.h"
#include "runtime/clock.h"
#include "traffic/compare.h"
#include "traffic/offline.h"
#include "traffic/pcap/recorder.h"

#define PROGRESS_FRAMES 65536
#define LONGEST_FRAME (UINT16_MAX + 32U)

struct replay {
	const struct replay_plan *plan;
	struct offline offline;
	struct input *inputs;
	size_t input_count;
	struct recorder *outputs[MAX_DEVICES];
	struct outcomes *outcomes;
	uint64_t time; /* of the frames being processed */
	bool write_failed;
	char *error;
};

static void write_frame(void *context, unsigned device, const uint8_t *frame, uint32_t len)
{
	struct replay *replay = context;

	replay->write_failed |= !recorder_write(replay->outputs[device], replay->time, frame, len);
}

static bool open_inputs(struct replay *replay)
{
	replay->inputs = g_new0(struct input, g_strv_length(replay->plan->inputs));
	for (char **spec = replay->plan->inputs; *spec && !replay->error; spec++) {
		struct input *input = &replay->inputs[replay->input_count++];

		*input = (struct input){.state = &replay->offline.state,
					.options = replay->plan->options};
		input_open(input, *spec, &replay->error);
	}
	return !replay->error;
}

static bool is_same_file(const char *a, const char *b)
{
	struct stat one, two;

	return b && stat(a, &one) == 0 && stat(strcmp(b, "-") ? b : "/dev/stdin", &two) == 0 &&
	       one.st_dev == two.st_dev && one.st_ino == two.st_ino && S_ISREG(one.st_mode);
}

/* The path of a device's capture, or of the outcomes if `device` is past the last. */
static char *output_path(const struct model *model, const char *directory, size_t device)
{
	return device < model->device_count
		       ? port_file(directory, object_name(model->devices[device]))
		       : g_build_filename(directory, OUTCOMES_FILE, NULL);
}

static bool is_input(const struct replay *replay, const char *path)
{
	const struct model *model = replay->offline.state.model;
	bool found = is_same_file(path, replay->offline.state.path);

	FOR_EACH(input, replay->inputs, replay->input_count)
		found |= is_same_file(path, input->path);
	for (size_t i = 0; replay->plan->expected && i <= model->device_count; i++) {
		g_autofree char *expected = output_path(model, replay->plan->expected, i);

		found |= is_same_file(path, expected);
	}
	return found;
}

static void check_outputs(struct replay *replay)
{
	const struct model *model = replay->offline.state.model;
	g_autoptr(GHashTable) paths = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

	for (size_t i = 0; i <= model->device_count && !replay->error; i++) {
		char *path = output_path(model, replay->plan->directory, i);

		if (!g_hash_table_add(paths, path))
			replay->error =
				g_strdup_printf("two ports would write %s; rename one", path);
		else if (g_file_test(path, G_FILE_TEST_EXISTS) && is_input(replay, path))
			replay->error = g_strdup_printf(
				"%s is an input and would be overwritten; choose another --out-dir",
				path);
	}
}

static bool open_outputs(struct replay *replay)
{
	const struct state *state = &replay->offline.state;
	const char *directory = replay->plan->directory;
	bool precise = false;

	FOR_EACH(input, replay->inputs, replay->input_count)
		precise |= capture_is_precise(input->capture);
	check_outputs(replay);
	if (!replay->error && g_mkdir_with_parents(directory, 0777) != 0)
		replay->error =
			g_strdup_printf("cannot create %s: %s", directory, g_strerror(errno));
	for (size_t i = 0; i <= state->model->device_count && !replay->error; i++) {
		g_autofree char *path = output_path(state->model, directory, i);

		if (i < state->model->device_count)
			replay->outputs[i] = recorder_open(path, precise, &replay->error);
		else
			replay->outcomes =
				outcomes_open(path, state, replay->plan->coverage, &replay->error);
	}
	return !replay->error;
}

static struct input *earliest(const struct replay *replay)
{
	struct input *best = NULL;

	FOR_EACH(input, replay->inputs, replay->input_count)
		if (input->port && (!best || input->frame.time < best->frame.time))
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

/* Takes the frames of one input that share a time and a port, which is what makes them a burst. */
static unsigned run_burst(struct replay *replay, struct input *input)
{
	const struct fib_interface *port = input->port;
	struct rte_mbuf *mbufs[DATAPATH_BURST];
	unsigned count = 0, taken = 0;

	replay->time = input->frame.time;
	do {
		enum drop_reason lost =
			input->frame.len > LONGEST_FRAME ? DROP_OVERSIZED : DROP_NO_BUFFER;

		if (input->frame.is_snapped)
			lost = DROP_SNAPPED;
		mbufs[count] = lost == DROP_NO_BUFFER ? to_mbuf(replay, input) : NULL;
		outcomes_add(replay->outcomes, input->frame.number, mbufs[count], lost);
		if (mbufs[count])
			count++;
		else
			datapath_count_lost(replay->offline.dp, port->device, lost, 1);
		input_advance(input, &replay->error);
	} while (++taken < DATAPATH_BURST && input->port == port &&
		 input->frame.time == replay->time);
	offline_receive(&replay->offline, port->device, mbufs, count, replay->time);
	outcomes_flush(replay->outcomes, port);
	input->used += count;
	return taken;
}

static void run_all(struct replay *replay)
{
	uint64_t frames = 0, shown = 0;

	FOR_EACH(input, replay->inputs, replay->input_count)
		input_advance(input, &replay->error);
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

static json_t *report_of(struct replay *replay, double seconds)
{
	const struct state *state = &replay->offline.state;
	struct datapath_stats stats = offline_stats(&replay->offline);
	json_t *report = report_stats(state, &stats, seconds), *inputs = json_array(),
	       *notices = json_array();
	uint64_t used = 0;

	FOR_EACH(input, replay->inputs, replay->input_count) {
		json_array_append_new(inputs, input_report(input, notices));
		used += input->used;
	}
	if (stats.assumed || state->fib->neighbor_count)
		json_array_append_new(
			notices,
			json_string(
				"next hops with no static neighbor get the MAC 00:00:00:00:00:00"));
	if (stats.drops[DROP_SNAPPED])
		json_array_append_new(notices,
				      json_sprintf("%" PRIu64
						   " frames were cut short by the snap length and "
						   "left out; capture with \"-s 0\"",
						   stats.drops[DROP_SNAPPED]));
	if (!used && !replay->error)
		replay->error = g_strdup("no frame of the input could be used; see --direction and "
					 "--interface if frames were left out");
	if (stats.unverifiable && !replay->error)
		replay->error =
			g_strdup_printf("the HMACs of %" PRIu64
					" frames cannot be verified without the key's secret-file",
					stats.unverifiable);
	json_object_update_new(report,
			       json_pack("{s:o, s:o}", "inputs", inputs, "notices", notices));
	return report;
}

static json_t *run_and_report(struct replay *replay)
{
	struct coverage *coverage = replay->plan->coverage;
	uint64_t start = clock_now();

	replay->offline.observer = outcomes_observer(replay->outcomes);
	offline_open(&replay->offline, NULL);
	if (coverage)
		coverage_begin(coverage, &replay->offline.state);
	run_all(replay);
	datapath_drain(replay->offline.dp);
	if (coverage)
		coverage_end(coverage);
	return report_of(replay, (double)(clock_now() - start) / NS_PER_SECOND);
}

/*
 * Compares with the expected output. An HMAC from a substitute key cannot match, so it is ignored.
 */
static void compare(struct replay *replay, json_t *report)
{
	const struct replay_plan *plan = replay->plan;
	struct expectation expectation = {
		replay->offline.state.model, plan->directory, plan->expected,
		plan->options->ignored,      json_array(),    json_object_get(report, "notices")};

	FOR_EACH_OBJECT(key, expectation.model, KIND_HMAC_KEY)
		if (((const struct hmac_key_spec *)key->spec)->is_missing)
			expectation.ignored |= IGNORE_HMAC;
	if (expectation.ignored != plan->options->ignored)
		json_array_append_new(
			expectation.notices,
			json_string("a secret is missing, so HMACs are not compared"));
	json_object_set_new(report, "differences", expectation.differences);
	expect_compare(&expectation, &replay->error);
}

json_t *replay_run(const struct replay_plan *plan, struct state *state, char **error)
{
	struct replay replay = {plan,
				{*state, plan->pool, .sink = write_frame, .context = &replay}};
	json_t *report = NULL;

	if (open_inputs(&replay) && open_outputs(&replay) &&
	    (plan->pool ||
	     (replay.offline.pool = offline_start_dpdk(state, plan->verbose, &replay.error))))
		report = run_and_report(&replay);
	for (size_t i = 0; i < state->model->device_count; i++)
		recorder_close(replay.outputs[i], &replay.error);
	outcomes_close(replay.outcomes, &replay.error);
	if (report && plan->expected && !replay.error)
		compare(&replay, report);
	FOR_EACH(input, replay.inputs, replay.input_count)
		input_close(input);
	g_free(replay.inputs);
	offline_close(&replay.offline);
	*error = replay.error;
	return report;
}
