#include "session.h"

#include <math.h>

#include "report.h"
#include "runtime/eal.h"
#include "traffic/offline.h"
#include "traffic/workloads/workload.h"

#define WIRE_OVERHEAD 20  /* preamble and gap */
#define LINK_PATIENCE 100 /* tenths of a second, like the next two */
#define GATEWAY_PATIENCE 30
#define STRANGER_PATIENCE 3
#define LEARNING_TRIALS 3
#define RETRANSMISSION 1100 /* milliseconds, by when a device has asked again (RFC 4861 10) */
#define SMALLEST_TAGGED 60

struct session {
	struct plan *plan;
	struct generator *generator;
	struct offline model; /* our own datapath, which says what should come back */
	unsigned model_device;
	double line_bps;
	struct trial_subject subject;
	unsigned learning_trials; /* that are left for this subject */
	unsigned listening;       /* what is left of the wait after the first loss */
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

static GPtrArray *predict(struct session *s, const GPtrArray *frames)
{
	GPtrArray *expected = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);

	s->model.context = expected;
	for (size_t i = 0; i < frames->len; i++) {
		g_ptr_array_add(expected, g_byte_array_new());
		offline_feed(&s->model, s->model_device, frames->pdata[i], 0);
	}
	return expected;
}

static bool wait_for_links(struct session *s)
{
	uint32_t speed;

	for (unsigned i = 0; !rig_has_links(&s->generator->rig, &speed); i++) {
		if (i == LINK_PATIENCE || cli_interrupted)
			return eal_fail(&s->error, "no link; check the cables, and that the "
						   "device under test is running");
		cli_progress("waiting for the link");
		cli_sleep(0.1);
	}
	cli_progress(NULL);
	s->line_bps = s->plan->gbps ? s->plan->gbps * 1e9 : speed * 1e6;
	return true;
}

/* A device that does not answer a ping may still take the MAC that the frames have. */
static bool find_device(struct session *s)
{
	struct rig *rig = &s->generator->rig;
	unsigned patience = rig->gateway ? GATEWAY_PATIENCE : STRANGER_PATIENCE;

	while (!rig->has_device_mac && patience-- && !cli_interrupted)
		if (rig_seek_device(rig))
			fprintf(stderr, "the device is at %s\n", mac_text(&rig->device_mac).text);
	return rig->has_device_mac || !rig->gateway ||
	       eal_fail(&s->error, "%s does not answer; check --gateway, or give --dst-mac",
			ip_text(rig->gateway).text);
}

/* A trial that lost frames while the device asked for its neighbors is run again (RFC 2544 23). */
static bool run_at(void *context, double rate, uint64_t most, struct trial_result *result)
{
	struct session *s = context;

	for (bool again = true; again && !cli_interrupted; s->learning_trials -= again) {
		uint64_t answered = s->generator->rig.answered;

		if (!generator_run(s->generator, rate, most, result, &s->error))
			return false;
		fprintf(stderr, "%s, %.0f bytes, %" PRIu64 " frames at %.3f Mpps: %.4f%% lost\n",
			s->subject.workload, s->subject.frame_bytes, result->sent,
			result->offered / 1e6, 100 * trial_loss(result));
		for (; s->listening && trial_loss(result) && !cli_interrupted; s->listening--)
			rig_listen(&s->generator->rig);
		again = s->learning_trials && trial_loss(result) &&
			s->generator->rig.answered != answered;
	}
	return !cli_interrupted || eal_fail(&s->error, "interrupted");
}

static json_t *add_row(struct session *s, const char *kind, const struct trial_result *result)
{
	json_t *row = trial_row(&s->subject, kind, result);

	json_array_append_new(s->rows, row);
	return row;
}

static void test_throughput(struct session *s, const struct search *search)
{
	struct trial_result no_drop, partial;

	if (!search_rates(search, &no_drop, &partial))
		return;
	add_row(s, "no-drop", &no_drop);
	add_row(s, "partial-drop", &partial);
}

static void test_loss(struct session *s, const struct search *search)
{
	struct trial_result results[LOSS_STEPS];
	unsigned count = search_loss_curve(search, results);

	for (unsigned i = 0; i < count; i++)
		json_object_set_new(add_row(s, "loss", &results[i]), "load_percent",
				    json_integer(100 - 100 * i / LOSS_STEPS));
}

static void test_back_to_back(struct session *s, const struct search *search)
{
	struct trial_result longest = {0};
	double sum = 0, squares = 0, count = s->plan->repeats;

	for (int i = 0; i < s->plan->repeats; i++) {
		if (!search_back_to_back(search, &longest))
			return;
		sum += (double)longest.sent;
		squares += pow((double)longest.sent, 2);
	}
	json_object_update_new(add_row(s, "back-to-back", &longest),
			       json_pack("{s:f, s:f}", "burst_frames", sum / count,
					 "burst_deviation",
					 sqrt(MAX(squares / count - pow(sum / count, 2), 0))));
}

static void run_frames(struct session *s, const char *name, const GPtrArray *frames)
{
	const struct plan *plan = s->plan;
	const struct rig *rig = &s->generator->rig;
	double size = workload_mean_size(frames),
	       line_rate = s->line_bps / 8 / (size + WIRE_OVERHEAD);
	struct search search = {run_at, s, line_rate, plan->precision / 100, plan->loss / 100};
	struct trial_result result;

	for (size_t i = 0; rig->has_device_mac && i < frames->len; i++)
		memcpy(((GByteArray *)frames->pdata[i])->data, &rig->device_mac,
		       sizeof(rig->device_mac));

	g_autoptr(GPtrArray) expected = s->model.dp ? predict(s, frames) : NULL;

	s->subject = (struct trial_subject){name, size, line_rate};
	s->learning_trials = LEARNING_TRIALS;
	s->generator->frames = frames;
	s->generator->expected = expected;
	if (plan->mpps && run_at(s, plan->mpps * 1e6, 0, &result))
		add_row(s, "fixed", &result);
	if (plan->tests & TEST_THROUGHPUT && !s->error)
		test_throughput(s, &search);
	if (plan->tests & TEST_LOSS && !s->error)
		test_loss(s, &search);
	if (plan->tests & TEST_BACK_TO_BACK && !s->error)
		test_back_to_back(s, &search);
}

/* Returns the longest frame, or 0 after a fault. */
static unsigned check_capture(struct session *s, const GPtrArray *frames)
{
	unsigned longest = 0;

	for (size_t i = 0; frames && i < frames->len; i++) {
		unsigned len = ((const GByteArray *)frames->pdata[i])->len;

		if (len < SMALLEST_TAGGED)
			return eal_fail(
				&s->error,
				"frame %zu has %u bytes; each needs %d, to carry a sequence number",
				i + 1, len, SMALLEST_TAGGED);
		longest = MAX(longest, len);
	}
	return longest;
}

static bool find_entrance(struct session *s)
{
	const struct object *first = TAILQ_FIRST(&s->model.state.model->kinds[KIND_PORT].order);
	const char *name = first ? object_name(first) : "";
	const struct fib_interface *port =
		offline_port(&s->model.state, s->plan->port ?: name, &s->error);

	s->model_device = port ? port->device : 0;
	return port;
}

static void run_workload(struct session *s, const struct workload *workload)
{
	const struct plan *plan = s->plan;
	bool has_own_model = !plan->config && !plan->no_check;

	if (has_own_model &&
	    workload_load(workload, workload_largest(plan->sizes), 1, &s->model.state, &s->error) &&
	    find_entrance(s))
		offline_open(&s->model, NULL);
	for (size_t i = 0; i < plan->sizes->len && !s->error; i++) {
		g_autoptr(GPtrArray) frames = workload_frames(
			workload, g_array_index(plan->sizes, unsigned, i), plan->flows);

		run_frames(s, workload_name(workload), frames);
	}
	if (has_own_model)
		offline_close(&s->model);
}

static void run_all(struct session *s)
{
	const struct plan *plan = s->plan;
	struct rig *rig = &s->generator->rig;
	g_autoptr(GPtrArray) captured =
		plan->capture ? workload_read(plan->capture, &rig->device_mac, &s->error) : NULL;
	unsigned room =
		workload_frame_room(MAX(check_capture(s, captured), workload_largest(plan->sizes)));

	if (!s->error && plan->config &&
	    offline_load(&s->model.state, plan->config, NULL, 1, &s->error) && find_entrance(s))
		room = MAX(room, offline_frame_room(&s->model.state));
	if (s->error || !rig_open(rig, room, &s->error) || !wait_for_links(s) || !find_device(s))
		return;
	s->model.pool = rig->pool;
	if (plan->config)
		offline_open(&s->model, NULL);
	if (captured)
		run_frames(s, "capture", captured);
	for (size_t i = 0; i < plan->workloads->len && !s->error; i++)
		run_workload(s, plan->workloads->pdata[i]);
}

void session_run(struct plan *plan, json_t *rows, char **error)
{
	struct session s = {plan,
			    &plan->generator,
			    {.sink = keep_expected},
			    .listening = RETRANSMISSION,
			    .rows = rows};

	run_all(&s);
	offline_close(&s.model);
	rig_close(&s.generator->rig);
	*error = s.error;
}
