/* cmocka, with the headers that it wants first. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "../support/random.h"
#include "config/config.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

static inline struct config *config_of(const char *yaml)
{
	g_autoptr(GBytes) file = g_bytes_new_static(yaml, strlen(yaml));
	char *errors = NULL;
	struct config *config = config_parse("test", file, &errors);

	if (!config)
		fail_msg("%s", errors);
	return config;
}
