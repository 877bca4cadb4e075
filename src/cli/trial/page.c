#include "page.h"

#include <math.h>

#include "chart.h"
#include "report.h"

static const char head[] =
	"<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
	"<meta name='viewport' content='width=device-width'><title>srv6fwd trial</title><style>\n"
	"body {font: 15px system-ui, sans-serif; color: #222; background: #fff;\n"
	"  max-width: 72em; margin: 2em auto; padding: 0 1em}\n"
	"h2 {border-bottom: 1px solid #ccc; margin-top: 2em}\n"
	"dl {display: grid; grid-template-columns: max-content 1fr; gap: .2em 1em}\n"
	"dt {color: #666} dd {margin: 0; overflow-wrap: anywhere}\n"
	"section {display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26em, 100%), "
	"1fr))}\n"
	"figure {margin: 0 1em 1em 0} figcaption {text-align: center}\n"
	"span {white-space: nowrap; margin: 0 .4em} details {overflow-x: auto}\n"
	"table {border-collapse: collapse; font-size: 13px; margin-top: .5em}\n"
	"td, th {padding: .2em .7em; text-align: right; border-bottom: 1px solid #eee}\n"
	".note {background: #fff4d6; padding: .5em 1em}\n"
	"</style></head><body><h1>srv6fwd trial</h1>\n";

static const struct column {
	const char *key;
	const char *heading;
	int decimals;
} columns[] = {{"frame_bytes", "Bytes", 0},
	       {"rate", "Test", 0},
	       {"mpps", "Mpps", 3},
	       {"gbps", "Gbit/s", 2},
	       {"line_percent", "% of line", 1},
	       {"sent", "Sent", 0},
	       {"loss_percent", "% lost", 4},
	       {"wrong", "Wrong", 0},
	       {"reordered", "Reordered", 0},
	       {"p50_us", "Median &micro;s", 1},
	       {"p99_us", "99% &micro;s", 1},
	       {"burst_frames", "Burst", 0},
	       {"burst_deviation", "&plusmn;", 0},
	       {"generator_limited", "Generator's limit", 0}};

/* Device strings and file names are bytes, and need not be UTF-8. */
static void append_text(GString *html, const char *text)
{
	g_autofree char *valid = g_utf8_make_valid(text, -1);
	g_autofree char *escaped = g_markup_escape_text(valid, -1);

	g_string_append(html, escaped);
}

G_GNUC_PRINTF(3, 4) static void add_fact(GString *html, const char *name, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);

	g_autofree char *text = g_strdup_vprintf(format, arguments);

	va_end(arguments);
	g_string_append_printf(html, "<dt>%s</dt><dd>", name);
	append_text(html, text);
	g_string_append(html, "</dd>\n");
}

static void write_facts(GString *html, const struct plan *plan)
{
	const struct rig *rig = &plan->generator.rig;
	g_autoptr(GDateTime) now = g_date_time_new_now_utc();
	g_autofree char *date = g_date_time_format(now, "%F %R UTC");
	bool compares = plan->config || (!plan->capture && !plan->no_check);

	g_string_append(html, "<dl>");
	add_fact(html, "Finished", "%s, by srv6fwd " SRV6FWD_VERSION, date);
	add_fact(html, "Sent on", "%s", rig->devices[0]);
	add_fact(html, "Received on", "%s", rig->devices[1] ?: rig->devices[0]);
	if (rig->has_device_mac)
		add_fact(html, "Device under test", "%s", mac_text(&rig->device_mac).text);
	if (plan->capture)
		add_fact(html, "Capture", "%s", plan->capture);
	add_fact(html, "Generator's CPUs", "%u", rig->cpu_count);
	add_fact(html, "Trials", "%g s each, searched to %g%%; the partial-drop rate may lose %g%%",
		 plan->generator.seconds, plan->precision, plan->loss);
	if (plan->tests & TEST_BACK_TO_BACK)
		add_fact(html, "Bursts", "the mean of %d searches", plan->repeats);
	add_fact(html, "Frames that return", compares ? "compared byte for byte" : "only counted");
	g_string_append(html, "</dl>\n");
}

static double number(const json_t *row, const char *key)
{
	return json_number_value(json_object_get(row, key));
}

static bool is_kind(const json_t *row, const char *kind)
{
	return strcmp(cli_text(row, "rate"), kind) == 0;
}

enum {
	THROUGHPUT,
	LATENCY,
	LOSS,
	BURSTS,
	CHARTS
};

static void plot(struct chart charts[CHARTS], const json_t *row)
{
	double size = round(number(row, "frame_bytes")), mpps = number(row, "mpps");
	g_autofree char *sized = g_strdup_printf("%g bytes", size);

	if (is_kind(row, "loss"))
		chart_add(&charts[LOSS], sized, number(row, "load_percent"),
			  number(row, "loss_percent"));
	else if (is_kind(row, "back-to-back"))
		chart_add(&charts[BURSTS], "longest with no loss", size,
			  number(row, "burst_frames"));
	else
		chart_add(&charts[THROUGHPUT], cli_text(row, "rate"), size, mpps);
	if (is_kind(row, "partial-drop") && number(row, "line_percent"))
		chart_add(&charts[THROUGHPUT], "line rate", size,
			  100 * mpps / number(row, "line_percent"));
	if ((!is_kind(row, "no-drop") && !is_kind(row, "fixed")) || !number(row, "received"))
		return;
	for (size_t i = 0; i < G_N_ELEMENTS(trial_percentiles); i++)
		chart_add(&charts[LATENCY], sized, trial_percentiles[i],
			  number(row, trial_latency_keys[i]));
}

static void write_row(GString *html, const json_t *row)
{
	g_string_append(html, "<tr>");
	FOR_EACH(column, columns, G_N_ELEMENTS(columns)) {
		const json_t *value = json_object_get(row, column->key);

		g_string_append(html, "<td>");
		if (json_is_number(value))
			g_string_append_printf(html, "%.*f", column->decimals,
					       json_number_value(value));
		else
			append_text(html, json_is_true(value) ? "yes" : json_string_value(value) ?: "");
		g_string_append(html, "</td>");
	}
	g_string_append(html, "</tr>\n");
}

/* Returns the first row of the next workload. */
static size_t write_workload(GString *html, const json_t *rows, size_t first)
{
	struct chart charts[CHARTS] = {
		{"Throughput (RFC 2544 26.1)", "Frame size in bytes", "Mpps"},
		{"Latency, with the generator&#39;s own", "Percentile", "Microseconds"},
		{"Frame loss (26.3)", "Load, in % of the highest rate sent", "% lost"},
		{"Back-to-back frames (26.4)", "Frame size in bytes", "Frames"}};
	const char *name = cli_text(json_array_get(rows, first), "workload");
	g_autoptr(GString) table = g_string_new(NULL);
	bool is_limited = false;
	size_t end = first;

	for (const json_t *row;
	     (row = json_array_get(rows, end)) && strcmp(cli_text(row, "workload"), name) == 0;
	     end++) {
		plot(charts, row);
		write_row(table, row);
		is_limited |= json_is_true(json_object_get(row, "generator_limited"));
	}
	g_string_append_printf(
		html, "<h2>%s</h2>\n%s<section>", name,
		is_limited ? "<p class='note'>In some trials the generator could send no "
			     "faster, and the device may do more. The table marks them.</p>\n"
			   : "");
	FOR_EACH(chart, charts, CHARTS)
		chart_write(chart, html);
	g_string_append(html, "</section><details><summary>The figures</summary><table><tr>");
	FOR_EACH(column, columns, G_N_ELEMENTS(columns))
		g_string_append_printf(html, "<th>%s</th>", column->heading);
	g_string_append_printf(html, "</tr>\n%s</table></details>\n", table->str);
	return end;
}

char *page_of(const struct plan *plan, const json_t *rows, const char *error)
{
	GString *html = g_string_new(head);

	if (error) {
		append_text(g_string_append(html, "<p class='note'>The run ended early: "), error);
		g_string_append(html, "</p>\n");
	}
	write_facts(html, plan);
	for (size_t i = 0; i < json_array_size(rows);)
		i = write_workload(html, rows, i);
	return g_string_free(g_string_append(html, "</body></html>\n"), false);
}
