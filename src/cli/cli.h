/* What the commands share: parsing options, printing errors and JSON, and handling signals. */
#pragma once

#include <jansson.h>
#include <signal.h>

#include "control/state.h"

enum {
	EXIT_DONE = 0,
	EXIT_ERROR = 1,
	EXIT_USAGE = 2
};

/* Text options are parsed as file names, so that GLib does not refuse bytes outside the locale. */
#define OPTION_TEXT(name, letter, to, help, what) \
	{ \
		name, letter, 0, G_OPTION_ARG_FILENAME, to, help, what \
	}
#define OPTION_TEXTS(name, letter, to, help, what) \
	{ \
		name, letter, 0, G_OPTION_ARG_FILENAME_ARRAY, to, help, what \
	}
#define OPTION_INT(name, letter, to, help, what) \
	{ \
		name, letter, 0, G_OPTION_ARG_INT, to, help, what \
	}
#define OPTION_REAL(name, letter, to, help, what) \
	{ \
		name, letter, 0, G_OPTION_ARG_DOUBLE, to, help, what \
	}
#define OPTION_FLAG(name, to, help) \
	{ \
		name, 0, 0, G_OPTION_ARG_NONE, to, help, NULL \
	}
#define OPTION_JSON(to) OPTION_FLAG("json", to, "Print one JSON value and nothing else")
#define OPTION_VERBOSE(to) OPTION_FLAG("verbose", to, "Show DPDK's messages")
#define OPTION_FLOWS(to) OPTION_INT("flows", 0, to, "In place of the workload's own number", "N")
#define OPTION_KINDS(to) \
	OPTION_TEXT("kind", 0, to, "Only events of these kinds, such as link,policy", "KIND,...")
#define OPTION_SOCKET(to) OPTION_TEXT("socket", 0, to, "The forwarder's control socket", "PATH")

/*
 * The first and the last call of the program. With --json, a failure that has printed nothing
 * prints {"error": TEXT}. cli_end() returns the exit status.
 */
void cli_begin(int argc, char **argv);
int cli_end(int status);

/* For --help: what the command does, and a command line that uses it. */
extern const char *cli_summary, *cli_example;

/*
 * Parses the options, and leaves only the operands, of which there must be `least` to `most`. Exits
 * on wrong usage.
 */
void cli_parse(int *argc, char ***argv, const char *operands, const GOptionEntry *options,
	       int least, int most);
G_NORETURN void cli_usage(const char *format, ...) G_GNUC_PRINTF(1, 2);
/* Exits on wrong usage unless `value` is within the bounds. */
void cli_require_range(const char *option, double value, double least, double most);

/* These print to standard error and return EXIT_ERROR. cli_fail_with() frees its message. */
int cli_fail(const char *format, ...) G_GNUC_PRINTF(1, 2);
int cli_fail_with(char *message);
/* Prints lines that already start with a file's name, and frees them. Accepts NULL. */
void cli_print_errors(char *lines);
/* Prints the soft errors and warnings of a file that has loaded. */
void cli_print_warnings(const struct state *state);

/*
 * Loads a configuration for offline use and prints its warnings. Returns false after printing
 * errors.
 */
bool cli_load(struct state *state, const char *path, unsigned workers);

/*
 * Checks that a report can be written, before the work begins. `path` may be NULL. An earlier
 * `error` is kept.
 */
void cli_check_writable(const char *path, char **error);
/* Writes `text` to a file, and frees it. An earlier `error` is kept. */
void cli_save(const char *path, char *text, char **error);

/* A JSON string from text that may not be UTF-8. */
json_t *cli_string(const char *text);
/* An array with each line of `text`, which may be NULL. */
json_t *cli_lines(const char *text);
/* An array with each word between commas. `text` may be NULL. */
json_t *cli_list(const char *text);
/* Prints `value`, and drops the reference to it. */
void cli_print_json(json_t *value);
const char *cli_text(const json_t *object, const char *key);
json_int_t cli_number(const json_t *object, const char *key);
double cli_real(const json_t *object, const char *key);
/* How many decimals to print: `least`, or enough to give a value below 1 three digits. */
int cli_decimals(double value, int least);

/* Set by SIGINT and SIGTERM once cli_catch_signals() has been called. */
extern volatile sig_atomic_t cli_interrupted;
void cli_catch_signals(void);
/* Sleeps, unless a signal interrupts it. */
void cli_sleep(double seconds);

/* Prints a progress line that overwrites itself, on a terminal only. NULL clears it. */
void cli_progress(const char *format, ...) G_GNUC_PRINTF(1, 2);
