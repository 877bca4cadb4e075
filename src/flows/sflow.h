/*
 * Sends samples to one collector as the flow samples of sFlow version 5, each with the frame's
 * first bytes.
 */
#pragma once

#include "collectors.h"
#include "datapath/trace/sampler.h"

struct sflow;

/* The collector must outlast it. sflow_free() sends what is left. */
struct sflow *sflow_new(struct collector *collector);
void sflow_free(struct sflow *sflow);

/* `lost` is the number of samples that have been lost so far. */
void sflow_add(struct sflow *sflow, const struct sample *sample, uint64_t lost);
/* Sends the datagram that is being filled, unless it is empty. */
void sflow_flush(struct sflow *sflow);
