/* One run of `trial`: every test, for every workload and frame size. */
#pragma once

#include "cli/cli.h"
#include "traffic/tester/generator.h"

enum {
	TEST_THROUGHPUT = 1,
	TEST_LOSS = 2,
	TEST_BACK_TO_BACK = 4
};

struct plan {
	struct generator generator;
	GPtrArray *workloads; /* empty for a capture */
	GArray *sizes;
	char *capture;
	char *config;
	char *port;
	unsigned tests;
	int flows;
	int repeats;
	double mpps; /* in place of the tests */
	double gbps;
	double loss;
	double precision;
	gboolean no_check;
};

/* Adds to `rows` whatever it has measured, even if it then fails. */
void session_run(struct plan *plan, json_t *rows, char **error);
