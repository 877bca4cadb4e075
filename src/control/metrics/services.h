/* The metrics of filters, and of policies that have candidate paths or probes. */
#pragma once

#include "control/state.h"
#include "page.h"

void services_write(struct page *page, const struct state *state);
