#include "testbed.h"

#include <rte_version.h>
#include <sys/utsname.h>

#include "traffic/layers.h"
#include "traffic/workloads/workload.h"

#define MAX_LAYOUTS 6

static json_t *optional_string(const char *text)
{
	return text ? cli_string(text) : json_null();
}

static json_t *cpu_model(void)
{
	g_autofree char *text = NULL;
	const char *line = g_file_get_contents("/proc/cpuinfo", &text, NULL, NULL)
				   ? strstr(text, "model name\t: ")
				   : NULL;
	const char *value = line ? strchr(line, ':') + 2 : NULL;
	g_autofree char *model = value ? g_strndup(value, strcspn(value, "\n")) : NULL;

	return optional_string(model);
}

static json_t *describe_tester(const struct tester_ports *tester)
{
	json_t *ports = json_array(), *cpus = json_array();
	struct utsname system;

	uname(&system);
	FOR_EACH(cpu, tester->cpus, tester->cpu_count)
		json_array_append_new(cpus, json_integer(*cpu));
	for (unsigned i = 0; i < tester->port_count; i++) {
		const struct eth_port *port = &tester->ports[i];

		json_array_append_new(
			ports,
			json_pack("{s:o, s:s?, s:s, s:o, s:i, s:b}", "device",
				  cli_string(tester->devices[i]), "driver",
				  port->device.driver_name, "mac", mac_text(&port->mac).text,
				  "mbps",
				  tester->speeds[i] ? json_integer(tester->speeds[i]) : json_null(),
				  "queues", port->in_service.tx, "software",
				  port->setup.is_software));
	}
	return json_pack("{s:s, s:s, s:o, s:o, s:o, s:o}", "version", SRV6FWD_VERSION, "dpdk",
			 rte_version(), "system",
			 json_sprintf("%s %s %s", system.sysname, system.release, system.machine),
			 "cpu_model", cpu_model(), "cpus", cpus, "ports", ports);
}

json_t *testbed_describe(const struct plan *plan)
{
	const struct tester_ports *tester = &plan->generator.tester;
	json_t *macs = json_array();

	FOR_EACH(direction, tester->directions, tester->direction_count)
		if (direction->has_device_mac)
			json_array_append_new(macs,
					      json_string(mac_text(&direction->device_mac).text));
	return json_pack("{s:{s:o, s:o, s:o}, s:o}", "device", "name",
			 optional_string(plan->device_name), "macs", macs, "config",
			 optional_string(plan->config), "tester", describe_tester(tester));
}

struct dissection {
	json_t *headers; /* each with its name and bytes */
	GString *names;
	const uint8_t *first_ip; /* may be NULL */
};

static void add_header(struct dissection *d, const char *name, unsigned bytes)
{
	if (d->headers && bytes)
		json_array_append_new(d->headers,
				      json_pack("{s:s, s:i}", "name", name, "bytes", bytes));
}

static void dissect(struct dissection *d, const GByteArray *frame)
{
	unsigned end = frame->len - MIN(frame->len, WORKLOAD_TAG_ROOM), at = 0, size;

	for (enum layer layer = ETHERNET, next;
	     layer != PAYLOAD && at + layers[layer].least_size <= end; at += size, layer = next) {
		next = layer_after(layer, frame->data + at, &size);
		if (at + size > end)
			break;
		if (!d->first_ip && (layer == IPV4 || layer == IPV6))
			d->first_ip = frame->data + at;
		add_header(d, layers[layer].name, size);
		g_string_append_printf(d->names, "%s %u,", layers[layer].name, size);
	}
	if (!frame->len)
		return;
	add_header(d, "payload", end - at);
	add_header(d, "test tag", WORKLOAD_TAG_ROOM);
	add_header(d, "FCS", WORKLOAD_FCS);
}

static json_t *headers_of(const GByteArray *frame)
{
	g_autoptr(GString) names = g_string_new(NULL);
	struct dissection d = {json_array(), names};

	dissect(&d, frame);
	return d.headers;
}

/* `layouts` has an entry for each sequence of headers, made from its first frame. */
static void count_layout(json_t *layouts, const struct stream *stream, size_t index,
			 GHashTable *destinations)
{
	const GByteArray *sent = stream->frames->pdata[index],
			 *expected = stream->expected ? stream->expected->pdata[index] : NULL;
	g_autoptr(GString) names = g_string_new(NULL);
	struct dissection d = {.names = names};

	dissect(&d, sent);

	struct ip_addr destination =
		d.first_ip ? ip_destination_of(d.first_ip) : (struct ip_addr){0};

	if (d.first_ip)
		g_hash_table_add(destinations, g_strdup(ip_text(&destination).text));
	if (!json_object_get(layouts, names->str) && json_object_size(layouts) < MAX_LAYOUTS)
		json_object_set_new(layouts, names->str,
				    json_pack("{s:i, s:s?, s:o, s:o}", "flows", 0,
					      "first_destination",
					      d.first_ip ? ip_text(&destination).text : NULL,
					      "sent", headers_of(sent), "expected",
					      expected ? headers_of(expected) : json_null()));

	json_t *flows = json_object_get(json_object_get(layouts, names->str), "flows");

	json_integer_set(flows, json_integer_value(flows) + 1);
}

json_t *testbed_traffic(const char *workload, unsigned direction, const struct stream *stream)
{
	g_autoptr(GHashTable) destinations =
		g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	json_auto_t *by_names = json_object();
	json_t *layouts = json_array(), *layout;
	json_int_t dropped = 0;
	const char *names;

	for (size_t i = 0; i < stream->frames->len; i++) {
		count_layout(by_names, stream, i, destinations);
		dropped += stream->expected && !((GByteArray *)stream->expected->pdata[i])->len;
	}
	json_object_foreach(by_names, names, layout)
		json_array_append(layouts, layout);
	return json_pack("{s:s, s:s, s:f, s:i, s:I, s:i, s:o}", "workload", workload, "direction",
			 direction == FORWARD ? "forward" : "reverse", "frame_bytes",
			 workload_mean_size(stream->frames), "flows", stream->frames->len,
			 "flows_not_forwarded", dropped, "destinations",
			 g_hash_table_size(destinations), "layouts", layouts);
}
