/* The frames of a built-in workload. */
#include "datapath/common/checksum.h"
#include "roles.h"

#define FLOWS 1024
#define MANY_FLOWS 16384
#define USUAL_VLAN 7
#define LOCAL_STATIONS 20 /* in a bridge whose other MACs are remote */

/* A frame as it grows, from the inside out. */
struct draft {
	const struct workload *workload;
	const GArray *internet; /* may be NULL */
	GRand *random;
	unsigned number; /* of the frame */
	unsigned vrf;
	GByteArray *frame;
};

static unsigned pick(const struct draft *d, unsigned count)
{
	return g_rand_int_range(d->random, 0, (int)count);
}

static char *pick_word(const struct draft *d, const char *text)
{
	g_auto(GStrv) words = g_strsplit(text, " ", 0);

	return g_strdup(words[pick(d, g_strv_length(words))]);
}

static void prepend(const struct draft *d, const void *bytes, size_t size)
{
	g_byte_array_prepend(d->frame, bytes, size);
}

static unsigned value_of(const struct draft *d, char letter)
{
	if (letter == 'N')
		return WORKLOAD_FIRST_NODE + pick(d, WORKLOAD_NODES);
	if (letter == 'V')
		return WORKLOAD_FUNCTIONS + d->vrf;
	return pick(d, letter == 'B' ? WORKLOAD_BLOCKS : WORKLOAD_HOPS);
}

static struct ip_addr address_like(const struct draft *d, const char *pattern)
{
	g_autoptr(GString) text = g_string_new(NULL);
	struct ip_addr addr;

	for (; *pattern; pattern++)
		if (g_ascii_isupper(*pattern))
			g_string_append_printf(text, "%x", value_of(d, *pattern));
		else
			g_string_append_c(text, *pattern);
	ip_parse(text->str, &addr);
	return addr;
}

static struct ip_addr address_in(const struct draft *d, struct ip_prefix prefix)
{
	for (unsigned i = prefix.len / 8; i < ip_bits(prefix.addr.family) / 8; i++)
		prefix.addr.bytes[i] |= pick(d, 256) & ~lpm_masks[prefix.len][i];
	return prefix.addr;
}

static void add_ethernet(const struct draft *d, uint16_t type, unsigned vlan)
{
	uint8_t port = d->workload->with & WITH_REVERSE ? 2 : 1;
	struct vlan_ether_hdr header = {{{{2, 0, 0, 0, 0, port}},
					 {{2, 0, 0, 0, 0xff, port}},
					 htobe16(vlan ? ETHER_VLAN : type)},
					htobe16(vlan),
					htobe16(type)};

	prepend(d, &header, vlan ? sizeof(header) : ETHER_SIZE);
}

static void add_ip6(const struct draft *d, uint8_t next_header, struct ip_addr destination)
{
	struct ip6_header ip = {ip6_flow_word(0, pick(d, IP6_LABEL_MASK + 1)),
				htobe16(d->frame->len),
				next_header,
				64,
				{0x20, 0x01, 0x0d, 0xb8, [15] = 9},
				{0}};

	memcpy(ip.dst, destination.bytes, sizeof(ip.dst));
	prepend(d, &ip, sizeof(ip));
}

static void add_ip4(const struct draft *d, struct ip_addr destination)
{
	struct ip4_header ip = {.version_ihl = 0x45,
				.total_len = htobe16(IP4_SIZE + d->frame->len),
				.fragment = htobe16(IP4_DONT_FRAGMENT),
				.ttl = 64,
				.protocol = IPPROTO_UDP,
				.src = {192, 0, 2, 9}};

	memcpy(ip.dst, destination.bytes, sizeof(ip.dst));
	ip4_set_checksum(&ip);
	prepend(d, &ip, sizeof(ip));
}

/* Both IP headers end with their addresses, which the pseudo-header has too (RFC 768). */
static void set_udp_checksum(GByteArray *packet, unsigned header, unsigned addresses)
{
	uint16_t sum =
		checksum_of(packet->data + header - addresses, packet->len - header + addresses,
			    htobe16(IPPROTO_UDP) + htobe16(packet->len - header));

	memcpy(packet->data + header + UDP_SIZE - sizeof(sum), &(uint16_t){sum ?: 0xffff},
	       sizeof(sum));
}

static struct ip_addr customer_address(const struct draft *d)
{
	const struct workload *w = d->workload;
	unsigned n = pick(d, WORKLOAD_NODES);

	if (w->with & (WITH_INGRESS | WITH_EGRESS))
		return address_in(d, roles_prefix(w->with, d->vrf, pick(d, WORKLOAD_VRF_ROUTES)));
	if (w->inner == INNER_IP6)
		return (struct ip_addr){{0x20, 0x01, 0x0d, 0xb8, 0, 0xc, n >> 8, n, [15] = 1}, IP6};
	return (struct ip_addr){{10, n / 250, n % 250, 1}, IP4};
}

/* Returns the protocol number of what it made. */
static uint8_t add_customer(const struct draft *d, unsigned payload)
{
	uint16_t udp[] = {htobe16(1024 + pick(d, 65536 - 1024)), htobe16(5000),
			  htobe16(UDP_SIZE + payload), 0};

	g_byte_array_set_size(d->frame, payload);
	memset(d->frame->data, 0, payload);
	prepend(d, udp, sizeof(udp));
	if (d->workload->inner == INNER_IP6) {
		add_ip6(d, IPPROTO_UDP, customer_address(d));
		set_udp_checksum(d->frame, IP6_SIZE, 32);
		return IPPROTO_IPV6;
	}
	add_ip4(d, customer_address(d));
	set_udp_checksum(d->frame, IP4_SIZE, 8);
	if (d->workload->inner == INNER_IP4)
		return IPPROTO_IPIP;
	add_ethernet(d, ETHER_IP4, USUAL_VLAN);
	return PROTOCOL_ETHERNET;
}

static void add_srh(const struct draft *d, uint8_t next_header)
{
	g_auto(GStrv) entries = g_strsplit(d->workload->entries, " ", 0);
	unsigned count = g_strv_length(entries);
	struct csid_srh_buffer srh = {.header = {next_header,
						 2 * count,
						 ROUTING_TYPE_SRH,
						 d->workload->segments_left,
						 count - 1,
						 0,
						 {0}}};

	for (unsigned i = 0; i < count; i++)
		memcpy(srh.segment_list[i].bytes, address_like(d, entries[i]).bytes, 16);
	prepend(d, &srh, extension_size(&srh));
}

static struct ip_addr outer_address(const struct draft *d)
{
	if (d->internet)
		return address_in(
			d, g_array_index(d->internet, struct ip_prefix, pick(d, d->internet->len)));

	g_autofree char *pattern = pick_word(d, d->workload->destination);

	return address_like(d, pattern);
}

/*
 * Gives each frame a destination of its own, until all have had one. Local MACs get a source each
 * too.
 */
static void address_to_bridge(const struct draft *d)
{
	unsigned with = d->workload->with, destinations = roles_destinations(with),
		 bridge = 1 + d->number % WORKLOAD_VRFS,
		 n = d->number / WORKLOAD_VRFS % destinations;

	add_ethernet(d, ETHER_IP4, bridge);

	struct ether_hdr *header = (struct ether_hdr *)d->frame->data;

	header->dst = roles_mac(bridge, n);
	header->src =
		roles_mac(bridge, destinations + (with & WITH_LOCAL_MACS ? n : n % LOCAL_STATIONS));
	if (with & WITH_BROADCASTS)
		memset(&header->dst, 0xff, sizeof(header->dst));
}

static bool is_tunnelled(const struct draft *d)
{
	return d->workload->destination || d->internet;
}

static GByteArray *make_frame(struct draft *d, unsigned payload)
{
	const struct workload *w = d->workload;

	d->frame = g_byte_array_new();
	d->vrf = 1 + pick(d, WORKLOAD_VRFS);

	uint8_t protocol = add_customer(d, payload);

	if (w->with & WITH_BRIDGES) {
		address_to_bridge(d);
		return d->frame;
	}
	if (!is_tunnelled(d)) {
		add_ethernet(d, protocol == IPPROTO_IPIP ? ETHER_IP4 : ETHER_IP6,
			     w->with & WITH_INGRESS ? d->vrf : 0);
		return d->frame;
	}
	if (w->entries)
		add_srh(d, protocol);
	add_ip6(d, w->entries ? IPPROTO_ROUTING : protocol, outer_address(d));
	add_ethernet(d, ETHER_IP6, w->with & WITH_VLAN ? USUAL_VLAN : 0);
	return d->frame;
}

static unsigned payload_for(struct draft *d, unsigned size)
{
	if (size == WORKLOAD_OWN_SIZE)
		return is_tunnelled(d) && !(d->workload->with & WITH_ROLE) ? 42 : 18;
	if (size == WORKLOAD_IMIX) {
		unsigned twelfth = pick(d, 12);

		size = twelfth < 7    ? 64
		       : twelfth < 11 ? WORKLOAD_MIDDLE_IMIX
				      : WORKLOAD_LONGEST_IMIX;
	}

	g_autoptr(GByteArray) least = make_frame(d, WORKLOAD_TAG_ROOM);

	return WORKLOAD_TAG_ROOM + MAX(size - WORKLOAD_FCS, least->len) - least->len;
}

GPtrArray *workload_frames(const struct workload *workload, unsigned size, unsigned flows)
{
	GPtrArray *frames = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);
	g_autoptr(GArray) internet = workload->with & WITH_INTERNET ? workload_internet() : NULL;
	g_autoptr(GRand) random = g_rand_new_with_seed(2);
	struct draft d = {workload, internet, random};

	if (!flows && workload->with & WITH_BRIDGES)
		flows = WORKLOAD_VRFS * roles_destinations(workload->with);
	if (!flows)
		flows = workload->with & (WITH_INTERNET | WITH_ROLE) ? MANY_FLOWS : FLOWS;
	while (frames->len < flows) {
		g_autofree char *part = workload->mixes ? pick_word(&d, workload->mixes) : NULL;

		if (part)
			d.workload = workload_find(part, NULL);
		d.number = frames->len;
		g_ptr_array_add(frames, make_frame(&d, payload_for(&d, size)));
	}
	/* The bridges' frames were made in order, which a CPU could predict. */
	for (unsigned left = flows; workload->with & WITH_BRIDGES && left > 1; left--) {
		void **chosen = &frames->pdata[pick(&d, left)], *last = frames->pdata[left - 1];

		frames->pdata[left - 1] = *chosen;
		*chosen = last;
	}
	return frames;
}
