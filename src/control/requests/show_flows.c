/* `show flows`: what has been sampled, and what each collector has been sent. */
#include "requests.h"

#include "control/report.h"

void show_flows(struct client *client, json_t *request G_GNUC_UNUSED)
{
	struct exporter *exporter = client->node->exporter;
	struct export_counts counts =
		exporter ? exporter_counts(exporter) : (struct export_counts){0};
	json_t *rows = json_array();

	for (unsigned i = 0; i < counts.settings.collector_count; i++) {
		const struct collector_spec *spec = &counts.settings.collectors[i];

		json_array_append_new(
			rows, json_pack("{s:s, s:i, s:s, s:s, s:I, s:I}", "address",
					ip_text(&spec->address).text, "port", spec->port,
					"protocol", flow_protocol_names[spec->protocol], "state",
					counts.collectors[i].is_down ? "down" : "up", "records",
					(json_int_t)counts.collectors[i].records, "lost",
					(json_int_t)counts.collectors[i].lost));
	}
	client_result(client, json_pack("{s:o, s:I, s:I, s:I, s:I, s:o}", "sample",
					report_positive(counts.settings.sample), "samples",
					(json_int_t)counts.samples, "samples_lost",
					(json_int_t)counts.samples_lost, "flows",
					(json_int_t)counts.flows, "flows_evicted",
					(json_int_t)counts.flows_evicted, "collectors", rows));
}
