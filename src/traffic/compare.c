#include "compare.h"

#include "base/address.h"
#include "datapath/common/checksum.h"
#include "datapath/common/headers.h"
#include "fib/hmac.h"
#include "layers.h"

#define MAX_NAMED 4
#define DSCP_BITS 6 /* of a traffic class; the rest is ECN */

const char *const ignored_names[IGNORED_KINDS] = {"macs", "hop-limit", "flow-label", "dscp",
						  "hmac"};

enum format {
	NUMBER,
	HEX,
	ADDRESS
};

struct field {
	const char *name;
	uint16_t bit;
	uint8_t bits;
	enum format format;
	enum ignored ignored_by;
};

static const struct field fields[PAYLOAD][12] = {
	[ETHERNET] = {{"destination MAC", 0, 48, ADDRESS, IGNORE_MACS},
		      {"source MAC", 48, 48, ADDRESS, IGNORE_MACS},
		      {"EtherType", 96, 16, HEX}},
	[VLAN] = {{"priority", 0, 4, NUMBER}, {"VLAN", 4, 12, NUMBER}, {"EtherType", 16, 16, HEX}},
	[MPLS] = {{"label", 0, 20, NUMBER},
		  {"label's class", 20, 3, NUMBER, IGNORE_DSCP},
		  {"bottom of stack", 23, 1, NUMBER},
		  {"label's TTL", 24, 8, NUMBER, IGNORE_HOP_LIMIT}},
	[IPV6] = {{"IP version", 0, 4, NUMBER},
		  {"traffic class", 4, 8, HEX, IGNORE_DSCP},
		  {"flow label", 12, 20, HEX, IGNORE_FLOW_LABEL},
		  {"payload length", 32, 16, NUMBER},
		  {"next header", 48, 8, NUMBER},
		  {"hop limit", 56, 8, NUMBER, IGNORE_HOP_LIMIT},
		  {"source", 64, 128, ADDRESS},
		  {"destination", 192, 128, ADDRESS}},
	[IPV4] = {{"version and length", 0, 8, HEX},
		  {"type of service", 8, 8, HEX, IGNORE_DSCP},
		  {"total length", 16, 16, NUMBER},
		  {"identification", 32, 16, NUMBER},
		  {"fragment field", 48, 16, HEX},
		  {"TTL", 64, 8, NUMBER, IGNORE_HOP_LIMIT},
		  {"protocol", 72, 8, NUMBER},
		  {"source", 96, 32, ADDRESS},
		  {"destination", 128, 32, ADDRESS},
		  {"header checksum", 80, 16, HEX}},
	[SRH] = {{"SRH next header", 0, 8, NUMBER},
		 {"SRH length", 8, 8, NUMBER},
		 {"routing type", 16, 8, NUMBER},
		 {"Segments Left", 24, 8, NUMBER},
		 {"Last Entry", 32, 8, NUMBER},
		 {"SRH flags", 40, 8, HEX},
		 {"SRH tag", 48, 16, HEX}},
	[OPTIONS] = {{"options' next header", 0, 8, NUMBER}, {"options' length", 8, 8, NUMBER}},
	[ICMP] = {{"ICMP type", 0, 8, NUMBER},
		  {"ICMP code", 8, 8, NUMBER},
		  {"ICMP parameter", 32, 32, NUMBER},
		  {"ICMP checksum", 16, 16, HEX}},
	[UDP] = {{"source port", 0, 16, NUMBER},
		 {"destination port", 16, 16, NUMBER},
		 {"UDP length", 32, 16, NUMBER},
		 {"UDP checksum", 48, 16, HEX}},
};

struct comparison {
	const uint8_t *got;
	const uint8_t *expected;
	unsigned len; /* the length of the shorter frame */
	unsigned ip_headers;
	unsigned named;
	GString *text;
};

static struct addr_text field_text(const uint8_t *header, const struct field *field)
{
	const uint8_t *bytes = header + field->bit / 8;
	uint8_t window[16] = {0};
	struct addr_text out;

	if (field->format == ADDRESS && field->bits == 48)
		return mac_text((const struct mac_addr *)bytes);
	if (field->format == ADDRESS) {
		struct ip_addr addr = ip_from(field->bits == 32 ? IP4 : IP6, bytes);

		return ip_text(&addr);
	}
	memcpy(window, bytes, (field->bit % 8 + field->bits + 7) / 8);
	snprintf(out.text, sizeof(out.text), field->format == HEX ? "0x%x" : "%u",
		 (unsigned)bits_get(bits_load(window), field->bit % 8, field->bits));
	return out;
}

static void compare_field(struct comparison *c, unsigned at, const struct field *field)
{
	struct addr_text got = field_text(c->got + at, field),
			 expected = field_text(c->expected + at, field);

	if (strcmp(got.text, expected.text) != 0 && c->named++ < MAX_NAMED)
		g_string_append_printf(c->text, "%s%s%s %s, expected %s", c->text->len ? "; " : "",
				       c->ip_headers > 1 ? "inner " : "", field->name, got.text,
				       expected.text);
}

static void clear_field(uint8_t *header, const struct field *field)
{
	unsigned bits =
		field->ignored_by == IGNORE_DSCP ? MIN(field->bits, DSCP_BITS) : field->bits;

	for (unsigned bit = field->bit; bit < field->bit + bits; bit++)
		header[bit / 8] &= ~(0x80 >> bit % 8);
}

/* Zeros the HMAC of an SRH. Both this node and Linux put that TLV last. */
static void clear_hmac(uint8_t *srh, unsigned size)
{
	struct hmac_tlv *tlv = (void *)(srh + size - HMAC_TLV_SIZE);

	if (size >= sizeof(struct csid_srh) + HMAC_TLV_SIZE +
			    16 * (((struct csid_srh *)srh)->last_entry + 1U) &&
	    tlv->type == HMAC_TLV_TYPE)
		memset(tlv->hmac, 0, sizeof(tlv->hmac));
}

/* The layer of the packet that an ICMP error quotes, or PAYLOAD for any other message. */
static enum layer quoted_layer(const uint8_t *icmp, unsigned len)
{
	unsigned version = len > layers[ICMP].least_size ? icmp[layers[ICMP].least_size] >> 4 : 0;

	/* The errors of RFC 792 and RFC 4443 have these types, and no request or reply does. */
	if ((*icmp < 1 || *icmp > 5) && *icmp != 11 && *icmp != 12)
		return PAYLOAD;
	return version == 6 ? IPV6 : version == 4 ? IPV4 : PAYLOAD;
}

/* Zeros the fields that are ignored, and those that follow from them. Returns the new length. */
static unsigned clear_ignored(uint8_t *frame, unsigned len, unsigned ignored)
{
	enum layer layer = ETHERNET, next;
	bool is_outer = true;

	for (unsigned at = 0, size; layer != PAYLOAD && at + layers[layer].least_size <= len;
	     at += size, layer = next) {
		uint8_t *header = frame + at;
		struct ip4_header *ip4 = (void *)header;

		next = layer_after(layer, header, &size);
		if (at + size > len)
			break;

		bool is_summed = layer == IPV4 && !checksum_of(header, size, 0);

		for (const struct field *field = fields[layer]; field->name; field++)
			if (field->ignored_by & ignored && (layer != ETHERNET || !at))
				clear_field(header, field);
		if (is_summed && size == ip4_header_size(ip4))
			ip4_set_checksum(ip4);
		if (layer == SRH && ignored & IGNORE_HMAC)
			clear_hmac(header, size);
		if (layer == ICMP && ignored & ~IGNORE_MACS &&
		    (next = quoted_layer(header, len - at)) != PAYLOAD)
			((struct icmp_header *)header)->checksum = 0;
		/* Padding and a frame check sequence belong to the link, like the MACs. */
		if (is_outer && ignored & IGNORE_MACS && layer == IPV4)
			len = MIN(len, at + MAX(size, be16toh(ip4->total_len)));
		if (is_outer && ignored & IGNORE_MACS && layer == IPV6)
			len = MIN(len,
				  at + size + be16toh(((struct ip6_header *)header)->payload_len));
		is_outer &= layer != IPV4 && layer != IPV6;
	}
	return len;
}

static void compare_headers(struct comparison *c)
{
	enum layer layer = ETHERNET;

	for (unsigned at = 0, size, other_size;
	     layer != PAYLOAD && at + layers[layer].least_size <= c->len; at += size) {
		c->ip_headers += layer == IPV6 || layer == IPV4;
		for (const struct field *field = fields[layer]; field->name; field++)
			compare_field(c, at, field);

		enum layer next = layer_after(layer, c->expected + at, &size);

		/* From here on the two no longer line up. */
		if (next != layer_after(layer, c->got + at, &other_size) || size != other_size)
			return;
		for (unsigned i = 0; layer == SRH && 24 + 16 * i <= MIN(size, c->len - at); i++) {
			g_autofree char *name = g_strdup_printf("Segment List[%u]", i);

			compare_field(c, at + 8 + 16 * i, &(struct field){name, 0, 128, ADDRESS});
		}
		layer = next;
	}
}

static char *compare_bytes(const struct capture_frame *got, const struct capture_frame *expected)
{
	if (got->len == expected->len && memcmp(got->bytes, expected->bytes, got->len) == 0)
		return NULL;

	struct comparison c = {got->bytes, expected->bytes, MIN(got->len, expected->len),
			       .text = g_string_new(NULL)};

	compare_headers(&c);
	for (unsigned at = 0; !c.named && at < c.len; at++)
		if (c.got[at] != c.expected[at]) {
			g_string_printf(c.text, "byte %u is 0x%02x, expected 0x%02x", at, c.got[at],
					c.expected[at]);
			c.named++;
		}
	if (got->len != expected->len)
		g_string_append_printf(c.text, "%slength %u, expected %u", c.named ? "; " : "",
				       got->len, expected->len);
	return g_string_free(c.text, false);
}

char *compare_frames(const struct capture_frame *got, const struct capture_frame *expected,
		     unsigned ignored)
{
	if (!ignored || !got->len || !expected->len)
		return compare_bytes(got, expected);

	g_autofree uint8_t *ours = g_memdup2(got->bytes, got->len),
			   *theirs = g_memdup2(expected->bytes, expected->len);

	return compare_bytes(
		&(struct capture_frame){ours, clear_ignored(ours, got->len, ignored)},
		&(struct capture_frame){theirs, clear_ignored(theirs, expected->len, ignored)});
}
