#include "expect.h"

#include <errno.h>

#include "files.h"
#include "traffic/compare.h"
#include "traffic/pcap/erspan.h"

#define SHOWN_PER_FILE 5

/* Counts the differences in one file: a port's frames, or the outcomes. */
struct tally {
	json_t *differences;
	const char *subject;
	const char *noun;
	uint64_t got, expected, differing;
};

/* Records a difference, and frees `text`. NULL means that there is none. */
static void add_difference(struct tally *tally, char *text)
{
	if (text && tally->differing++ < SHOWN_PER_FILE) {
		g_autofree char *valid = g_utf8_make_valid(text, -1);

		json_array_append_new(tally->differences, json_string(valid));
	}
	g_free(text);
}

static void finish(const struct tally *t)
{
	if (t->differing > SHOWN_PER_FILE)
		json_array_append_new(t->differences,
				      json_sprintf("%s: %" PRIu64 " more %ss differ", t->subject,
						   t->differing - SHOWN_PER_FILE, t->noun));
	if (t->got != t->expected)
		json_array_append_new(t->differences,
				      json_sprintf("%s: %s %" PRIu64 ": %s (%" PRIu64
						   " %ss, expected %" PRIu64 ")",
						   t->subject, t->noun,
						   MIN(t->got, t->expected) + 1,
						   t->got < t->expected ? "missing" : "unexpected",
						   t->got, t->noun, t->expected));
}

static void compare_captures(const struct expectation *e, const char *port, struct capture *got,
			     struct capture *expected, char **error)
{
	struct tally tally = {e->differences, port, "frame"};

	for (;;) {
		struct capture_frame ours, theirs;
		bool has_ours = capture_read(got, &ours, error);
		bool has_theirs = expected && capture_read(expected, &theirs, error);

		if (*error)
			return;
		if (!has_ours && !has_theirs)
			break;
		tally.got += has_ours;
		tally.expected += has_theirs;
		if (!has_ours || !has_theirs)
			continue;

		struct capture_frame inside = ours;

		/*
		 * Another router's output may have come by ERSPAN, unless that is what was
		 * forwarded.
		 */
		if (!erspan_unwrap(&inside))
			erspan_unwrap(&theirs);

		g_autofree char *text = compare_frames(&ours, &theirs, e->ignored);

		if (text)
			add_difference(&tally, g_strdup_printf("%s: frame %" PRIu64 ": %s", port,
							       tally.got, text));
	}
	finish(&tally);
}

/* No file means that no frame is expected. */
static void compare_port(const struct expectation *e, const char *port, char **error)
{
	static const struct mac_addr any;
	g_autofree char *path = port_file(e->directory, port),
			*expected_path = find_port_file(e->expected, port);
	struct capture *got = capture_open(path, &any, error);
	struct capture *expected =
		got && expected_path ? capture_open(expected_path, &any, error) : NULL;

	if (!*error)
		compare_captures(e, port, got, expected, error);
	capture_close(got);
	capture_close(expected);
}

static void find_strays(const struct expectation *e, char **error)
{
	g_autoptr(GPtrArray) names = list_directory(e->expected, error);

	for (size_t i = 0; names && i < names->len; i++) {
		g_autofree char *port = port_of_file(names->pdata[i]),
				*path = g_strconcat(e->expected, "/", names->pdata[i], NULL),
				*name = g_utf8_make_valid(names->pdata[i], -1);
		bool is_compared = !port;

		FOR_EACH(device, e->model->devices, e->model->device_count) {
			g_autofree char *own = find_port_file(e->expected, object_name(*device));

			is_compared |= g_strcmp0(own, path) == 0;
		}
		if (!is_compared)
			json_array_append_new(
				e->differences,
				json_sprintf("%s is expected, but no port writes it", name));
	}
}

/* Reads a line as its port, frame number and outcome. Returns NULL at the end. */
static char **read_outcome(FILE *file)
{
	g_autofree char *line = NULL;
	size_t room = 0;

	return getline(&line, &room, file) > 0 ? g_strsplit(g_strchomp(line), "\t", 3) : NULL;
}

/* The numbers are not compared, so that the same frames may come from another capture. */
static void compare_outcome_files(const struct expectation *e, FILE *got, FILE *expected)
{
	struct tally tally = {e->differences, OUTCOMES_FILE, "input frame"};

	for (;;) {
		g_auto(GStrv) ours = read_outcome(got), theirs = read_outcome(expected);

		if (!ours && !theirs)
			break;
		tally.got += ours != NULL;
		tally.expected += theirs != NULL;
		if (!ours || !theirs)
			continue;
		if (g_strv_length(ours) != 3 || g_strv_length(theirs) != 3)
			add_difference(&tally, g_strdup_printf(OUTCOMES_FILE ": line %" PRIu64
									     " is damaged",
							       tally.got));
		else if (strcmp(ours[0], theirs[0]) != 0)
			add_difference(&tally,
				       g_strdup_printf("input frame %s of %s: expected one of %s",
						       ours[1], ours[0], theirs[0]));
		else if (strcmp(ours[2], theirs[2]) != 0)
			add_difference(&tally,
				       g_strdup_printf("input frame %s of %s: %s, expected %s",
						       ours[1], ours[0], ours[2], theirs[2]));
	}
	finish(&tally);
}

static void compare_outcomes(const struct expectation *e, char **error)
{
	g_autofree char *path = g_build_filename(e->directory, OUTCOMES_FILE, NULL),
			*expected_path = g_build_filename(e->expected, OUTCOMES_FILE, NULL);
	FILE *expected = fopen(expected_path, "re"), *got = expected ? fopen(path, "re") : NULL;

	if (got)
		compare_outcome_files(e, got, expected);
	else if (!expected && errno == ENOENT)
		json_array_append_new(
			e->notices,
			json_string("the expected output has no " OUTCOMES_FILE
				    ", so next hops and the reasons for drops are not compared"));
	else
		*error = g_strdup_printf("%s: %s", expected ? path : expected_path,
					 g_strerror(errno));
	if (got)
		fclose(got);
	if (expected)
		fclose(expected);
}

void expect_compare(const struct expectation *e, char **error)
{
	compare_outcomes(e, error);
	for (size_t i = 0; i < e->model->device_count && !*error; i++)
		compare_port(e, object_name(e->model->devices[i]), error);
	find_strays(e, error);
}
