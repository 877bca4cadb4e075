#include "ipfix.h"

#include "datapath/common/headers.h"
#include "drop_codes.h"
#include "ipfix_templates.h"
#include "runtime/clock.h"

#define DOMAIN 1
#define SAMPLING_IS_RANDOM 2
#define MOST_DESCRIBED 65536
/* Over UDP, a collector that has restarted needs the templates again (RFC 7011 8.4). */
#define TEMPLATE_INTERVAL (30 * NS_PER_SECOND)
#define TEMPLATE_INTERVAL_AFTER_LOSS NS_PER_SECOND

/* The values of forwardingStatus for packets that were not dropped (RFC 7270 4.12). */
static const uint8_t statuses[] = {[SAMPLE_CONSUMED] = 195,
				   [SAMPLE_SENT] = 66,
				   [SAMPLE_FRAGMENTED] = 65,
				   [SAMPLE_FLOODED] = 64};

struct ipfix {
	struct collector *collector;
	fbInfoModel_t *model;
	fbSession_t *session;
	fbExporter_t *exporter;
	fBuf_t *buffer;
	const fbInfoElement_t *segment_element;
	uint64_t templates_due;
	uint32_t rate;         /* as it was last announced */
	GHashTable *described; /* the options records that have been sent since the templates, as
				  texts */
	bool is_filled;        /* a message has been begun */
	unsigned waiting;      /* the flows in the message that is being filled */
	uint8_t message[MAX_DATAGRAM];
};

struct ipfix *ipfix_new(struct collector *collector)
{
	struct ipfix *ipfix = g_new0(struct ipfix, 1);

	ipfix->collector = collector;
	ipfix->described = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	ipfix->model = ipfix_model_new();
	ipfix->segment_element = fbInfoModelGetElementByName(ipfix->model, "srhSegmentIPv6");
	ipfix->session = fbSessionAlloc(ipfix->model);
	fbSessionSetDomain(ipfix->session, DOMAIN);
	ipfix_templates_add(ipfix->session);
	ipfix->exporter = fbExporterAllocBuffer(ipfix->message, sizeof(ipfix->message));
	ipfix->buffer = fBufAllocForExport(ipfix->session, ipfix->exporter);
	fBufSetAutomaticMode(ipfix->buffer, false);
	return ipfix;
}

void ipfix_free(struct ipfix *ipfix)
{
	ipfix_flush(ipfix);
	fBufFree(ipfix->buffer);
	fbInfoModelFree(ipfix->model);
	g_hash_table_unref(ipfix->described);
	g_free(ipfix);
}

static void send_message(struct ipfix *ipfix)
{
	g_autoptr(GError) error = NULL;

	if (!ipfix->is_filled)
		return;
	if (!fBufEmit(ipfix->buffer, &error))
		collector_lose(ipfix->collector, ipfix->waiting, error->message);
	else if (!collector_send(ipfix->collector, ipfix->message,
				 fbExporterGetMsgLen(ipfix->exporter), ipfix->waiting))
		ipfix->templates_due =
			MIN(ipfix->templates_due, clock_now() + TEMPLATE_INTERVAL_AFTER_LOSS);
	ipfix->is_filled = false;
	ipfix->waiting = 0;
}

void ipfix_flush(struct ipfix *ipfix)
{
	if (ipfix->waiting)
		send_message(ipfix);
}

static bool try_append(const struct ipfix *ipfix, uint16_t template, void *record, size_t size,
		       GError **error)
{
	if (!record)
		return fbSessionExportTemplate(ipfix->session, template, error);
	return fBufSetInternalTemplate(ipfix->buffer, MIN(template, TEMPLATE_FLOW), error) &&
	       fBufSetExportTemplate(ipfix->buffer, template, error) &&
	       fBufAppend(ipfix->buffer, record, size, error);
}

/*
 * Adds a record, or with NULL the template itself. libfixbuf refuses once if the message is full,
 * and where templates and records meet.
 */
static void append(struct ipfix *ipfix, uint16_t template, void *record, size_t size)
{
	g_autoptr(GError) first_error = NULL, error = NULL;
	bool is_flow = record && template >= TEMPLATE_FLOW;

	if (!try_append(ipfix, template, record, size, &first_error)) {
		send_message(ipfix);
		if (!try_append(ipfix, template, record, size, &error)) {
			collector_lose(ipfix->collector, is_flow, error->message);
			return;
		}
	}
	ipfix->is_filled = true;
	ipfix->waiting += is_flow;
}

static void send_templates(struct ipfix *ipfix)
{
	ipfix->templates_due = clock_now() + TEMPLATE_INTERVAL;
	ipfix->rate = 0;
	g_hash_table_remove_all(ipfix->described);
	for (unsigned template = TEMPLATE_SAMPLING; template <TEMPLATE_END; template ++) {
		/* libfixbuf would put both sorts of template into one set. */
		if (template == TEMPLATE_FLOW)
			send_message(ipfix);
		append(ipfix, template, NULL, 0);
	}
}

static fbVarfield_t text_field(const char *text)
{
	return (fbVarfield_t){strlen(text), (uint8_t *)text};
}

/* Takes over `what`, and says whether it is new since the last templates. */
static bool is_undescribed(struct ipfix *ipfix, char *what)
{
	if (g_hash_table_size(ipfix->described) == MOST_DESCRIBED)
		g_hash_table_remove_all(ipfix->described);
	return g_hash_table_add(ipfix->described, what);
}

static void describe_interface(struct ipfix *ipfix, uint32_t index, const char *name)
{
	struct interface_record record = {index, .name = text_field(name)};

	if (index && is_undescribed(ipfix, g_strdup_printf("%u %s", index, name)))
		append(ipfix, TEMPLATE_INTERFACE, &record, sizeof(record));
}

/* RFC 9487 3 has the locator's length and the behavior in an options record. */
static void describe_segment(struct ipfix *ipfix, const struct flow_key *key)
{
	struct segment_record record = {.behavior = key->behavior, .locator_len = key->locator_len};

	memcpy(record.active_segment, key->active_segment, sizeof(record.active_segment));
	if (is_undescribed(ipfix, g_strdup_printf("%s %u %u", ip6_text(key->active_segment).text,
						  key->behavior, key->locator_len)))
		append(ipfix, TEMPLATE_SEGMENT, &record, sizeof(record));
}

/* Sends what a collector needs to understand the flow, unless it has been sent lately. */
static void describe(struct ipfix *ipfix, const struct flow *flow)
{
	const struct sample_facts *facts = &flow->key.facts;

	if (clock_now() >= ipfix->templates_due)
		send_templates(ipfix);
	if (ipfix->rate != facts->rate)
		append(ipfix, TEMPLATE_SAMPLING,
		       &(struct sampling_record){DOMAIN, facts->rate, SAMPLING_IS_RANDOM},
		       sizeof(struct sampling_record));
	ipfix->rate = facts->rate;
	describe_interface(ipfix, facts->ingress, flow_name(flow, NAME_OF_INGRESS));
	describe_interface(ipfix, facts->egress, flow_name(flow, NAME_OF_EGRESS));
	if (flow->key.has_segments)
		describe_segment(ipfix, &flow->key);
}

static uint16_t template_of(const struct flow_key *key)
{
	enum address_kind addresses = key->ether_type == ETHER_IP4 ? WITH_IP4 : WITH_IP6;
	enum segment_kind segments =
		key->has_long_list ? WITH_ACTIVE_SEGMENT_ONLY : WITH_SEGMENT_LIST;

	return TEMPLATE_FLOW + (key->is_ip ? addresses : WITH_MACS) +
	       ADDRESS_KINDS * (key->has_segments ? segments : WITHOUT_SEGMENTS);
}

void ipfix_add(struct ipfix *ipfix, const struct flow *flow, enum flow_end reason)
{
	const struct flow_key *key = &flow->key;
	const struct sample_facts *facts = &key->facts;
	struct flow_record record = {
		.start_ms = clock_wall_at(flow->first) / 1000000,
		.end_ms = clock_wall_at(flow->last) / 1000000,
		.packets = flow->packets,
		.bytes = flow->bytes,
		.frame_bytes = flow->frame_bytes,
		.ingress = facts->ingress,
		.egress = facts->egress,
		.ingress_vrf = facts->ingress_vrf,
		.egress_vrf = facts->egress_vrf,
		.rate = facts->rate,
		.source4 = be32toh(load32(key->source)),
		.destination4 = be32toh(load32(key->destination)),
		.ether_type = key->ether_type,
		.source_port = key->source_port,
		.destination_port = key->destination_port,
		.tcp_flags = flow->tcp_flags,
		.protocol = key->protocol,
		.traffic_class = key->traffic_class,
		.status = facts->outcome == SAMPLE_DROPPED ? drop_codes_of(facts->drop).ipfix
							   : statuses[facts->outcome],
		.end_reason = reason,
		.behavior = key->behavior,
		.locator_len = key->locator_len,
		.segments_left = key->segments_left,
		.vrf_name = text_field(flow_name(flow, NAME_OF_VRF)),
		.entries = {ipfix->segment_element, (uint8_t *)key->tail, key->entry_count,
			    16 * key->entry_count, FB_LIST_SEM_ORDERED}};

	memcpy(record.source6, key->source, sizeof(record.source6));
	memcpy(record.destination6, key->destination, sizeof(record.destination6));
	memcpy(record.source_mac, key->source, sizeof(record.source_mac));
	memcpy(record.destination_mac, key->destination, sizeof(record.destination_mac));
	memcpy(record.active_segment, key->active_segment, sizeof(record.active_segment));
	describe(ipfix, flow);
	append(ipfix, template_of(key), &record, sizeof(record));
}
