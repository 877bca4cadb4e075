#include "report.h"

#include "cli/table.h"

const char *const trial_latency_keys[] = {"p50_us", "p90_us", "p99_us", "p99.9_us", "max_us"};

json_t *trial_row(const struct trial_subject *subject, const char *kind,
		  const struct trial_result *r)
{
	double frame_bytes = subject->frame_bytes, line_rate = subject->line_rate;
	json_t *row = json_pack(
		"{s:f, s:s, s:b, s:f, s:f, s:o, s:I, s:I, s:I, s:I, s:I, s:f, s:b}", "frame_bytes",
		frame_bytes, "rate", kind, "found", r->sent > 0, "mpps", r->offered / 1e6, "gbps",
		r->offered * frame_bytes * 8 / 1e9, "line_percent",
		line_rate ? json_real(100 * r->offered / line_rate) : json_null(), "sent",
		(json_int_t)r->sent, "received", (json_int_t)r->received, "wrong",
		(json_int_t)r->wrong, "reordered", (json_int_t)r->reordered, "strangers",
		(json_int_t)r->strangers, "loss_percent", 100 * trial_loss(r), "generator_limited",
		r->generator_limited);

	for (size_t i = 0; i < G_N_ELEMENTS(trial_latency_keys); i++)
		json_object_set_new(row, trial_latency_keys[i],
				    r->received ? json_real(r->latency_us[i]) : json_null());
	json_object_update_new(row, json_pack("{s:s, s:i, s:f, s:n, s:n, s:n}", "workload",
					      subject->workload, "queues", r->queues,
					      "generator_pause_us", r->pause_us, "load_percent",
					      "burst_frames", "burst_deviation"));
	return row;
}

/* No value has a comma, so JSON's spelling of each is CSV's too. */
static char *csv_of(json_t *rows)
{
	GString *text = g_string_new(NULL);
	const char *key;
	json_t *value;

	for (size_t line = 0; line <= json_array_size(rows); line++) {
		json_object_foreach(json_array_get(rows, line ? line - 1 : 0), key, value) {
			g_autofree char *cell =
				json_is_null(value)
					? g_strdup("")
					: json_dumps(value,
						     JSON_ENCODE_ANY | JSON_REAL_PRECISION(9));

			g_string_append_printf(text, "%s,", line ? cell : key);
		}
		text->str[text->len - 1] = '\n';
	}
	return g_string_free(text, false);
}

void trial_print(json_t *rows, bool json, const char *csv, char **error)
{
	bool limited = false, returned = false, has_bursts = false;
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row) {
		limited |= json_is_true(json_object_get(row, "generator_limited"));
		has_bursts |= json_is_real(json_object_get(row, "burst_frames"));
		returned |= cli_number(row, "received") > 0;
	}

	g_autofree char *columns = g_strconcat(
		"frame_bytes rate found mpps gbps line_percent loss_percent wrong p50_us p99_us "
		"max_us generator_limited workload",
		has_bursts ? " burst_frames" : "", NULL);

	if (json)
		cli_print_json(json_pack("{s:O}", "results", rows));
	else
		table_print(rows, columns);
	if (limited)
		fputs("srv6fwd: where generator_limited is set, the generator could send no "
		      "faster; the device may do more\n",
		      stderr);
	if (csv)
		cli_save(csv, csv_of(rows), error);
	if (!returned && !*error)
		*error =
			g_strdup("no rate passed; check the routes of the device under "
				 "test, --dst-mac, and with --rate whether frames come back wrong");
}
