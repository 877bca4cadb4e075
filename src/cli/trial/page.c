#include "page.h"

#include "html.h"
#include "page_results.h"

static const char head[] =
	"<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
	"<meta name='viewport' content='width=device-width'><title>Benchmark "
	"report</title><style>\n"
	"body {font: 15px/1.4 system-ui, sans-serif; color: #222; background: #fff;\n"
	"  max-width: 72em; margin: 2em auto; padding: 0 1em}\n"
	"h2 {border-bottom: 1px solid #ccc; margin-top: 1.8em} h4 {margin: 1.2em 0 0}\n"
	"dl {display: grid; grid-template-columns: 11em 1fr; gap: .2em 1em}\n"
	"dt {color: #666} dd {margin: 0; overflow-wrap: anywhere}\n"
	"section {display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26em, 100%), "
	"1fr))}\n"
	"figure {margin: 0 1em 1em 0; break-inside: avoid} figcaption {text-align: center}\n"
	"span {white-space: nowrap; margin: 0 .4em} .wide {overflow-x: auto}\n"
	"table {border-collapse: collapse; font-size: 13px; margin-top: .5em}\n"
	"td, th {padding: .2em .7em; text-align: right; border-bottom: 1px solid #eee}\n"
	".verdict {padding: .1em 1em; border-left: .5em solid; overflow-wrap: anywhere}\n"
	".verdict h2 {border: 0; margin: .5em 0}\n"
	".passed {background: #e6f4ea; border-color: #1a7f37}\n"
	".failed {background: #fde8e8; border-color: #c62828}\n"
	".measured {background: #e8f0fe; border-color: #0072b2}\n"
	".frame span {display: inline-block; border: 1px solid #999; background: #f4f4f4;\n"
	"  padding: .1em .6em; margin: 0 -1px .2em 0; font-size: 13px}\n"
	"</style></head><body><h1>Benchmark report</h1>\n";

#define FACT(html, name, ...) \
	(html_element(html, "dt", "%s", name), html_element(html, "dd", __VA_ARGS__))

static void write_verdict(GString *html, const json_t *report)
{
	const char *verdict = cli_text(report, "verdict");
	const json_t *criteria = json_object_get(report, "criteria");

	g_string_append_printf(html, "<div class='verdict %s'>", verdict);
	if (strcmp(verdict, "failed") == 0) {
		html_element(html, "h2", "Failed");
		html_list(html, json_object_get(report, "failures"));
	} else if (json_array_size(criteria)) {
		html_element(html, "h2", "Passed");
		html_list(html, criteria);
	} else {
		html_element(html, "h2", "Measured");
		html_element(html, "p", "Traffic passed through the device. No criterion was set.");
	}
	g_string_append(html, "</div>\n");
	page_write_summary(html, json_object_get(report, "results"));
	html_list(html, json_object_get(report, "notices"));
}

static void write_device(GString *html, const json_t *device)
{
	json_t *mac;
	size_t i;

	g_string_append(html, "<h2>Device under test</h2><dl>");
	FACT(html, "Name", "%s", cli_text(device, "name") ?: "not given (--device-name)");
	json_array_foreach(json_object_get(device, "macs"), i, mac)
		FACT(html, "MAC", "%s", json_string_value(mac));
	if (cli_text(device, "config"))
		FACT(html, "Described by", "%s", cli_text(device, "config"));
	g_string_append(html, "</dl>\n");
}

static void write_tester(GString *html, const json_t *tester)
{
	const json_t *ports = json_object_get(tester, "ports");
	json_t *port;
	size_t i;

	g_string_append(html, "<h2>Tester</h2><dl>");
	FACT(html, "Software", "srv6fwd %s with %s, on %s", cli_text(tester, "version"),
	     cli_text(tester, "dpdk"), cli_text(tester, "system"));
	FACT(html, "CPUs", "%zu of %s", json_array_size(json_object_get(tester, "cpus")),
	     cli_text(tester, "cpu_model") ?: "an unknown model");
	json_array_foreach(ports, i, port) {
		g_autofree char *speed =
			cli_number(port, "mbps")
				? g_strdup_printf("%g Gbit/s", cli_real(port, "mbps") / 1000)
				: g_strdup("unknown");

		FACT(html,
		     i                            ? "Receiving port"
		     : json_array_size(ports) > 1 ? "Sending port"
						  : "Port",
		     "%s", cli_text(port, "device"));
		FACT(html, "", "link speed %s, driver %s, MAC %s, queues %" JSON_INTEGER_FORMAT,
		     speed, cli_text(port, "driver") ?: "unknown", cli_text(port, "mac"),
		     cli_number(port, "queues"));
	}
	g_string_append(html, "</dl>\n");
}

static void write_method(GString *html, const struct plan *plan)
{
	g_autoptr(GDateTime) now = g_date_time_new_now_utc();
	g_autofree char *date = g_date_time_format(now, "%F %R UTC");

	g_string_append(html, "<h2>Method</h2><dl>");
	FACT(html, "Finished", "%s", date);
	FACT(html, "Load", "%s",
	     plan->generator.tester.direction_count > 1
		     ? "both directions at once; rates are for each direction"
		     : "one direction");
	if (plan->gbps)
		FACT(html, "Line rate", "%g Gbit/s, as given by the user", plan->gbps);
	FACT(html, "Trials", "%g s each, and then up to %g s for late frames", plan->seconds,
	     plan->generator.wait_seconds);
	if (plan->tests & TEST_THROUGHPUT)
		FACT(html, "NDR and PDR",
		     "the highest rates that lose nothing and up to %g%%, found by bisection to "
		     "%g%%",
		     plan->loss, plan->precision);
	if (plan->tests & TEST_THROUGHPUT && plan->final_seconds)
		FACT(html, "Final trial",
		     "%g s at each rate found; if it fails, the rate is lowered",
		     plan->final_seconds);
	if (plan->repeats > 1 && (plan->mpps || plan->tests & TEST_THROUGHPUT))
		FACT(html, "Repeats", "%d, of which the %s is shown", plan->repeats,
		     plan->mpps ? "worst" : "median");
	if (plan->tests & TEST_BACK_TO_BACK)
		FACT(html, "Bursts", "the mean of %d searches", plan->burst_repeats);
	FACT(html, "Frames that return", "%s",
	     plan_compares_frames(plan) ? "compared byte for byte with what the device should send"
					: "only counted");
	FOR_EACH(capture, plan->captures, DIRECTIONS)
		if (*capture)
			FACT(html, "Capture", "%s", *capture);
	g_string_append(html, "</dl>\n");
}

static void write_frame(GString *html, const char *name, const json_t *headers)
{
	json_t *header;
	size_t i;

	if (!json_array_size(headers))
		return;
	html_element(html, "dt", "%s", name);
	g_string_append(html, "<dd class='frame'>");
	json_array_foreach(headers, i, header)
		g_string_append_printf(html, "<span>%s <b>%" JSON_INTEGER_FORMAT "</b></span>",
				       cli_text(header, "name"), cli_number(header, "bytes"));
	g_string_append(html, "</dd>\n");
}

/* The sizes of a workload differ only in their payload, so the first stands for them all. */
static void write_traffic(GString *html, const json_t *list)
{
	g_autoptr(GHashTable) shown = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	json_t *traffic, *layout;
	size_t i, k;

	g_string_append(html, "<h2>Traffic</h2>");
	json_array_foreach(list, i, traffic) {
		char *title = g_strdup_printf("%s, %s", cli_text(traffic, "workload"),
					      cli_text(traffic, "direction"));

		if (!g_hash_table_add(shown, title))
			continue;
		html_element(html, "h4", "%s, at %.0f bytes", title,
			     cli_real(traffic, "frame_bytes"));
		g_string_append(html, "<dl>");
		FACT(html, "Flows",
		     "%" JSON_INTEGER_FORMAT ", sent in turn, to %" JSON_INTEGER_FORMAT
		     " destinations",
		     cli_number(traffic, "flows"), cli_number(traffic, "destinations"));
		json_array_foreach(json_object_get(traffic, "layouts"), k, layout) {
			FACT(html, "Layout",
			     "%" JSON_INTEGER_FORMAT " flows, the first to %s; in bytes:",
			     cli_number(layout, "flows"),
			     cli_text(layout, "first_destination") ?: "no IP address");
			write_frame(html, "Sent", json_object_get(layout, "sent"));
			write_frame(html, "Expected back", json_object_get(layout, "expected"));
		}
		g_string_append(html, "</dl>\n");
	}
}

char *page_of(const struct plan *plan, const json_t *report)
{
	GString *html = g_string_new(head);

	write_verdict(html, report);
	write_device(html, json_object_get(report, "device"));
	write_tester(html, json_object_get(report, "tester"));
	write_method(html, plan);
	write_traffic(html, json_object_get(report, "traffic"));
	html_element(html, "h2", "Departures from the RFCs");
	html_list(html, json_object_get(report, "departures"));
	page_write_results(html, json_object_get(report, "results"));
	return g_string_free(g_string_append(html, "</body></html>\n"), false);
}
