#include "session.h"

#include "runtime/dpdk/eal.h"
#include "testbed.h"
#include "tests.h"
#include "traffic/offline.h"
#include "traffic/workloads/workload.h"

#define WIRE_OVERHEAD 20 /* preamble and gap */
#define USUAL_MTU 1500
#define LINK_TRIES 100 /* each of these tries takes a tenth of a second */
#define GATEWAY_TRIES 30
#define PING_TRIES 3
#define LEARNING_TRIALS 3
#define RETRANSMISSION 1100 /* milliseconds, by when a device has asked again (RFC 4861 10) */
#define SMALLEST_TAGGED 60

struct session {
	struct plan *plan;
	struct tester_ports *tester;
	struct offline model; /* our own datapath, which says what should come back */
	unsigned model_devices[DIRECTIONS];
	double line_bps;
	struct subject subject;
	unsigned learning_trials; /* the repeats that are left for this subject */
	unsigned listening; /* the milliseconds that are left of the wait after the first loss */
	json_t *report;
	char *error;
};

static void keep_expected(void *context, unsigned device G_GNUC_UNUSED, const uint8_t *frame,
			  uint32_t len)
{
	GPtrArray *expected = context;
	GByteArray *last = expected->pdata[expected->len - 1];

	if (!last->len)
		g_byte_array_append(last, frame, len);
}

static GPtrArray *predict(struct session *s, unsigned direction, const GPtrArray *frames)
{
	GPtrArray *expected = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);

	s->model.context = expected;
	for (size_t i = 0; i < frames->len; i++) {
		g_ptr_array_add(expected, g_byte_array_new());
		offline_feed(&s->model, s->model_devices[direction], frames->pdata[i], 0);
	}
	return expected;
}

static bool wait_for_links(struct session *s)
{
	for (unsigned i = 0; !tester_has_links(s->tester); i++) {
		if (i == LINK_TRIES || cli_interrupted)
			return eal_fail(&s->error, "no link; check the cables, and that the "
						   "device under test is running");
		cli_progress("waiting for the link");
		cli_sleep(0.1);
	}
	cli_progress(NULL);

	uint32_t speed = s->tester->speeds[0];

	if (s->tester->direction_count > 1)
		speed = MIN(speed, s->tester->speeds[1]);
	s->line_bps = s->plan->gbps ? s->plan->gbps * 1e9 : speed * 1e6;
	return true;
}

/* A device that does not answer a ping may still take the MAC that the frames have. */
static bool find_device(struct session *s)
{
	FOR_EACH(direction, s->tester->directions, s->tester->direction_count) {
		unsigned tries = direction->gateway ? GATEWAY_TRIES : PING_TRIES;

		while (!direction->has_device_mac && tries-- && !cli_interrupted)
			if (tester_seek_device(s->tester, direction))
				fprintf(stderr, "the device is at %s\n",
					mac_text(&direction->device_mac).text);
		if (!direction->has_device_mac && direction->gateway)
			return eal_fail(
				&s->error,
				"%s does not answer; check the address, or give the device's "
				"MAC instead",
				ip_text(direction->gateway).text);
	}
	return true;
}

static void print_trial(const struct subject *subject, const struct trial_result *result)
{
	double mpps = result->offered / 1e6, lost = 100 * trial_loss(result);

	fprintf(stderr, "%s, %.0f bytes, %" PRIu64 " frames at %.*f Mpps: %.*f%% lost\n",
		subject->workload, subject->frame_bytes, trial_sent(result), cli_decimals(mpps, 3),
		mpps, cli_decimals(lost, 4), lost);
}

/* A trial that lost frames while the device asked for its neighbors is run again (RFC 2544 23). */
static bool run_trial(void *context, const struct trial_load *load, struct trial_result *result)
{
	struct session *s = context;

	for (bool again = true; again && !cli_interrupted; s->learning_trials -= again) {
		uint64_t answered = s->tester->answered;

		if (!generator_run(&s->plan->generator, load, result, &s->error))
			return false;
		print_trial(&s->subject, result);
		for (; s->listening && trial_loss(result) && !cli_interrupted; s->listening--)
			tester_listen(s->tester);
		again = s->learning_trials && trial_loss(result) && s->tester->answered != answered;
	}
	return !cli_interrupted || eal_fail(&s->error, "interrupted");
}

/* Sets the frames' destination MACs, and the line rate by the direction with the longer frames. */
static void run_frames(struct session *s, const char *name, unsigned asked_size,
		       GPtrArray *const frames[DIRECTIONS])
{
	struct stream *streams = s->plan->generator.streams;
	double longest = 0;

	for (unsigned i = 0; i < s->tester->direction_count; i++) {
		const struct tester_direction *direction = &s->tester->directions[i];

		for (size_t k = 0; direction->has_device_mac && k < frames[i]->len; k++)
			memcpy(((GByteArray *)frames[i]->pdata[k])->data, &direction->device_mac,
			       sizeof(direction->device_mac));
		streams[i] =
			(struct stream){frames[i], s->model.dp ? predict(s, i, frames[i]) : NULL};
		longest = MAX(longest, workload_mean_size(frames[i]));
		json_array_append_new(json_object_get(s->report, "traffic"),
				      testbed_traffic(name, i, &streams[i]));
	}
	s->subject = (struct subject){name, asked_size > WORKLOAD_IMIX ? asked_size : 0,
				      workload_mean_size(frames[FORWARD]),
				      s->line_bps / 8 / (longest + WIRE_OVERHEAD)};
	s->learning_trials = LEARNING_TRIALS;
	tests_run(s->plan, &s->subject, run_trial, s, json_object_get(s->report, "results"));
	FOR_EACH(stream, streams, s->tester->direction_count)
		if (stream->expected)
			g_ptr_array_unref((GPtrArray *)stream->expected);
}

/* Returns NULL after an error. Raises `longest` to the longest frame's length. */
static GPtrArray *read_capture(struct session *s, unsigned direction, unsigned *longest)
{
	const char *path = s->plan->captures[direction];
	GPtrArray *frames =
		workload_read(path, &s->tester->directions[direction].device_mac, &s->error);

	for (size_t i = 0; frames && i < frames->len && !s->error; i++) {
		unsigned len = ((const GByteArray *)frames->pdata[i])->len;

		if (len < SMALLEST_TAGGED)
			eal_fail(&s->error,
				 "%s: frame %zu has %u bytes; each needs %d, to carry a sequence "
				 "number",
				 path, i + 1, len, SMALLEST_TAGGED);
		*longest = MAX(*longest, len);
	}
	return frames;
}

/* By default the frames enter the model's first port, and the reverse frames its second. */
static bool find_model_ports(struct session *s)
{
	const struct model *model = s->model.state.model;

	for (unsigned i = 0; i < s->tester->direction_count; i++) {
		const char *usual = i < model->device_count ? object_name(model->devices[i]) : "";
		const struct fib_interface *port =
			offline_port(&s->model.state, s->plan->ports[i] ?: usual, &s->error);

		if (!port)
			return false;
		s->model_devices[i] = port->device;
	}
	return true;
}

static GPtrArray *make_frames(struct session *s, const struct workload *workload, unsigned size)
{
	GPtrArray *frames = workload_frames(workload, size, s->plan->flows);
	g_autofree char *notice = workload_size_notice(workload, size, frames);

	if (notice)
		json_array_append_new(json_object_get(s->report, "notices"), json_string(notice));
	return frames;
}

static void run_size(struct session *s, const struct workload *workload, unsigned size)
{
	g_autoptr(GPtrArray) forward = make_frames(s, workload, size), reverse = NULL;

	if (s->tester->direction_count > 1)
		reverse = make_frames(s, workload_reverse(workload),
				      size ?: (unsigned)workload_mean_size(forward));
	run_frames(s, workload_name(workload), size, (GPtrArray *[]){forward, reverse});
}

static void run_workload(struct session *s, const struct workload *workload)
{
	const struct plan *plan = s->plan;
	struct workload_setup setup = {workload_largest(plan->sizes),
				       s->tester->direction_count > 1};
	bool has_own_model = !plan->config && !plan->no_check;

	if (has_own_model && workload_load(workload, &setup, 1, &s->model.state, &s->error) &&
	    find_model_ports(s))
		offline_open(&s->model, NULL);
	for (size_t i = 0; i < plan->sizes->len && !s->error; i++)
		run_size(s, workload, g_array_index(plan->sizes, unsigned, i));
	if (has_own_model)
		offline_close(&s->model);
}

/* The ports must take `longest` bytes, and whatever the device pushes onto them. */
static bool open_ports(struct session *s, unsigned longest)
{
	unsigned mtu = MAX(longest + WORKLOAD_PUSHED_ROOM, USUAL_MTU);

	if (s->plan->config) {
		if (!offline_load(&s->model.state, s->plan->config, NULL, 1, &s->error) ||
		    !find_model_ports(s))
			return false;
		mtu = MAX(mtu, offline_frame_room(&s->model.state));
	}
	if (!tester_open(s->tester, mtu, MAX(mtu, workload_frame_room(longest)), &s->error) ||
	    !wait_for_links(s) || !find_device(s))
		return false;
	s->model.pool = s->tester->pool;
	if (s->plan->config)
		offline_open(&s->model, NULL);
	json_object_update_new(s->report, testbed_describe(s->plan));
	return true;
}

static void run_all(struct session *s)
{
	const struct plan *plan = s->plan;
	unsigned longest = workload_largest(plan->sizes);
	g_autoptr(GPtrArray) forward =
		plan->captures[FORWARD] ? read_capture(s, FORWARD, &longest) : NULL;
	g_autoptr(GPtrArray) reverse =
		plan->captures[REVERSE] && !s->error ? read_capture(s, REVERSE, &longest) : NULL;

	if (s->error || !open_ports(s, longest))
		return;
	if (forward)
		run_frames(s, "capture", 0, (GPtrArray *[]){forward, reverse});
	for (size_t i = 0; i < plan->workloads->len && !s->error; i++)
		run_workload(s, plan->workloads->pdata[i]);
}

json_t *session_run(struct plan *plan, char **error)
{
	struct session s = {
		plan,
		&plan->generator.tester,
		{.sink = keep_expected},
		.listening = RETRANSMISSION,
		.report = json_pack("{s:[], s:[], s:[]}", "results", "traffic", "notices")};

	run_all(&s);
	offline_close(&s.model);
	tester_close(s.tester);
	*error = s.error;
	return s.report;
}
