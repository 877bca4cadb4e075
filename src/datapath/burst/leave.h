/* The way out of the burst loops, at whatever stage a packet has reached. */
#pragma once

#include "stages.h"

/* Hands packet `i`, after `rounds` rounds, to the code that takes one packet at a time. */
void burst_leave(struct datapath *dp, unsigned device, struct burst *b, size_t i, unsigned rounds);
