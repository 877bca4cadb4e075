/*
 * `trace` and `capture`. A client gets a capture point in each worker, which is emptied as fast as
 * the client reads.
 */
#include "requests.h"

#include "datapath/trace/capture_point.h"
#include "fib/kinds/port.h"
#include "runtime/clock.h"

#define MAX_BACKLOG (4U << 20)
#define TIME_PER_TICK (NS_PER_SECOND / 600)

struct capture_task {
	GPtrArray *capture_points; /* one for each worker */
	uint64_t records_left;
	uint64_t deadline; /* 0 for none */
};

static const struct task_ops capture_ops;

static void publish_capture_points(const struct clients *clients)
{
	struct runtime *runtime = clients->node->runtime;
	g_autofree G_GNUC_UNUSED struct capture_points *old =
		(struct capture_points *)runtime->capture_points;
	struct capture_points *sets = g_new0(struct capture_points, runtime->worker_count);

	for (const GList *at = clients->all.head; at; at = at->next) {
		const struct client *client = at->data;
		const struct capture_task *task = client->task_context;

		for (unsigned i = 0; client->task == &capture_ops && i < runtime->worker_count; i++)
			sets[i].capture_points[sets[i].count++] = task->capture_points->pdata[i];
	}
	if (!sets->count)
		g_clear_pointer(&sets, g_free);
	runtime_set_capture_points(runtime, sets);
}

static void end(struct client *client)
{
	struct capture_task *task = client->task_context;

	publish_capture_points(client->clients);
	g_ptr_array_unref(task->capture_points);
	g_free(task);
}

static GPtrArray *new_capture_points(unsigned workers, enum capture_mode mode, uint32_t device,
				     const char *filter, char **error)
{
	g_autoptr(GPtrArray) capture_points =
		g_ptr_array_new_with_free_func((GDestroyNotify)capture_point_free);

	while (capture_points->len < workers) {
		struct capture_point *point =
			capture_point_new(mode, device, filter, workers, error);

		if (!point)
			return NULL;
		g_ptr_array_add(capture_points, point);
	}
	return g_steal_pointer(&capture_points);
}

static enum capture_mode mode_of(json_t *request)
{
	if (json_is_true(json_object_get(request, "dropped")))
		return CAPTURE_DROPS;
	if (json_is_true(json_object_get(request, "oam")))
		return CAPTURE_OAM;
	return strcmp(json_string_value(json_object_get(request, "command")), "trace")
		       ? CAPTURE_FRAMES
		       : CAPTURE_TRACES;
}

void capture_handle(struct client *client, json_t *request)
{
	const struct runtime *runtime = client->node->runtime;
	const struct model *model = client->node->state.model;
	const char *filter = json_string_value(json_object_get(request, "filter")) ?: "";
	json_int_t count = json_integer_value(json_object_get(request, "count"));
	double seconds = json_number_value(json_object_get(request, "seconds"));
	g_autofree char *error = NULL, *tagged = NULL;
	const struct object *port;

	if (!client_names(client, request, "port", KIND_PORT, &port))
		return;
	if (runtime->capture_points && runtime->capture_points->count == MAX_CAPTURE_POINTS) {
		client_error(client, "%d traces and captures are running already; end one",
			     MAX_CAPTURE_POINTS);
		return;
	}
	if (port && fib_port(port)->vlan)
		tagged = g_strdup_printf(*filter ? "vlan %u and (%s)" : "vlan %u%s",
					 fib_port(port)->vlan, filter);

	struct capture_task task = {
		new_capture_points(runtime->worker_count, mode_of(request),
				   port ? fib_port(port)->device : CAPTURE_ANY_DEVICE,
				   tagged ? tagged : filter, &error),
		count > 0 ? (uint64_t)count : UINT64_MAX,
		seconds > 0 ? clock_now() + (uint64_t)(MIN(seconds, 1e9) * NS_PER_SECOND) : 0};

	if (!task.capture_points) {
		client_error(client, "%s", error);
		return;
	}

	json_t *ports = json_array();

	FOR_EACH(device, model->devices, model->device_count)
		json_array_append_new(ports, json_string(object_name(*device)));
	client_row(client, json_pack("{s:o}", "ports", ports));
	client->task = &capture_ops;
	client->task_context = g_memdup2(&task, sizeof(task));
	publish_capture_points(client->clients);
}

static json_t *row_of(const struct trace_record *record)
{
	g_autofree char *frame = g_base64_encode(record->frame, MIN(record->len, TRACE_SNAP_LEN));

	return json_pack("{s:I, s:i, s:b, s:i, s:s?, s:s, s:s}", "time",
			 (json_int_t)clock_wall_at(record->time), "device", record->device,
			 "outbound", record->outbound, "length", record->len, "drop",
			 record->trace.drop == DROP_NONE ? NULL : drop_name(record->trace.drop),
			 "story", record->trace.text, "frame", frame);
}

/* The capture point with the oldest record, so that packets come in order of time; or NULL. */
static struct capture_point *next_capture_point(const GPtrArray *capture_points)
{
	struct capture_point *next = NULL;

	for (unsigned i = 0; i < capture_points->len; i++) {
		const struct trace_record *record = capture_point_oldest(capture_points->pdata[i]);

		if (record && (!next || record->time < capture_point_oldest(next)->time))
			next = capture_points->pdata[i];
	}
	return next;
}

static json_t *summary_of(const GPtrArray *capture_points)
{
	uint64_t missed = 0;

	for (unsigned i = 0; i < capture_points->len; i++)
		missed += capture_point_missed(capture_points->pdata[i]);
	return json_pack("{s:I}", "missed", (json_int_t)missed);
}

static void tick(struct client *client, uint64_t now)
{
	struct capture_task *task = client->task_context;
	struct capture_point *point;

	/*
	 * Each client gets at least 16 records, and all together take no more than TIME_PER_TICK.
	 */
	for (unsigned sent = 0; task->records_left && client_backlog(client) < MAX_BACKLOG &&
				(sent < 16 || clock_now() - now < TIME_PER_TICK) &&
				(point = next_capture_point(task->capture_points));
	     sent++) {
		client_row(client, row_of(capture_point_oldest(point)));
		capture_point_release(point);
		task->records_left--;
	}
	if (!task->records_left || (task->deadline && now >= task->deadline))
		client_result(client, summary_of(task->capture_points));
}

static const struct task_ops capture_ops = {.tick = tick, .end = end, .ends_on_hangup = true};
