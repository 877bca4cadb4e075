/* cmocka, with the headers that it wants first. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "../support/random.h"
#include "control/state.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

static inline struct state state_of(const char *yaml, bool offline)
{
	struct commit_options options = {.tables = {1, -1, offline}};
	char *errors = NULL;
	struct state state;

	if (!state_load(&state, "test", g_bytes_new(yaml, strlen(yaml)), NULL, &options, &errors))
		fail_msg("%s", errors);
	return state;
}
