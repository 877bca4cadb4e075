#include "capture.h"

#include <errno.h>
#include <glib.h>
#include <pcap/pcap.h>
#include <pcap/sll.h>
#include <sys/stat.h>

#include "datapath/wire.h"

#define MICROSECOND_MAGIC 0xd4 /* the first byte of a little-endian pcap file */
#define LOOPBACK_HEADER 4

struct capture {
	pcap_t *pcap;
	char *path;
	struct mac_addr mac;
	GByteArray *rebuilt;
	uint64_t count;
	off_t size;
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
	case DLT_IPV4:
	case DLT_IPV6:
		return 0;
	default:
		return -1;
	}
}

struct capture *capture_open(const char *path, const struct mac_addr *mac, char **error)
{
	char message[PCAP_ERRBUF_SIZE];
	FILE *file = strcmp(path, "-") ? fopen(path, "rbe") : stdin;
	struct stat status = {0};

	if (!file) {
		*error = g_strdup_printf("%s: %s", path, g_strerror(errno));
		return NULL;
	}

	int first = ungetc(getc(file), file);
	pcap_t *pcap =
		pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, message);

	if (!pcap) {
		*error = g_strdup_printf("%s: not a pcap or pcapng file (%s)%s", path, message,
					 first == 0x1f ? "; unpack it with gunzip" : "");
		fclose(file);
		return NULL;
	}
	if (link_header_size(pcap_datalink(pcap)) < 0) {
		*error = g_strdup_printf(
			"%s: its link type is %s; capture on Ethernet, raw IP or \"any\"", path,
			pcap_datalink_val_to_description_or_dlt(pcap_datalink(pcap)));
		pcap_close(pcap);
		return NULL;
	}
	fstat(fileno(file), &status);
	return g_memdup2(&(struct capture){pcap, g_strdup(path), *mac, g_byte_array_new(), 0,
					   status.st_size, first != MICROSECOND_MAGIC},
			 sizeof(struct capture));
}

void capture_close(struct capture *capture)
{
	if (!capture)
		return;
	pcap_close(capture->pcap);
	g_byte_array_unref(capture->rebuilt);
	g_free(capture->path);
	g_free(capture);
}

static void rebuild(struct capture *capture, int link_type, struct capture_frame *frame)
{
	struct ether_hdr ether = {.dst = capture->mac, .src = {{0x02, 0, 0, 0, 0xff, 0xff}}};
	unsigned skip = link_header_size(link_type);
	const uint8_t *bytes = frame->bytes;

	if (frame->len <= skip) {
		frame->len = 0;
		return;
	}
	if (link_type == DLT_LINUX_SLL) {
		ether.type = load16(bytes + offsetof(struct sll_header, sll_protocol));
		memcpy(&ether.src, bytes + offsetof(struct sll_header, sll_addr),
		       sizeof(ether.src));
	} else if (link_type == DLT_LINUX_SLL2) {
		ether.type = load16(bytes + offsetof(struct sll2_header, sll2_protocol));
		memcpy(&ether.src, bytes + offsetof(struct sll2_header, sll2_addr),
		       sizeof(ether.src));
	} else {
		ether.type = htobe16(bytes[skip] >> 4 == 4 ? ETHER_IP4 : ETHER_IP6);
	}
	g_byte_array_set_size(capture->rebuilt, 0);
	g_byte_array_append(capture->rebuilt, (const uint8_t *)&ether, sizeof(ether));
	g_byte_array_append(capture->rebuilt, bytes + skip, frame->len - skip);
	frame->bytes = capture->rebuilt->data;
	frame->len = capture->rebuilt->len;
}

bool capture_read(struct capture *capture, struct capture_frame *frame, char **error)
{
	struct pcap_pkthdr *header;
	const u_char *bytes;
	int result = pcap_next_ex(capture->pcap, &header, &bytes);

	if (result == PCAP_ERROR && !*error)
		*error = g_strdup_printf("%s: frame %" PRIu64 " is damaged or cut off: %s",
					 capture->path, capture->count + 1,
					 pcap_geterr(capture->pcap));
	if (result != 1)
		return false;
	capture->count++;
	*frame = (struct capture_frame){bytes, header->caplen,
					(uint32_t)header->ts.tv_sec * 1000000000ULL +
						header->ts.tv_usec,
					header->caplen < header->len};
	if (pcap_datalink(capture->pcap) != DLT_EN10MB)
		rebuild(capture, pcap_datalink(capture->pcap), frame);
	return true;
}

bool capture_is_precise(const struct capture *capture)
{
	return capture->is_precise;
}

double capture_progress(const struct capture *capture)
{
	return capture->size > 0 ? (double)ftello(pcap_file(capture->pcap)) / (double)capture->size
				 : 0;
}
