#include "route_listing.h"

#include "remote.h"
#include "table.h"

#define ROW_START "{\"row\":{\"prefix\":"

struct route_row {
	const char *prefix;
	unsigned rest; /* an index into `rests` */
};

struct listing {
	GStringChunk *texts;
	GArray *rows;
	json_t *rests;       /* the distinct rows, without their prefixes */
	GHashTable *indexes; /* into `rests`, by the text that each was parsed from */
	size_t prefix_width;
};

/* A prefix has no character that JSON escapes, so its text ends at the next quote. */
static bool take_row(void *context, char *line)
{
	struct listing *listing = context;
	char *prefix =
		g_str_has_prefix(line, ROW_START) ? strchr(line + strlen(ROW_START), '"') : NULL;
	char *end = prefix ? strchr(++prefix, '"') : NULL;
	void *index;

	if (!end || end[1] != ',')
		return false;
	end[1] = '{';
	if (!g_hash_table_lookup_extended(listing->indexes, end + 1, NULL, &index)) {
		index = GSIZE_TO_POINTER(json_array_size(listing->rests));
		if (json_array_append_new(listing->rests,
					  json_loads(end + 1, JSON_DISABLE_EOF_CHECK, NULL)) != 0)
			return false;
		g_hash_table_insert(listing->indexes,
				    g_string_chunk_insert(listing->texts, end + 1), index);
	}

	struct route_row row = {g_string_chunk_insert_len(listing->texts, prefix, end - prefix),
				GPOINTER_TO_UINT(index)};

	listing->prefix_width = MAX(listing->prefix_width, (size_t)(end - prefix));
	g_array_append_val(listing->rows, row);
	return true;
}

static void print_table(const struct listing *listing, const char *columns)
{
	g_autoptr(GPtrArray) lines = table_lines(listing->rests, strchr(columns, ' ') + 1);
	int width = (int)MAX(listing->prefix_width, strlen("PREFIX"));

	printf("%-*s  %s\n", width, "PREFIX", (const char *)lines->pdata[0]);
	FOR_EACH(row, (const struct route_row *)(void *)listing->rows->data, listing->rows->len)
		printf("%-*s  %s\n", width, row->prefix, (const char *)lines->pdata[1 + row->rest]);
}

/* Prints the same text as cli_print_json() would for an array of the whole rows. */
static void print_json(const struct listing *listing)
{
	g_autoptr(GPtrArray) texts = g_ptr_array_new_with_free_func(g_free);
	const char *before = "\n";
	json_t *rest;
	size_t i;

	json_array_foreach(listing->rests, i, rest) {
		g_autofree char *dumped = json_dumps(rest, JSON_INDENT(2));
		GString *text = g_string_new(dumped + strlen("{"));

		g_string_replace(text, "\n", "\n  ", 0);
		g_ptr_array_add(texts, g_string_free(text, false));
	}
	putchar('[');
	FOR_EACH(row, (const struct route_row *)(void *)listing->rows->data, listing->rows->len) {
		printf("%s  {\n    \"prefix\": \"%s\",%s", before, row->prefix,
		       (const char *)texts->pdata[row->rest]);
		before = ",\n";
	}
	puts(listing->rows->len ? "\n]" : "]");
}

int route_listing_print(const char *socket, json_t *request, const char *columns, bool json)
{
	g_autoptr(GStringChunk) texts = g_string_chunk_new(1 << 16);
	g_autoptr(GArray) rows = g_array_new(false, false, sizeof(struct route_row));
	g_autoptr(GHashTable) indexes = g_hash_table_new(g_str_hash, g_str_equal);
	json_auto_t *rests = json_array();
	struct listing listing = {texts, rows, rests, indexes};
	json_auto_t *result = remote_ask_lines(socket, json_incref(request), take_row, &listing);

	if (result && json)
		print_json(&listing);
	else if (result)
		print_table(&listing, columns);
	return result ? EXIT_DONE : EXIT_ERROR;
}
