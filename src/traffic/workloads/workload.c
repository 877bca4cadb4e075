/* The frames of a workload. */
#include "datapath/ip/checksum.h"
#include "table.h"
#include "traffic/capture.h"

#define FLOWS 1024
#define INTERNET_FLOWS 16384
#define MAX_CAPTURED_BYTES (256U << 20)
#define MIN_SIZE 64
#define MAX_SIZE 9216
#define UDP_SIZE 8

const struct workload *workload_at(size_t index)
{
	return workload_table[index].name ? &workload_table[index] : NULL;
}

const struct workload *workload_find(const char *name, char **error)
{
	g_autoptr(GPtrArray) names = g_ptr_array_new();

	for (const struct workload *w = workload_table; w->name; w++) {
		if (g_ascii_strcasecmp(name, w->name) == 0)
			return w;
		g_ptr_array_add(names, (void *)w->name);
	}

	g_autofree char *hint = faults_suggest(name, (const char *const *)names->pdata, names->len);

	*error = g_strdup_printf("unknown workload \"%s\"; %s", name, hint);
	return NULL;
}

const char *workload_name(const struct workload *workload)
{
	return workload->name;
}

const char *workload_summary(const struct workload *workload)
{
	return workload->summary;
}

static void prepend(GByteArray *frame, const void *bytes, size_t size)
{
	g_byte_array_prepend(frame, bytes, size);
}

static void fill_address(const char *pattern, GRand *random, uint8_t *bytes)
{
	g_autoptr(GString) text = g_string_new(NULL);
	struct ip_addr addr;

	for (; *pattern; pattern++)
		if (*pattern == 'N')
			g_string_append_printf(text, "%x",
					       WORKLOAD_FIRST_NODE +
						       g_rand_int_range(random, 0, WORKLOAD_NODES));
		else
			g_string_append_c(text, *pattern);
	ip_parse(text->str, &addr);
	memcpy(bytes, addr.bytes, sizeof(addr.bytes));
}

static void add_ethernet(GByteArray *frame, uint16_t type, bool tagged)
{
	struct vlan_ether_hdr header = {{{{2, 0, 0, 0, 0, 1}},
					 {{2, 0, 0, 0, 0xff, 1}},
					 htobe16(tagged ? ETHER_VLAN : type)},
					htobe16(7),
					htobe16(type)};

	prepend(frame, &header, tagged ? sizeof(header) : ETHER_SIZE);
}

static void add_ip6(GByteArray *frame, uint8_t next_header, const uint8_t *destination,
		    GRand *random)
{
	struct ip6_header ip = {ip6_flow_word(0, g_rand_int(random) & IP6_LABEL_MASK),
				htobe16(frame->len),
				next_header,
				64,
				{0x20, 0x01, 0x0d, 0xb8, [15] = 9},
				{0}};

	memcpy(ip.dst, destination, sizeof(ip.dst));
	prepend(frame, &ip, sizeof(ip));
}

/* Returns the protocol number of what it made. */
static uint8_t add_customer(GByteArray *frame, enum inner inner, unsigned payload, GRand *random)
{
	uint16_t udp[] = {htobe16(g_rand_int_range(random, 1024, 65536)), htobe16(5000),
			  htobe16(UDP_SIZE + payload), 0};
	unsigned n = g_rand_int_range(random, 0, WORKLOAD_NODES);

	g_byte_array_set_size(frame, payload);
	memset(frame->data, 0, payload);
	prepend(frame, udp, sizeof(udp));
	if (inner == INNER_IP6) {
		add_ip6(frame, IPPROTO_UDP,
			(const uint8_t[16]){0x20, 0x01, 0x0d, 0xb8, 0, 0xc, n >> 8, n, [15] = 1},
			random);
		return IPPROTO_IPV6;
	}

	struct ip4_header ip = {0x45,
				0,
				htobe16(IP4_SIZE + frame->len),
				0,
				htobe16(IP4_DONT_FRAGMENT),
				64,
				IPPROTO_UDP,
				0,
				{192, 0, 2, 9},
				{10, n / 250, n % 250, 1}};

	ip4_set_checksum(&ip);
	prepend(frame, &ip, sizeof(ip));
	if (inner == INNER_IP4)
		return IPPROTO_IPIP;
	add_ethernet(frame, ETHER_IP4, true);
	return PROTOCOL_ETHERNET;
}

static void add_srh(GByteArray *frame, const struct workload *w, uint8_t next_header, GRand *random)
{
	g_auto(GStrv) entries = g_strsplit(w->entries, " ", 0);
	unsigned count = g_strv_length(entries);
	struct csid_srh_buffer srh = {.header = {next_header,
						 2 * count,
						 ROUTING_TYPE_SRH,
						 w->segments_left,
						 count - 1,
						 0,
						 {0}}};

	for (unsigned i = 0; i < count; i++)
		fill_address(entries[i], random, srh.segment_list[i].bytes);
	prepend(frame, &srh, extension_size(&srh));
}

static GByteArray *make_frame(const struct workload *w, unsigned payload, const GArray *internet,
			      GRand *random)
{
	GByteArray *frame = g_byte_array_new();
	uint8_t protocol = add_customer(frame, w->inner, payload, random), destination[16];

	if (internet) {
		int pick = g_rand_int_range(random, 0, (int)internet->len);

		bits_store(destination,
			   bits_load(g_array_index(internet, struct ip_prefix, pick).addr.bytes) |
				   (uint64_t)g_rand_int(random) << 32 | g_rand_int(random));
	} else if (w->destination) {
		fill_address(w->destination, random, destination);
	} else {
		add_ethernet(frame, protocol == IPPROTO_IPIP ? ETHER_IP4 : ETHER_IP6, false);
		return frame;
	}
	if (w->entries)
		add_srh(frame, w, protocol, random);
	add_ip6(frame, w->entries ? IPPROTO_ROUTING : protocol, destination, random);
	add_ethernet(frame, ETHER_IP6, w->with & WITH_VLAN);
	return frame;
}

static unsigned payload_for(const struct workload *w, unsigned size, const GArray *internet,
			    GRand *random)
{
	static const unsigned imix[] = {64, 64, 64, 64, 64, 64, 64, 594, 594, 594, 594, 1518};

	if (size == WORKLOAD_OWN_SIZE)
		return w->destination || internet ? 42 : 18;
	if (size == WORKLOAD_IMIX)
		size = imix[g_rand_int_range(random, 0, G_N_ELEMENTS(imix))];

	g_autoptr(GByteArray) least = make_frame(w, WORKLOAD_TAG_ROOM, internet, random);

	return WORKLOAD_TAG_ROOM + MAX(size - WORKLOAD_FCS, least->len) - least->len;
}

GPtrArray *workload_frames(const struct workload *workload, unsigned size)
{
	GPtrArray *frames = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
	g_autoptr(GArray) internet = workload->with & WITH_INTERNET ? workload_internet() : NULL;
	g_autoptr(GRand) random = g_rand_new_with_seed(2);

	while (frames->len < (internet ? INTERNET_FLOWS : FLOWS)) {
		const struct workload *w =
			workload == &workload_table[WORKLOAD_MIXED]
				? &workload_table[g_rand_int_range(random, 0, WORKLOAD_MIXED)]
				: workload;

		g_ptr_array_add(frames, make_frame(w, payload_for(w, size, internet, random),
						   internet, random));
	}
	return frames;
}

GPtrArray *workload_read(const char *path, const struct mac_addr *mac, char **error)
{
	g_autoptr(GPtrArray) frames =
		g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
	struct capture *capture = capture_open(path, mac, error);
	struct capture_frame frame;
	size_t bytes = 0;

	while (!*error && capture_read(capture, &frame, error)) {
		bytes += frame.len + sizeof(GByteArray);
		if (frame.is_snapped || frame.len < ETHER_SIZE || frame.len > MAX_SIZE)
			*error = g_strdup_printf(
				"%s: frame %u is cut short, or longer than %d bytes", path,
				frames->len + 1, MAX_SIZE);
		else if (bytes > MAX_CAPTURED_BYTES)
			*error = g_strdup_printf(
				"%s: more than the limit of %u MiB; cut it with editcap", path,
				MAX_CAPTURED_BYTES >> 20);
		else
			g_ptr_array_add(frames, g_byte_array_append(g_byte_array_new(), frame.bytes,
								    frame.len));
	}
	capture_close(capture);
	if (!*error && !frames->len)
		*error = g_strdup_printf("%s has no frames", path);
	return *error ? NULL : g_steal_pointer(&frames);
}

double workload_mean_size(const GPtrArray *frames)
{
	double sum = 0;

	for (size_t i = 0; i < frames->len; i++)
		sum += ((const GByteArray *)frames->pdata[i])->len + WORKLOAD_FCS;
	return sum / frames->len;
}

GArray *workload_parse_sizes(const char *text, char **error)
{
	g_autoptr(GArray) sizes = g_array_new(false, false, sizeof(unsigned));
	g_auto(GStrv) words = g_strsplit(text ? text : "", ",", 0);

	for (char **word = words; *word; word++) {
		uint64_t size = WORKLOAD_IMIX;

		if (g_ascii_strcasecmp(*word, "imix") != 0 &&
		    (!number_parse(*word, &size) || size < MIN_SIZE || size > MAX_SIZE)) {
			*error =
				g_strdup_printf("\"%s\" is not a frame size; use %d to %d, or imix",
						*word, MIN_SIZE, MAX_SIZE);
			return NULL;
		}
		g_array_append_vals(sizes, &(unsigned){size}, 1);
	}
	if (!sizes->len)
		g_array_append_vals(sizes, &(unsigned){WORKLOAD_OWN_SIZE}, 1);
	return g_steal_pointer(&sizes);
}

unsigned workload_largest(const GArray *sizes)
{
	unsigned largest = 0;

	for (size_t i = 0; i < sizes->len; i++)
		largest = MAX(largest, g_array_index(sizes, unsigned, i));
	return largest;
}
