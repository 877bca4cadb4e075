#include "cli.h"

#include <errno.h>
#include <math.h>
#include <unistd.h>

#include "terminal.h"
#include "traffic/offline.h"

volatile sig_atomic_t cli_interrupted;
const char *cli_summary, *cli_example;

static bool wants_json;
static GString *failures; /* the error messages so far, a line for each */

static void note_failure(const char *text)
{
	failures = failures ? g_string_append_c(failures, '\n') : g_string_new(NULL);
	g_string_append(failures, text);
}

G_GNUC_PRINTF(1, 0) static void complain(const char *format, va_list args)
{
	g_autofree char *text = g_strdup_vprintf(format, args);

	cli_progress(NULL);
	fprintf(stderr, "srv6fwd: %s\n", text);
	note_failure(text);
}

void cli_begin(int argc, char **argv)
{
	terminal_protect();
	for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++)
		wants_json |= strcmp(argv[i], "--json") == 0;
}

int cli_end(int status)
{
	if (fflush(stdout) != 0 && errno != EPIPE)
		return cli_fail("cannot write to standard output: %s", g_strerror(errno));
	if (status != EXIT_DONE && wants_json && !terminal_has_output()) {
		cli_print_json(json_pack("{s:o}", "error",
					 cli_string(failures ? failures->str : "failed")));
		fflush(stdout);
	}
	return status;
}

void cli_usage(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
	fprintf(stderr, "Try \"%s --help\".\n", g_get_prgname());
	_exit(cli_end(EXIT_USAGE));
}

/* The option that a word such as "--count" or "-c" names, if it takes a value; or NULL. */
static const GOptionEntry *option_with_value(const GOptionEntry *options, const char *word)
{
	for (; word[0] == '-' && options->long_name; options++)
		if (options->arg != G_OPTION_ARG_NONE &&
		    (word[1] == '-' ? strcmp(word + 2, options->long_name) == 0
				    : word[1] && word[1] == options->short_name))
			return options;
	return NULL;
}

/*
 * Rewrites "-c1" as "--count=1", since GLib knows only that and "-c 1". The words are never freed.
 */
static void spell_out_attached_values(int argc, char **argv, const GOptionEntry *options)
{
	static GStringChunk *words;

	for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
		const GOptionEntry *option = option_with_value(options, argv[i]);

		if (option && argv[i][1] != '-' && argv[i][2]) {
			g_autofree char *word =
				g_strconcat("--", option->long_name, "=", argv[i] + 2, NULL);

			words = words ?: g_string_chunk_new(256);
			argv[i] = g_string_chunk_insert(words, word);
		} else if (option) {
			i++;
		}
	}
}

void cli_parse(int *argc, char ***argv, const char *operands, const GOptionEntry *options,
	       int least, int most)
{
	g_autoptr(GOptionContext) context = g_option_context_new(operands);
	g_autofree char *name = g_strconcat("srv6fwd ", (*argv)[0], NULL);
	GError *error = NULL;
	g_autofree char *example = g_strconcat("Example:\n  ", cli_example, "\n", NULL);

	g_set_prgname(name);
	g_option_context_set_summary(context, cli_summary);
	g_option_context_set_description(context, example);
	spell_out_attached_values(*argc, *argv, options);
	g_option_context_add_main_entries(context, options, NULL);
	for (int i = 1; i < *argc; i++)
		if (strcmp((*argv)[i], "--help") == 0 || strcmp((*argv)[i], "-h") == 0) {
			/* GLib's own printing would turn its ellipsis into "?" without a locale. */
			g_autofree char *help = g_option_context_get_help(context, true, NULL);

			fputs(help, stdout);
			_exit(fflush(stdout) ? EXIT_ERROR : EXIT_DONE);
		}
	if (!g_option_context_parse(context, argc, argv, &error))
		cli_usage("%s", error->message);
	(*argc)--;
	(*argv)++;
	if (*argc < least)
		cli_usage("missing %s", operands);
	if (*argc > most)
		cli_usage("unexpected \"%s\"", (*argv)[most]);
}

void cli_require_range(const char *option, double value, double least, double most)
{
	if (!(value >= least && value <= most))
		cli_usage("%s must be from %g to %g", option, least, most);
}

int cli_fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
	return EXIT_ERROR;
}

int cli_fail_with(char *message)
{
	cli_fail("%s", message);
	g_free(message);
	return EXIT_ERROR;
}

void cli_print_errors(char *lines)
{
	if (lines) {
		fprintf(stderr, "%s\n", lines);
		note_failure(lines);
	}
	g_free(lines);
}

void cli_print_warnings(const struct state *state)
{
	if (state->soft_errors)
		fprintf(stderr, "%s\n", state->soft_errors);
	if (state->warnings)
		fprintf(stderr, "%s\n", state->warnings);
}

bool cli_load(struct state *state, const char *path, unsigned workers)
{
	char *errors = NULL;
	bool is_loaded = offline_load(state, path, NULL, workers, &errors);

	cli_print_errors(errors);
	if (is_loaded)
		cli_print_warnings(state);
	else
		state_clear(state);
	return is_loaded;
}

void cli_check_writable(const char *path, char **error)
{
	g_autofree char *directory = path ? g_path_get_dirname(path) : NULL;

	if (!path || *error)
		return;
	if (g_file_test(path, G_FILE_TEST_IS_DIR))
		*error = g_strdup_printf("cannot write %s: it is a directory", path);
	else if (access(directory, W_OK) != 0)
		*error = g_strdup_printf("cannot write %s: %s", path, g_strerror(errno));
}

void cli_save(const char *path, char *text, char **error)
{
	g_autoptr(GError) failure = NULL;

	if (!g_file_set_contents(path, text, -1, &failure) && !*error)
		*error = g_strdup(failure->message);
	g_free(text);
}

json_t *cli_string(const char *text)
{
	g_autofree char *valid = g_utf8_make_valid(text, -1);

	return json_string(valid);
}

static json_t *split(const char *text, const char *separator)
{
	g_autofree char *valid = g_utf8_make_valid(text ? text : "", -1);
	g_auto(GStrv) pieces = g_strsplit(valid, separator, 0);
	json_t *array = json_array();

	for (char **piece = pieces; *piece; piece++)
		json_array_append_new(array, json_string(*piece));
	return array;
}

json_t *cli_lines(const char *text)
{
	return split(text, "\n");
}

json_t *cli_list(const char *text)
{
	return split(text, ",");
}

void cli_print_json(json_t *value)
{
	json_dumpf(value, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(9) | JSON_ENCODE_ANY);
	putchar('\n');
	json_decref(value);
}

const char *cli_text(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key));
}

json_int_t cli_number(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

double cli_real(const json_t *object, const char *key)
{
	return json_number_value(json_object_get(object, key));
}

int cli_decimals(double value, int least)
{
	return value && fabs(value) < 1 ? MAX(least, MIN(2 - (int)floor(log10(fabs(value))), 12))
					: least;
}

static void on_signal(int number)
{
	cli_interrupted = number;
}

void cli_catch_signals(void)
{
	struct sigaction action = {.sa_handler = on_signal};

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

void cli_progress(const char *format, ...)
{
	static bool is_shown;
	va_list args;

	if (!isatty(STDERR_FILENO) || (!format && !is_shown))
		return;
	terminal_control(stderr, "\r\033[K");
	is_shown = format;
	va_start(args, format);
	if (format)
		vfprintf(stderr, format, args);
	va_end(args);
}

void cli_sleep(double seconds)
{
	long long nanoseconds = (long long)(seconds * 1e9);

	nanosleep(&(struct timespec){nanoseconds / 1000000000, nanoseconds % 1000000000}, NULL);
}
