#include "page_results.h"

#include <math.h>

#include "chart.h"
#include "html.h"
#include "tests.h"

/*
 * The tables, as bits. Each column lists its tables, and is left out if no row has a value for it.
 */
enum table_kind {
	SUMMARY = 1,
	FRAMES = 2,
	DELAYS = 4,
	BURSTS = 8
};

static const struct column {
	const char *key;
	const char *heading;
	int decimals;
	unsigned tables;
} columns[] = {{"workload", "Workload", 0, SUMMARY},
	       {"frame_bytes", "Bytes", 0, SUMMARY | FRAMES | DELAYS | BURSTS},
	       {"name", "Test", 0, SUMMARY | FRAMES | DELAYS},
	       {"found", "Found", 0, SUMMARY | BURSTS},
	       {"mpps", "Mpps", 3, SUMMARY},
	       {"mpps_min", "Least", 3, SUMMARY},
	       {"mpps_max", "Most", 3, SUMMARY},
	       {"gbps", "Gbit/s", 2, SUMMARY},
	       {"line_percent", "% of line", 1, SUMMARY},
	       {"offered_mpps", "Mpps sent", 3, FRAMES | DELAYS | BURSTS},
	       {"sent", "Sent", 0, FRAMES},
	       {"received", "Received", 0, FRAMES},
	       {"loss_percent", "% lost", 4, SUMMARY | FRAMES},
	       {"reverse_loss_percent", "% lost in reverse", 4, FRAMES},
	       {"wrong", "Wrong", 0, FRAMES},
	       {"duplicates", "Duplicates", 0, FRAMES},
	       {"reordered", "Reordered", 0, FRAMES},
	       {"tester_missed", "Missed by tester", 0, FRAMES},
	       {"min_us", "Least \u00b5s", 1, DELAYS},
	       {"p50_us", "Median \u00b5s", 1, SUMMARY | DELAYS},
	       {"mean_us", "Mean \u00b5s", 1, DELAYS},
	       {"p99_us", "99% \u00b5s", 1, DELAYS},
	       {"max_us", "Most \u00b5s", 1, DELAYS},
	       {"pdv_us", "PDV \u00b5s", 1, SUMMARY | DELAYS},
	       {"ipdv_min_us", "IPDV least", 1, DELAYS},
	       {"ipdv_median_us", "IPDV median", 1, DELAYS},
	       {"ipdv_max_us", "IPDV most", 1, DELAYS},
	       {"burst_frames", "Mean burst", 0, BURSTS},
	       {"burst_min", "Least", 0, BURSTS},
	       {"burst_max", "Most", 0, BURSTS},
	       {"burst_deviation", "Deviation", 0, BURSTS},
	       {"implied_buffer_us", "Implied buffer \u00b5s", 1, BURSTS},
	       {"buffer_us", "Buffer time \u00b5s", 1, BURSTS},
	       {"confirmed", "Confirmed", 0, SUMMARY},
	       {"generator_limited", "Generator's limit", 0, SUMMARY | BURSTS}};

static bool is_in(const json_t *row, enum table_kind table)
{
	if (table == SUMMARY)
		return !row_is(row, "loss") && !row_is(row, "back-to-back");
	return row_is(row, "back-to-back") == (table == BURSTS);
}

static bool has_values(const json_t *rows, const struct column *column, enum table_kind table)
{
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row)
		if (column->tables & table && is_in(row, table) &&
		    !json_is_null(json_object_get(row, column->key)))
			return true;
	return false;
}

/* Writes nothing if no row belongs in the table. `caption` may be NULL. */
static void write_table(GString *html, const json_t *rows, enum table_kind table,
			const char *caption)
{
	g_autoptr(GPtrArray) shown = g_ptr_array_new();
	json_t *row;
	size_t i;

	FOR_EACH(column, columns, G_N_ELEMENTS(columns))
		if (has_values(rows, column, table))
			g_ptr_array_add(shown, (void *)column);
	if (!shown->len)
		return;
	if (caption)
		html_element(html, "h4", "%s", caption);
	g_string_append(html, "<div class='wide'><table><tr>");
	FOR_EACH(column, (const struct column **)shown->pdata, shown->len)
		html_element(html, "th", "%s", (*column)->heading);
	json_array_foreach(rows, i, row) {
		if (!is_in(row, table))
			continue;
		g_string_append(html, "</tr><tr>");
		FOR_EACH(column, (const struct column **)shown->pdata, shown->len)
			html_cell(html, json_object_get(row, (*column)->key), (*column)->decimals);
	}
	g_string_append(html, "</tr></table></div>\n");
}

void page_write_summary(GString *html, const json_t *rows)
{
	write_table(html, rows, SUMMARY, NULL);
}

enum {
	THROUGHPUT_CHART,
	LATENCY_CHART,
	LOSS_CHART,
	BURST_CHART,
	CHARTS
};

/* The line rate is left out if it would flatten the results, as a software device's does. */
static void plot(struct chart charts[CHARTS], const json_t *row, bool shows_line_rate)
{
	double size = round(cli_real(row, "frame_bytes")), mpps = cli_real(row, "mpps");
	g_autofree char *sized = g_strdup_printf("%g bytes", size);

	if (row_is(row, "loss"))
		chart_add(&charts[LOSS_CHART], sized, cli_real(row, "load_percent"),
			  cli_real(row, "loss_percent"));
	else if (row_is(row, "back-to-back"))
		chart_add(&charts[BURST_CHART], "longest with no loss", size,
			  cli_real(row, "burst_frames"));
	else
		chart_add(&charts[THROUGHPUT_CHART], cli_text(row, "name"), size, mpps);
	if (shows_line_rate && row_is(row, "partial-drop") && cli_real(row, "line_percent"))
		chart_add(&charts[THROUGHPUT_CHART], "line rate", size,
			  100 * mpps / cli_real(row, "line_percent"));
	if ((!row_is(row, "no-drop") && !row_is(row, "fixed")) || !cli_real(row, "received"))
		return;
	for (size_t i = 0; i < G_N_ELEMENTS(trial_percentiles); i++)
		chart_add(&charts[LATENCY_CHART], sized, trial_percentiles[i],
			  cli_real(row, latency_keys[i]));
}

static void write_workload(GString *html, const char *name, const json_t *rows)
{
	struct chart charts[CHARTS] = {
		{"Throughput (RFC 2544 26.1)", "Frame size in bytes", "Mpps"},
		{"Latency, with the tester&#39;s own", "Percentile", "Microseconds"},
		{"Frame loss (RFC 2544 26.3)", "Load, in % of the highest rate sent", "% lost"},
		{"Back-to-back frames (RFC 2544 26.4)", "Frame size in bytes", "Frames"}};
	bool shows_line_rate = true;
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row)
		shows_line_rate &=
			!row_is(row, "partial-drop") || cli_real(row, "line_percent") > 5;
	json_array_foreach(rows, i, row)
		plot(charts, row, shows_line_rate);
	html_element(html, "h2", "Results for %s", name);
	g_string_append(html, "<section>");
	FOR_EACH(chart, charts, CHARTS)
		chart_write(chart, html);
	g_string_append(html, "</section>\n");
	write_table(html, rows, FRAMES, "Frames");
	write_table(html, rows, DELAYS, "Latency and its variation (RFC 8219 7.3)");
	write_table(html, rows, BURSTS, "Bursts and buffer time (RFC 9004)");
}

void page_write_results(GString *html, const json_t *rows)
{
	json_auto_t *workloads = json_object();
	const char *name;
	json_t *row, *own;
	size_t i;

	json_array_foreach(rows, i, row) {
		name = cli_text(row, "workload");
		if (!json_object_get(workloads, name))
			json_object_set_new(workloads, name, json_array());
		json_array_append(json_object_get(workloads, name), row);
	}
	json_object_foreach(workloads, name, own)
		write_workload(html, name, own);
}
