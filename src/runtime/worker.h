/* The poll loop of one CPU. */
#pragma once

#include "private.h"

void *worker_main(void *worker);
/* After all workers have ended: counts and frees what is still on its way. */
void worker_drain(struct worker *worker);
