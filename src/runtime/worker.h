/*
 * A worker: the poll loop of one CPU, which receives bursts and runs them through its datapath
 * instance.
 */
#pragma once

#include "private.h"

/* The thread's function. It returns when the runtime stops. */
void *worker_main(void *worker);
/* Counts and frees the packets that are still queued. Call it after all workers have ended. */
void worker_drain(struct worker *worker);
