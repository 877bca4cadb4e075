/*
 * The export thread takes the workers' samples. It sends each to the sFlow collectors, and adds
 * them up to flows for the IPFIX collectors. Only the control thread calls these functions.
 */
#pragma once

#include "collectors.h"
#include "runtime/runtime.h"

struct exporter;

struct export_counts {
	uint64_t samples;
	uint64_t samples_lost; /* because the thread had not taken the earlier ones */
	uint64_t flows;        /* in the cache */
	uint64_t flows_evicted;
	struct flow_export_spec
		settings; /* those that the thread is using, which `collectors` follows */
	struct collector_counts collectors[MAX_COLLECTORS];
};

/* Starts the thread, with nothing to export. Returns NULL with `error` set if it cannot. */
struct exporter *exporter_new(struct runtime *runtime, char **error);
/*
 * Ends all flows, and has the workers stop sampling. Call it before they stop, so they forward
 * meanwhile.
 */
void exporter_stop(struct exporter *exporter);
/* Call it once the workers have stopped. */
void exporter_free(struct exporter *exporter);

/*
 * If the settings differ from the last ones, all flows end first. With no collector, sampling
 * stops.
 */
void exporter_configure(struct exporter *exporter, const struct flow_export_spec *settings);
struct export_counts exporter_counts(struct exporter *exporter);
