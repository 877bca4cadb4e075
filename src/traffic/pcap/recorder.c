#include "recorder.h"

#include <errno.h>
#include <glib.h>
#include <pcap/pcap.h>

#include "pcapng.h"

#define SNAP_LEN 262144

struct recorder {
	pcap_t *pcap;
	pcap_dumper_t *dumper;
	char *path;
	unsigned divisor;
	int failure;
};

struct recorder *recorder_open(const char *path, bool nanoseconds, char **error)
{
	pcap_t *pcap = pcap_open_dead_with_tstamp_precision(
		DLT_EN10MB, SNAP_LEN,
		nanoseconds ? PCAP_TSTAMP_PRECISION_NANO : PCAP_TSTAMP_PRECISION_MICRO);
	struct recorder recorder = {pcap, pcap_dump_open(pcap, path), NULL, nanoseconds ? 1 : 1000,
				    0};

	if (!recorder.dumper) {
		*error = g_strdup_printf("cannot write %s", pcap_geterr(pcap));
		pcap_close(pcap);
		return NULL;
	}
	recorder.path = g_strdup(path);
	return g_memdup2(&recorder, sizeof(recorder));
}

bool recorder_write(struct recorder *recorder, uint64_t time, const void *frame, uint32_t len)
{
	struct pcap_pkthdr header = {
		{(time_t)(time / 1000000000), (suseconds_t)(time % 1000000000 / recorder->divisor)},
		len,
		len};

	pcap_dump((u_char *)recorder->dumper, &header, frame);
	if (!recorder->failure && ferror(pcap_dump_file(recorder->dumper)))
		recorder->failure = errno;
	return !recorder->failure;
}

void recorder_close(struct recorder *recorder, char **error)
{
	if (!recorder)
		return;
	if (!recorder->failure && pcap_dump_flush(recorder->dumper) != 0)
		recorder->failure = errno;
	if (recorder->failure && !*error)
		*error = g_strdup_printf("cannot write %s: %s", recorder->path,
					 g_strerror(recorder->failure));
	pcap_dump_close(recorder->dumper);
	pcap_close(recorder->pcap);
	g_free(recorder->path);
	g_free(recorder);
}

static void add_padded(GByteArray *body, const void *bytes, size_t size)
{
	g_byte_array_append(body, bytes, size);
	g_byte_array_append(body, (const uint8_t[3]){0}, -size % 4);
}

static void add_option(GByteArray *body, uint16_t code, const void *bytes, uint16_t size)
{
	add_padded(body, (const uint16_t[]){code, size}, 4);
	add_padded(body, bytes, size);
}

/* Writes a block, and frees `body`. */
static void write_block(FILE *file, uint32_t type, GByteArray *body)
{
	add_option(body, PCAPNG_END, "", 0);

	uint32_t head[] = {type, body->len + 12};

	fwrite(head, sizeof(head), 1, file);
	fwrite(body->data, body->len, 1, file);
	fwrite(&head[1], sizeof(head[1]), 1, file);
	g_byte_array_unref(body);
}

void pcapng_write_header(FILE *file)
{
	const struct {
		uint32_t byte_order;
		uint16_t major, minor;
		int64_t length;
	} section = {PCAPNG_BYTE_ORDER, 1, 0, -1};
	GByteArray *body = g_byte_array_new();

	add_padded(body, &section, sizeof(section));
	write_block(file, PCAPNG_SECTION, body);
}

void pcapng_write_interface(FILE *file, const char *name)
{
	GByteArray *body = g_byte_array_new();

	add_padded(body, (const uint16_t[]){DLT_EN10MB, 0}, 4);
	add_padded(body, &(uint32_t){SNAP_LEN}, 4);
	add_option(body, PCAPNG_NAME, name, strlen(name));
	add_option(body, PCAPNG_RESOLUTION, &(uint8_t){9}, 1);
	write_block(file, PCAPNG_INTERFACE, body);
}

void pcapng_write_packet(FILE *file, const struct pcapng_packet *packet)
{
	uint32_t head[] = {packet->interface, packet->time >> 32, packet->time, packet->size,
			   packet->wire_len};
	GByteArray *body = g_byte_array_new();

	add_padded(body, head, sizeof(head));
	add_padded(body, packet->bytes, packet->size);
	add_option(body, PCAPNG_FLAGS, &(uint32_t){packet->outbound ? 2 : 1}, 4);
	if (packet->comment)
		add_option(body, PCAPNG_COMMENT, packet->comment, strlen(packet->comment));
	write_block(file, PCAPNG_PACKET, body);
}
