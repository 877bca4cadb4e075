/* What the user has asked `trial` to do. */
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
	char *captures[DIRECTIONS];
	char *config;            /* describes the device; may be NULL */
	char *ports[DIRECTIONS]; /* the ports of `config` where the frames enter; may be NULL */
	char *device_name;       /* may be NULL */
	unsigned tests;
	int flows;
	int repeats; /* how often the throughput search or the fixed rate is run */
	int burst_repeats;
	double mpps;       /* a fixed rate in place of the tests, or 0 */
	double least_mpps; /* below which the run fails, or 0 */
	double gbps;
	double loss; /* in percent, like `precision` */
	bool is_loss_given;
	double precision;
	double seconds;
	double final_seconds;
	gboolean no_check;
};

static inline bool plan_compares_frames(const struct plan *plan)
{
	return plan->config || (!plan->captures[FORWARD] && !plan->no_check);
}
