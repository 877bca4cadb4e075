#include "flows.h"

void flows_write(struct page *page, struct exporter *exporter)
{
	static const char *const families[][2] = {
		{"flow_records_total",
		 "Flow records or sFlow samples that were made for a collector."},
		{"flow_records_lost_total", "Those that are known not to have reached it."}};
	struct export_counts counts = exporter_counts(exporter);

	page_single(page, "flow_samples_total", "Packets that were sampled.", counts.samples);
	page_single(page, "flow_samples_lost_total",
		    "Samples for which the export thread had no room.", counts.samples_lost);
	page_single(page, "flows", "Flows in the cache.", counts.flows);
	page_single(page, "flows_evicted_total",
		    "Flows that ended early, since the cache was full.", counts.flows_evicted);
	for (unsigned i = 0; i < G_N_ELEMENTS(families); i++) {
		page_family(page, families[i][0], families[i][1]);
		for (unsigned k = 0; k < counts.settings.collector_count; k++) {
			const struct collector_spec *spec = &counts.settings.collectors[k];

			page_sample_of(page, "collector", ip_text(&spec->address).text, "port",
				       spec->port,
				       (double)(i ? counts.collectors[k].lost
						  : counts.collectors[k].records));
		}
	}
}
