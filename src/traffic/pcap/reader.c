#include "reader.h"

#include <net/if_arp.h>
#include <pcap/pcap.h>
#include <pcap/sll.h>

#include "datapath/common/headers.h"
#include "decompress.h"
#include "pcapng_reader.h"

#define MICROSECOND_MAGIC 0xd4 /* the first byte of a little-endian pcap file */
#define LOOPBACK_HEADER 4
#define LINKTYPE_RAW 101 /* in a file; libpcap calls it DLT_RAW */

struct capture {
	char *path;
	struct mac_addr mac;
	GByteArray *rebuilt;
	FILE *file;
	struct decompressor *decompressor;
	pcap_t *pcap; /* for a pcap file, and it then owns `file` */
	struct pcapng_reader *pcapng;
	uint64_t count;
	bool is_precise;
};

/* The size of the link's own header, or -1 for a link type that is not understood. */
static int link_header_size(int link_type)
{
	switch (link_type) {
	case DLT_EN10MB:
		return ETHER_SIZE;
	case DLT_LINUX_SLL:
		return SLL_HDR_LEN;
	case DLT_LINUX_SLL2:
		return SLL2_HDR_LEN;
	case DLT_NULL:
	case DLT_LOOP:
		return LOOPBACK_HEADER;
	case DLT_RAW:
	case LINKTYPE_RAW:
	case DLT_IPV4:
	case DLT_IPV6:
		return 0;
	default:
		return -1;
	}
}

static void open_pcap(struct capture *capture, char **error)
{
	char message[PCAP_ERRBUF_SIZE];

	capture->pcap = pcap_fopen_offline_with_tstamp_precision(
		capture->file, PCAP_TSTAMP_PRECISION_NANO, message);
	if (!capture->pcap)
		*error = g_strdup_printf("%s: not a pcap or pcapng file (%s)", capture->path,
					 decompress_failure(capture->decompressor) ?: message);
	else if (link_header_size(pcap_datalink(capture->pcap)) < 0)
		*error = g_strdup_printf(
			"%s: its link type is %s; capture on Ethernet, raw IP or \"any\"",
			capture->path,
			pcap_datalink_val_to_description_or_dlt(pcap_datalink(capture->pcap)));
}

struct capture *capture_open(const char *path, const struct mac_addr *mac, char **error)
{
	struct capture *capture = g_new(struct capture, 1);
	char *failure = NULL;

	*capture = (struct capture){g_strdup(path), *mac, g_byte_array_new()};
	if ((capture->decompressor = decompress_open(path, &capture->file, &failure))) {
		int first = ungetc(getc(capture->file), capture->file);

		capture->is_precise = first != MICROSECOND_MAGIC;
		if (first == PCAPNG_FIRST_BYTE)
			capture->pcapng = pcapng_reader_new(capture->file);
		else
			open_pcap(capture, &failure);
	}
	if (!failure)
		return capture;
	*error = failure;
	capture_close(capture);
	return NULL;
}

void capture_close(struct capture *capture)
{
	if (!capture)
		return;
	if (capture->pcap)
		pcap_close(capture->pcap);
	else if (capture->file)
		fclose(capture->file);
	g_clear_pointer(&capture->pcapng, pcapng_reader_free);
	g_byte_array_unref(capture->rebuilt);
	g_free(capture->path);
	g_free(capture);
}

/* The header that Linux's "any" interface puts in place of the link's own. */
static void read_cooked(int link_type, struct capture_frame *frame, struct ether_hdr *ether)
{
	struct sll2_header header;

	if (link_type == DLT_LINUX_SLL2) {
		memcpy(&header, frame->bytes, sizeof(header));
		frame->interface = be32toh(header.sll2_if_index);
		frame->interface_name = NULL;
	} else {
		struct sll_header old;

		memcpy(&old, frame->bytes, sizeof(old));
		header = (struct sll2_header){old.sll_protocol, .sll2_hatype = old.sll_hatype,
					      .sll2_pkttype = be16toh(old.sll_pkttype)};
		memcpy(header.sll2_addr, old.sll_addr, sizeof(header.sll2_addr));
	}
	ether->type = header.sll2_protocol;
	memcpy(&ether->src, header.sll2_addr, sizeof(ether->src));
	frame->direction = header.sll2_pkttype == LINUX_SLL_OUTGOING ? DIRECTION_OUT : DIRECTION_IN;
	if (header.sll2_hatype == htobe16(ARPHRD_LOOPBACK))
		frame->unusable = "on the loopback interface";
}

static void rebuild(struct capture *capture, int link_type, struct capture_frame *frame)
{
	struct ether_hdr ether = {.dst = capture->mac, .src = {{0x02, 0, 0, 0, 0xff, 0xff}}};
	int skip = link_header_size(link_type);
	const uint8_t *bytes = frame->bytes;

	if (skip < 0)
		frame->unusable = "of a link type other than Ethernet, raw IP and \"any\"";
	if (skip < 0 || frame->len <= (unsigned)skip) {
		frame->len = 0;
		return;
	}
	if (link_type == DLT_LINUX_SLL || link_type == DLT_LINUX_SLL2)
		read_cooked(link_type, frame, &ether);
	else
		ether.type = htobe16(bytes[skip] >> 4 == 4 ? ETHER_IP4 : ETHER_IP6);
	g_byte_array_set_size(capture->rebuilt, 0);
	g_byte_array_append(capture->rebuilt, (const uint8_t *)&ether, sizeof(ether));
	g_byte_array_append(capture->rebuilt, bytes + skip, frame->len - skip);
	frame->bytes = capture->rebuilt->data;
	frame->len = frame->unusable ? 0 : capture->rebuilt->len;
}

static bool read_pcap(pcap_t *pcap, struct capture_frame *frame, int *link_type,
		      const char **damage)
{
	struct pcap_pkthdr *header;
	const u_char *bytes;
	int result = pcap_next_ex(pcap, &header, &bytes);

	if (result == PCAP_ERROR)
		*damage = pcap_geterr(pcap);
	if (result != 1)
		return false;
	*frame = (struct capture_frame){bytes, header->caplen,
					(uint32_t)header->ts.tv_sec * NS_PER_SECOND +
						header->ts.tv_usec,
					header->caplen < header->len, .interface = NO_INTERFACE};
	*link_type = pcap_datalink(pcap);
	return true;
}

bool capture_read(struct capture *capture, struct capture_frame *frame, char **error)
{
	const char *damage = NULL;
	int link_type;

	if (capture->pcap ? read_pcap(capture->pcap, frame, &link_type, &damage)
			  : pcapng_read(capture->pcapng, frame, &link_type, &damage)) {
		frame->number = ++capture->count;
		if (link_type != DLT_EN10MB)
			rebuild(capture, link_type, frame);
		return true;
	}
	damage = decompress_failure(capture->decompressor) ?: damage;
	if (damage && !*error)
		*error = g_strdup_printf("%s: frame %" PRIu64 " is damaged or cut off: %s",
					 capture->path, capture->count + 1, damage);
	return false;
}

bool capture_has_interface(const struct capture *capture, const char *name)
{
	return capture->pcapng && pcapng_has_interface(capture->pcapng, name);
}

bool capture_is_precise(const struct capture *capture)
{
	return capture->is_precise;
}

double capture_progress(const struct capture *capture)
{
	return decompress_progress(capture->decompressor);
}
