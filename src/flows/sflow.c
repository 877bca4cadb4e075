#include "sflow.h"

#include "drop_codes.h"
#include "runtime/clock.h"

#define VERSION 5
#define HEADER_BYTES 256U
#define LARGEST_DATAGRAM_HEADER 40
#define FLOW_SAMPLE 1
#define FLOW_SAMPLE_FIELDS 32 /* the bytes before a flow sample's records */
#define RAW_HEADER 1
#define RAW_HEADER_FIELDS 16
#define TAG_AND_LENGTH 8
#define HEADER_IS_ETHERNET 1
#define FCS_SIZE 4
#define ALL_INTERFACES 0 /* as a data source */

/* The output interface of a packet that has none, or several. */
#define OUTPUT_INTERNAL 0x3fffffffU
#define OUTPUT_DISCARDED 0x40000000U
#define OUTPUT_SEVERAL 0x80000000U

struct sflow {
	struct collector *collector;
	uint64_t started;
	uint32_t datagrams;
	uint32_t samples;
	uint32_t pool;
	unsigned waiting; /* the samples in `body` */
	GByteArray *body;
};

struct sflow *sflow_new(struct collector *collector)
{
	return g_memdup2(&(struct sflow){collector, clock_now(), .body = g_byte_array_new()},
			 sizeof(struct sflow));
}

void sflow_free(struct sflow *sflow)
{
	sflow_flush(sflow);
	g_byte_array_unref(sflow->body);
	g_free(sflow);
}

static void put_words(GByteArray *out, const uint32_t *words, size_t count)
{
	FOR_EACH(word, words, count)
		g_byte_array_append(out, (const guint8 *)&(uint32_t){htobe32(*word)},
				    sizeof(*word));
}

#define PUT_WORDS(out, ...) \
	put_words(out, (const uint32_t[]){__VA_ARGS__}, \
		  sizeof((const uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t))

void sflow_flush(struct sflow *sflow)
{
	if (!sflow->waiting)
		return;

	g_autoptr(GByteArray) datagram = g_byte_array_sized_new(MAX_DATAGRAM);
	const struct ip_addr *agent = &sflow->collector->local;
	uint32_t uptime_ms = (clock_now() - sflow->started) / 1000000, sub_agent = 0;

	collector_connect(sflow->collector);
	sflow->datagrams++;
	PUT_WORDS(datagram, VERSION, agent->family == IP4 ? 1 : 2);
	g_byte_array_append(datagram, agent->bytes, ip_bits(agent->family) / 8);
	PUT_WORDS(datagram, sub_agent, sflow->datagrams, uptime_ms, sflow->waiting);
	g_byte_array_append(datagram, sflow->body->data, sflow->body->len);
	collector_send(sflow->collector, datagram->data, datagram->len, sflow->waiting);
	g_byte_array_set_size(sflow->body, 0);
	sflow->waiting = 0;
}

static uint32_t output_of(const struct sample_facts *facts)
{
	if (facts->outcome == SAMPLE_DROPPED)
		return OUTPUT_DISCARDED | drop_codes_of(facts->drop).sflow;
	if (facts->outcome == SAMPLE_FLOODED)
		return OUTPUT_SEVERAL;
	return facts->egress ?: OUTPUT_INTERNAL;
}

void sflow_add(struct sflow *sflow, const struct sample *sample, uint64_t lost)
{
	uint32_t size = MIN(sample->len, HEADER_BYTES), padded = round_up(size, 4),
		 record_count = 1;
	uint32_t length = FLOW_SAMPLE_FIELDS + TAG_AND_LENGTH + RAW_HEADER_FIELDS + padded;

	if (LARGEST_DATAGRAM_HEADER + sflow->body->len + TAG_AND_LENGTH + length > MAX_DATAGRAM)
		sflow_flush(sflow);
	sflow->waiting++;
	sflow->samples++;
	sflow->pool += sample->pool;
	PUT_WORDS(sflow->body, FLOW_SAMPLE, length, sflow->samples, ALL_INTERFACES,
		  sample->facts.rate, sflow->pool, lost, sample->facts.ingress,
		  output_of(&sample->facts), record_count);
	PUT_WORDS(sflow->body, RAW_HEADER, RAW_HEADER_FIELDS + padded, HEADER_IS_ETHERNET,
		  sample->len + FCS_SIZE, FCS_SIZE, size);
	g_byte_array_append(sflow->body, sample->frame, size);
	g_byte_array_append(sflow->body, (const guint8[4]){0}, padded - size);
}
