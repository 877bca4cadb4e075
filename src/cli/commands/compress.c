/* `srv6fwd compress` compresses a segment list, and draws the CSIDs in each entry. */
#include "cli/commands.h"
#include "cli/lengths.h"

#define IP6_HEADER_BYTES 40

struct result {
	const GArray *segments;
	const struct csid_place *places;
	struct csid_list list;
	bool reduced;
};

static void add_field(json_t *fields, const struct csid_addr *entry, unsigned offset,
		      unsigned length, const char *kind, size_t segment)
{
	g_autoptr(GString) digits = g_string_new(NULL);
	u128 value = bits_get(bits_load(entry), offset, length);

	if (!length)
		return;
	for (unsigned nibble = (length + 3) / 4; nibble-- > 0;)
		g_string_append_printf(digits, "%x%s", (unsigned)(value >> 4 * nibble) & 0xf,
				       nibble && nibble % 4 == 0 ? ":" : "");
	json_array_append_new(fields,
			      json_pack("{s:s, s:i, s:i, s:s, s:o*}", "kind", kind, "offset",
					offset, "length", length, "value", digits->str, "segment",
					segment ? json_integer((json_int_t)segment) : NULL));
}

/*
 * Adds a field for bits outside any CSID: the block before the first, or else padding or Arg.FE2.
 */
static void add_gap(json_t *fields, const struct csid_addr *entry, unsigned offset, unsigned length)
{
	const char *kind = offset == 0 && length > 0 && entry->bytes[0] ? "block" : "argument";

	add_field(fields, entry, offset, length,
		  bits_get(bits_load(entry), offset, length) ? kind : "unused", 0);
}

/*
 * The compressor ends an argument at its last bit that is set. Drawn like that, its digits would
 * not be those of the address, so the zeros up to the end of that group of 16 bits are drawn with
 * it.
 */
static unsigned drawn_length(const struct csid_sid *sid, unsigned offset, unsigned length)
{
	bool has_argument = length < 128 && length > (unsigned)sid->node_len + sid->function_len;

	return has_argument
		       ? MIN(round_up(sid->block_len + length, 16) - sid->block_len, 128 - offset)
		       : length;
}

static json_t *fields_of(const struct result *result, size_t entry)
{
	const struct csid_addr *bits = &result->list.entries[entry];
	struct {
		size_t segment;
		unsigned length;
	} starts[128] = {0};
	json_t *fields = json_array();
	unsigned done = 0;

	for (size_t i = 0; i < result->segments->len; i++)
		FOR_EACH(part, result->places[i].part, result->places[i].parts)
			if (part->entry == entry) {
				starts[part->offset].segment = i + 1;
				starts[part->offset].length = drawn_length(
					&g_array_index(result->segments, struct csid_sid, i),
					part->offset, part->length);
			}
	for (unsigned at = 0; at < 128; at++) {
		if (!starts[at].segment)
			continue;
		add_gap(fields, bits, done, at - done);
		add_field(fields, bits, at, starts[at].length,
			  starts[at].length == 128 ? "address" : "csid", starts[at].segment);
		done = at + starts[at].length;
	}
	add_gap(fields, bits, done, 128 - done);
	return fields;
}

static json_t *report_of(const struct result *result)
{
	json_t *entries = json_array(), *containers = json_array();
	g_autoptr(GString) command = g_string_new(NULL);

	g_string_printf(command, "encap seg6 mode %s segs ",
			result->reduced ? "encap.red" : "encap");
	for (size_t i = 0; i < result->list.count; i++) {
		struct addr_text entry = ip6_text(&result->list.entries[i]);

		json_array_append_new(entries, json_string(entry.text));
		json_array_append_new(containers, fields_of(result, i));
		g_string_append_printf(command, "%s%s", i ? "," : "", entry.text);
	}
	return json_pack(
		"{s:i, s:o, s:o, s:s, s:i, s:i, s:s}", "segments", result->segments->len, "entries",
		entries, "containers", containers, "ultimate_destination",
		ip6_text(&result->list.ultimate).text, "header_bytes",
		(int)(IP6_HEADER_BYTES + csid_srh_size(result->list.count, result->reduced)),
		"uncompressed_header_bytes",
		(int)(IP6_HEADER_BYTES + csid_srh_size(result->segments->len, result->reduced)),
		"iproute2", command->str);
}

static void draw(const json_t *fields)
{
	g_autoptr(GString) values = g_string_new("    |"), labels = g_string_new("    |");
	json_t *field;
	size_t i;

	json_array_foreach(fields, i, field) {
		g_autofree char *label =
			cli_number(field, "segment")
				? g_strdup_printf("S%lld", cli_number(field, "segment"))
				: g_strdup(cli_text(field, "kind"));
		int width = (int)MAX(strlen(label), strlen(cli_text(field, "value")));

		g_string_append_printf(values, " %-*s |", width, cli_text(field, "value"));
		g_string_append_printf(labels, " %-*s |", width, label);
	}
	printf("%s\n%s\n\n", values->str, labels->str);
}

static void print_report(const json_t *report, bool reduced)
{
	json_t *entries = json_object_get(report, "entries"), *entry;
	size_t i;

	json_array_foreach(entries, i, entry) {
		printf("%2zu  %s\n", i + 1, json_string_value(entry));
		draw(json_array_get(json_object_get(report, "containers"), i));
	}
	printf("segments: %lld, entries: %zu\n", cli_number(report, "segments"),
	       json_array_size(entries));
	printf("header with %s: %lld bytes, or %lld without compression\n",
	       reduced ? "H.Encaps.Red" : "H.Encaps", cli_number(report, "header_bytes"),
	       cli_number(report, "uncompressed_header_bytes"));
	printf("ultimate destination: %s\n\n", cli_text(report, "ultimate_destination"));
	printf("ip route add PREFIX %s dev DEVICE\n", cli_text(report, "iproute2"));
}

static int compress(const struct model *model, int count, char **words, bool reduced, bool json)
{
	g_autoptr(GArray) segments = lengths_segments(model, count, words);
	g_autofree struct csid_place *places =
		segments ? g_new(struct csid_place, segments->len) : NULL;
	struct result result = {.segments = segments, .places = places, .reduced = reduced};

	if (!segments || !lengths_compress(model, segments, &result.list, places))
		return EXIT_ERROR;
	if (result.list.count - reduced > CSID_SRH_MAX_ENTRIES)
		return cli_fail("%zu entries fit only a reduced SRH; leave out --full-srh",
				result.list.count);

	json_auto_t *report = report_of(&result);

	if (json)
		cli_print_json(json_incref(report));
	else
		print_report(report, reduced);
	return EXIT_DONE;
}

int cmd_compress(int argc, char **argv)
{
	struct lengths lengths = LENGTHS_UNSET;
	g_autofree char *path = NULL;
	gboolean json = false, full = false;
	const GOptionEntry options[] = {
		OPTION_TEXT("config", 0, &path, "Take the lengths from this configuration", "FILE"),
		OPTIONS_LENGTHS(lengths),
		OPTION_FLAG("full-srh", &full, "For H.Encaps, not H.Encaps.Red"),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "SEGMENT...", options, 1, G_MAXINT);

	struct state state;
	int status = lengths_load(&lengths, path, &state)
			     ? compress(state.model, argc, argv, !full, json)
			     : EXIT_ERROR;

	state_clear(&state);
	return status;
}
