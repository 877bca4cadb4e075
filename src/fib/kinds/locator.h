/* A locator, like a SID with a CSID flavor, tells the lookup where a Locator-Block ends. */
#pragma once

#include "object.h"

/* Only a hint, so past LPM_MAX_BLOCKS it returns false. Release it if not. */
bool block_take(struct fib *fib, const void *address, unsigned len);
void block_release(struct fib *fib, const void *address, unsigned len);
