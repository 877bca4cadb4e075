#include "expect.h"

#include "traffic/compare.h"

#define SHOWN_PER_PORT 5

char *expect_path(const char *directory, const char *port)
{
	return g_strdup_printf("%s/%s.pcap", directory, port);
}

static void compare_captures(const char *port, struct capture *got, struct capture *expected,
			     json_t *differences, char **error)
{
	uint64_t counts[2] = {0, 0}, differing = 0;

	for (;;) {
		struct capture_frame ours, theirs;
		bool has_ours = capture_read(got, &ours, error);
		bool has_theirs = expected && capture_read(expected, &theirs, error);

		if (*error || (!has_ours && !has_theirs))
			break;
		counts[0] += has_ours;
		counts[1] += has_theirs;

		g_autofree char *text =
			has_ours && has_theirs ? compare_frames(&ours, &theirs) : NULL;

		if (text && differing++ < SHOWN_PER_PORT)
			json_array_append_new(differences, json_sprintf("%s: frame %" PRIu64 ": %s",
									port, counts[0], text));
	}
	if (differing > SHOWN_PER_PORT)
		json_array_append_new(differences,
				      json_sprintf("%s: %" PRIu64 " more frames differ", port,
						   differing - SHOWN_PER_PORT));
	if (counts[0] != counts[1] && !*error)
		json_array_append_new(differences,
				      json_sprintf("%s: frame %" PRIu64 ": %s (%" PRIu64
						   " frames, expected %" PRIu64 ")",
						   port, MIN(counts[0], counts[1]) + 1,
						   counts[0] < counts[1] ? "missing" : "unexpected",
						   counts[0], counts[1]));
}

/* No file means that no frame is expected. */
static void compare_port(const char *port, const char *directory, const char *expected_directory,
			 json_t *differences, char **error)
{
	static const struct mac_addr any;
	g_autofree char *path = expect_path(directory, port),
			*expected_path = expect_path(expected_directory, port);
	struct capture *got = capture_open(path, &any, error);
	struct capture *expected = got && g_file_test(expected_path, G_FILE_TEST_EXISTS)
					   ? capture_open(expected_path, &any, error)
					   : NULL;

	if (!*error)
		compare_captures(port, got, expected, differences, error);
	capture_close(got);
	capture_close(expected);
}

static void find_strays(const struct model *model, const char *directory, json_t *differences)
{
	g_autoptr(GDir) listing = g_dir_open(directory, 0, NULL);

	for (const char *file; listing && (file = g_dir_read_name(listing));) {
		bool is_known =
			!g_str_has_suffix(file, ".pcap") || !g_utf8_validate(file, -1, NULL);

		FOR_EACH(port, model->devices, model->device_count) {
			g_autofree char *name = g_strconcat(object_name(*port), ".pcap", NULL);

			is_known |= strcmp(file, name) == 0;
		}
		if (!is_known)
			json_array_append_new(
				differences,
				json_sprintf("%s is expected, but no port writes it", file));
	}
}

bool expect_compare(const struct model *model, const char *directory, const char *expected,
		    json_t *report, char **error)
{
	json_t *differences = json_array(), *line;
	size_t i;

	json_object_set_new(report, "differences", differences);
	for (i = 0; i < model->device_count && !*error; i++)
		compare_port(object_name(model->devices[i]), directory, expected, differences,
			     error);
	find_strays(model, expected, differences);
	json_array_foreach(differences, i, line)
		fprintf(stderr, "%s\n", json_string_value(line));
	return json_array_size(differences);
}
