/* What the commands share. Each command gets its own name as argv[0]. */
#pragma once

#include <jansson.h>
#include <signal.h>

#include "config/config.h"

enum {
	EXIT_DONE = 0,
	EXIT_FAULT = 1,
	EXIT_USAGE = 2
};

typedef int command_fn(int argc, char **argv);
command_fn cmd_bench, cmd_capture, cmd_check, cmd_compress, cmd_explain, cmd_ping, cmd_reload,
	cmd_replay, cmd_route, cmd_run, cmd_show, cmd_trace, cmd_trial;

/* Text is taken as file names are, so that no locale can refuse it. */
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
#define OPTION_SOCKET(to) OPTION_TEXT("socket", 0, to, "The forwarder's control socket", "PATH")

/* Removes the options and the name, and wants `least` to `most` operands. Exits on wrong usage. */
void cli_parse(int *argc, char ***argv, const char *operands, const GOptionEntry *options,
	       int least, int most);
G_NORETURN void cli_usage(const char *format, ...) G_GNUC_PRINTF(1, 2);
/* Exits on wrong usage unless `value` is within the bounds. */
void cli_require_range(const char *option, double value, double least, double most);

/* These print to standard error and return EXIT_FAULT. cli_fail_with() frees its message. */
int cli_fail(const char *format, ...) G_GNUC_PRINTF(1, 2);
int cli_fail_with(char *message);
/* For lines that start with a file's name. Frees them; NULL is fine. */
void cli_print_faults(char *lines);

/* Prints the faults and returns NULL if there are any. */
struct config *cli_load(const char *path);

/* Takes `value` over. */
void cli_print_json(json_t *value);
const char *cli_text(const json_t *object, const char *key);
json_int_t cli_number(const json_t *object, const char *key);

/* Set by SIGINT and SIGTERM once cli_catch_signals() has been called. */
extern volatile sig_atomic_t cli_interrupted;
void cli_catch_signals(void);
/* A signal ends it early. */
void cli_sleep(double seconds);

/* One line that overwrites itself, on a terminal only. NULL clears it. */
void cli_progress(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* reload.c */
void reload_print(FILE *out, const json_t *report);

/* table.c */
/* Prints an array of objects, aligned. `columns` is their keys, with spaces between. */
void table_print(const json_t *rows, const char *columns);
void table_print_stats(const json_t *stats);

/* remote.c */
/* Returns false to hang up. */
typedef bool remote_row_fn(void *context, json_t *row);
/*
 * Sends `request`, which it takes over, to a running forwarder. Returns the result, or JSON null
 * after hanging up or an interrupt; or prints the error and returns NULL.
 */
json_t *remote_ask(const char *socket, json_t *request, remote_row_fn *on_row, void *context);

/* lengths.c: the SID structure of `compress` and `explain`, from flags. */
struct lengths {
	char *flavor;
	int block;
	int node;
	int function;
	int argument;
	int csid;
};
#define LENGTHS_UNSET \
	{ \
		NULL, -1, -1, -1, -1, -1 \
	}
#define OPTIONS_LENGTHS(l) \
	OPTION_TEXT("flavor", 0, &(l).flavor, "The CSID flavor; next-csid by default", "NAME"), \
		OPTION_INT("block-len", 0, &(l).block, "32 by default, or 48 with replace-csid", \
			   "BITS"), \
		OPTION_INT("node-len", 0, &(l).node, "16 by default", "BITS"), \
		OPTION_INT("function-len", 0, &(l).function, "16 by default", "BITS"), \
		OPTION_INT("argument-len", 0, &(l).argument, "For the flavors of draft 01", \
			   "BITS"), \
		OPTION_INT("csid-len", 0, &(l).csid, "16 makes node and function two CSIDs", \
			   "BITS")

/* The configuration at `path`, or if that is NULL one that gives every SID these lengths. */
struct config *lengths_config(struct lengths *lengths, const char *path);
/* Operands as an array of struct csid_sid; NULL after printing the faults. */
GArray *lengths_segments(const struct config *config, int count, char **words);
/* config_compress() that prints its refusal. */
bool lengths_compress(const struct config *config, const GArray *segments, struct csid_list *list,
		      struct csid_place *places);
