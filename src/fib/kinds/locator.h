/*
 * Tells the lookup where Locator-Blocks end, so that the CSID after one takes a single load.
 * Locators and SIDs with a CSID flavor each register their block.
 */
#pragma once

#include "object.h"

/*
 * Registers a block. Returns false past LPM_MAX_BLOCKS, which costs only speed. Otherwise call
 * block_release() later.
 */
bool block_take(struct fib *fib, const void *address, unsigned len);
void block_release(struct fib *fib, const void *address, unsigned len);
