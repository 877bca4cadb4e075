/* The report of `trial` as one HTML page, which needs no other file and no script. */
#pragma once

#include "plan.h"

/* `report` has its verdict. The page is to be freed. */
char *page_of(const struct plan *plan, const json_t *report);
