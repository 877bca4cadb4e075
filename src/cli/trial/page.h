/* The results of `trial` as one HTML page, which needs no other file and no script. */
#pragma once

#include "session.h"

/* To be freed. `error` is why the run ended early, or NULL. */
char *page_of(const struct plan *plan, const json_t *rows, const char *error);
