#include "verdict.h"

#include "tests.h"

#define SHORTFALL 0.97

G_GNUC_PRINTF(3, 4) static void say(json_t *report, const char *list, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	json_array_append_new(json_object_get(report, list), json_vsprintf(format, arguments));
	va_end(arguments);
}

static double worst_loss(const json_t *row)
{
	return MAX(cli_real(row, "forward_loss_percent"), cli_real(row, "reverse_loss_percent"));
}

/* A trial may end just before its last frame is due. */
static bool fell_short(const json_t *row)
{
	return cli_real(row, "offered_mpps") +
		       cli_real(row, "queues") / cli_real(row, "seconds") / 1e6 <
	       SHORTFALL * cli_real(row, "asked_mpps");
}

static const char *judged_kind(const struct plan *plan)
{
	if (plan->mpps)
		return "fixed";
	return plan->is_loss_given && plan->loss ? "partial-drop" : "no-drop";
}

static void add_criteria(const struct plan *plan, json_t *report)
{
	const char *kind = judged_kind(plan);

	if (plan->mpps && plan->is_loss_given)
		say(report, "criteria", "at most %g%% is lost at %g Mpps", plan->loss, plan->mpps);
	if (plan->least_mpps)
		say(report, "criteria", "the %s is at least %g Mpps",
		    plan->mpps                     ? "rate that returns"
		    : strcmp(kind, "no-drop") == 0 ? "NDR"
						   : "PDR",
		    plan->least_mpps);
}

static void judge_row(const struct plan *plan, json_t *report, const json_t *row,
		      const char *subject)
{
	bool is_fixed = row_is(row, "fixed");
	double mpps = cli_real(row, "mpps") * (is_fixed ? 1 - worst_loss(row) / 100 : 1);

	if (is_fixed && plan->is_loss_given && worst_loss(row) > plan->loss)
		say(report, "failures", "%s: %.4g%% was lost, and --loss allows %g%%", subject,
		    worst_loss(row), plan->loss);
	if (is_fixed && fell_short(row))
		say(report, plan->is_loss_given ? "failures" : "notices",
		    "%s: the generator sent only %.4g Mpps of the %g asked for", subject,
		    cli_real(row, "mpps"), plan->mpps);
	if (row_is(row, judged_kind(plan)) && mpps < plan->least_mpps)
		say(report, "failures", "%s: %s %.4g Mpps, below the minimum of %g%s", subject,
		    is_fixed                 ? "what returned was"
		    : row_is(row, "no-drop") ? "the NDR is"
					     : "the PDR is",
		    mpps, plan->least_mpps,
		    row_flag(row, "generator_limited") ? "; the generator could send no faster"
						       : "");
	if (!row_flag(row, "found") && !is_fixed)
		say(report, "notices",
		    "%s: no %s was found; %" JSON_INTEGER_FORMAT
		    " frames at %.4g Mpps still lost %.4g%%",
		    subject,
		    row_is(row, "back-to-back") ? "burst without loss" : cli_text(row, "name"),
		    cli_number(row, "sent"), cli_real(row, "offered_mpps"), worst_loss(row));
}

static bool is_same_subject(const json_t *row, const json_t *other)
{
	return other && strcmp(cli_text(row, "workload"), cli_text(other, "workload")) == 0 &&
	       cli_real(row, "frame_bytes") == cli_real(other, "frame_bytes");
}

static void judge_rows(const struct plan *plan, json_t *report)
{
	const json_t *rows = json_object_get(report, "results");
	bool has_passed = false;
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row) {
		g_autofree char *subject =
			g_strdup_printf("%s at %.0f bytes", cli_text(row, "workload"),
					cli_real(row, "frame_bytes"));

		judge_row(plan, report, row, subject);
		has_passed |= row_flag(row, "found") && cli_number(row, "received");
		if (is_same_subject(row, json_array_get(rows, i + 1)))
			continue;
		if (!has_passed)
			say(report, "failures", "%s: no rate passed%s", subject,
			    cli_number(row, "received") ? ""
			    : cli_number(row, "wrong")
				    ? "; the frames came back other than expected"
				    : "; nothing came back, so check the device's routes and "
				      "--dst-mac");
		has_passed = false;
	}
}

/*
 * The sum over the rows. A row that repeats the one before it, as a PDR may its NDR, counts once.
 */
static json_int_t total(const json_t *report, const char *key)
{
	const json_t *rows = json_object_get(report, "results");
	json_int_t sum = 0;
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row)
		if (!i ||
		    cli_real(row, "seconds") != cli_real(json_array_get(rows, i - 1), "seconds"))
			sum += cli_number(row, key) + row_flag(row, key);
	return sum;
}

static void add_notices(json_t *report)
{
	static const struct {
		const char *key;
		const char *what;
	} counts[] = {
		{"wrong", "came back other than expected, and count as lost"},
		{"duplicates", "were duplicates, which do not make up for lost ones"},
		{"reordered", "came back out of order"},
		{"tester_missed", "were dropped by the tester's own ports, and count as lost"}};
	json_t *traffic;
	size_t i;

	FOR_EACH(count, counts, G_N_ELEMENTS(counts))
		if (total(report, count->key))
			say(report, "notices",
			    "%" JSON_INTEGER_FORMAT " frames of the trials shown %s",
			    total(report, count->key), count->what);
	if (total(report, "generator_limited"))
		say(report, "notices",
		    "where the generator is marked as the limit, it could send no faster; the "
		    "device "
		    "may do more");
	json_array_foreach(json_object_get(report, "traffic"), i, traffic)
		if (cli_number(traffic, "flows_not_forwarded"))
			say(report, "notices",
			    "%s: the configuration does not forward %" JSON_INTEGER_FORMAT
			    " of the flows, so their frames count as lost",
			    cli_text(traffic, "workload"),
			    cli_number(traffic, "flows_not_forwarded"));
}

/* Whether the sizes are the seven of RFC 2544 9.1, and the frames really had them. */
static bool has_standard_sizes(const json_t *rows)
{
	static const unsigned standard[] = {64, 128, 256, 512, 1024, 1280, 1518};
	size_t found = 0;

	FOR_EACH(size, standard, G_N_ELEMENTS(standard))
		for (size_t i = 0; i < json_array_size(rows); i++)
			if (cli_real(json_array_get(rows, i), "frame_bytes") == *size) {
				found++;
				break;
			}
	return found == G_N_ELEMENTS(standard);
}

/* Whether each test that should begin at the line rate did. */
static bool reached_line_rate(const json_t *rows)
{
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row)
		if ((row_is(row, "back-to-back") || cli_number(row, "load_percent") == 100) &&
		    (!cli_real(row, "asked_mpps") || fell_short(row)))
			return false;
	return true;
}

#define DEPART(condition, ...) ((condition) ? say(report, "departures", __VA_ARGS__) : (void)0)

static void add_departures(const struct plan *plan, json_t *report)
{
	const json_t *rows = json_object_get(report, "results"),
		     *ports = json_object_get(json_object_get(report, "tester"), "ports");
	bool is_searched = plan->tests & TEST_THROUGHPUT;
	double seconds = plan->tests == TEST_THROUGHPUT && plan->final_seconds ? plan->final_seconds
									       : plan->seconds;

	DEPART(seconds < 60, "RFC 2544 24: trials lasted %g s, and not 60 s", seconds);
	DEPART(plan->generator.wait_seconds < 2,
	       "RFC 2544 23: late frames were awaited for %g s, and not 2 s",
	       plan->generator.wait_seconds);
	DEPART(true, "RFC 2544 23: the device was not left for 5 s between trials");
	DEPART(!has_standard_sizes(rows), "RFC 2544 9.1: not all of the sizes 64, 128, 256, 512, "
					  "1024, 1280 and 1518 were sent");
	DEPART(true,
	       "RFC 2544 8 and 12: the frames and addresses are those of %s, and not of its "
	       "appendix C",
	       plan->captures[FORWARD] ? "a capture" : "an SRv6 network");
	DEPART(!plan_compares_frames(plan), "RFC 2544 10: frames that returned were counted, and "
					    "not compared with what was expected");
	DEPART(true,
	       "RFC 2544 11: there were no broadcasts, management queries or routing updates");
	DEPART(plan->generator.tester.direction_count == 1,
	       "RFC 2544 14: traffic went one way only");
	DEPART(is_searched && plan->loss,
	       "RFC 2544 26.1: throughput is the NDR; the PDR, which may lose %g%%, is an addition",
	       plan->loss);
	DEPART(true,
	       "RFC 2544 26.2, RFC 8219 7.3: delays are those of all the frames of one trial, "
	       "timed in software, and not of 20 trials of 120 s");
	DEPART(!reached_line_rate(rows), "RFC 2544 26.3, 26.4: the highest load was what the "
					 "generator could send, and not the line rate");
	DEPART(plan->tests & TEST_BACK_TO_BACK && plan->burst_repeats < 50,
	       "RFC 2544 26.4: the search for the longest burst was run %d times, and not 50",
	       plan->burst_repeats);
	DEPART(row_flag(json_array_get(ports, 0), "software") ||
		       row_flag(json_array_get(ports, 1), "software"),
	       "RFC 2544 6: the tester's ports are software devices or kernel interfaces, whose "
	       "own cost is in the results");
}

void verdict_add(const struct plan *plan, json_t *report, const char *error)
{
	json_object_update_new(
		report, json_pack("{s:[], s:[], s:[]}", "criteria", "failures", "departures"));
	if (error) {
		g_autofree char *valid = g_utf8_make_valid(error, -1);

		say(report, "failures", "the run ended early: %s", valid);
	}
	add_criteria(plan, report);
	judge_rows(plan, report);
	add_notices(report);
	add_departures(plan, report);

	const char *verdict =
		json_array_size(json_object_get(report, "criteria")) ? "passed" : "measured";

	json_object_set_new(report, "verdict",
			    json_string(json_array_size(json_object_get(report, "failures"))
						? "failed"
						: verdict));
}
