#include "cli.h"

#include <unistd.h>

#include "terminal.h"
#include "traffic/offline.h"

volatile sig_atomic_t cli_interrupted;

G_GNUC_PRINTF(1, 0) static void complain(const char *format, va_list args)
{
	cli_progress(NULL);
	fputs("srv6fwd: ", stderr);
	vfprintf(stderr, format, args);
	fputc('\n', stderr);
}

void cli_usage(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
	fprintf(stderr, "Try \"%s --help\".\n", g_get_prgname());
	_exit(EXIT_USAGE);
}

void cli_parse(int *argc, char ***argv, const char *operands, const GOptionEntry *options,
	       int least, int most)
{
	g_autoptr(GOptionContext) context = g_option_context_new(operands);
	g_autofree char *name = g_strconcat("srv6fwd ", (*argv)[0], NULL);
	GError *error = NULL;

	g_set_prgname(name);
	g_option_context_add_main_entries(context, options, NULL);
	for (int i = 1; i < *argc; i++)
		if (strcmp((*argv)[i], "--help") == 0 || strcmp((*argv)[i], "-h") == 0) {
			/* GLib's own printing would turn its ellipsis into "?" without a locale. */
			g_autofree char *help = g_option_context_get_help(context, true, NULL);

			fputs(help, stdout);
			_exit(fflush(stdout) ? EXIT_FAULT : EXIT_DONE);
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
	return EXIT_FAULT;
}

int cli_fail_with(char *message)
{
	cli_fail("%s", message);
	g_free(message);
	return EXIT_FAULT;
}

void cli_print_faults(char *lines)
{
	if (lines)
		fprintf(stderr, "%s\n", lines);
	g_free(lines);
}

void cli_print_warnings(const struct state *state)
{
	cli_print_faults(g_strdup(state->doubts));
	cli_print_faults(g_strdup(state->warnings));
}

bool cli_load(struct state *state, const char *path, unsigned workers)
{
	char *errors = NULL;
	bool is_loaded = offline_load(state, path, NULL, workers, &errors);

	cli_print_faults(errors);
	if (!is_loaded)
		state_clear(state);
	return is_loaded;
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
