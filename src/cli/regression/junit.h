/* The results of `srv6fwd test` as JUnit XML, which CI systems read. */
#pragma once

#include "cli/cli.h"

/* `report` has the `cases`, and the counts `failed` and `errors`. The text is to be freed. */
char *junit_of(const json_t *report);
