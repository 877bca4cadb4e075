/* The metrics of filters, and of policies that are watched. */
#pragma once

#include "control/state.h"
#include "page.h"

void services_write(struct page *page, const struct state *state);
