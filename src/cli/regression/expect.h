/* Compares a replay's output with what is expected, frame by frame and outcome by outcome. */
#pragma once

#include "cli/cli.h"

struct expectation {
	const struct model *model;
	const char *directory; /* where the output is */
	const char *expected;
	unsigned ignored;    /* bits of enum ignored */
	json_t *differences; /* this and `notices` are lists that get lines added */
	json_t *notices;
};

void expect_compare(const struct expectation *expectation, char **error);
