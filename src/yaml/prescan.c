#include "prescan.h"

#include "base/bounds.h"

static bool is_word(const char *text, size_t length, const char *word)
{
	return length == strlen(word) && g_ascii_strncasecmp(text, word, length) == 0;
}

const struct census_table *census_table(const struct census_limits *limits, const char *key,
					size_t length)
{
	for (size_t i = 0; limits && i < limits->table_count; i++)
		if (is_word(key, length, limits->tables[i].key))
			return &limits->tables[i];
	return NULL;
}

void census_refuse(struct faults *faults, struct place place, const struct census_table *table)
{
	faults_add(faults, place, "more than the limit of %zu %s", table->limit, table->key);
}

void census_init(struct census *census, const struct census_limits *limits, struct faults *faults)
{
	*census = (struct census){.limits = limits, .faults = faults};
}

void census_clear(struct census *census)
{
	arena_clear(&census->arena);
}

static void count_dash(struct census *census, size_t column)
{
	if (census->depth)
		return;
	if (census->style == CENSUS_UNKNOWN) {
		census->style = CENSUS_DASHES;
		census->dash_column = column;
	}
	census->items += census->style == CENSUS_DASHES && column == census->dash_column;
}

static void count_name(struct census *census, const char *text, size_t length)
{
	char name[MAX_NAME];

	/* An anchor, an alias, a tag or a null is not a name. */
	if (length > MAX_NAME || strchr("&*!~|>", *text) || is_word(text, length, "null") ||
	    is_word(text, length, census->limits->names.given))
		return;
	for (size_t i = 0; i < length; i++)
		name[i] = g_ascii_tolower(text[i]);
	if (index_find(&census->names, name, length))
		return;

	struct index_node *node = arena_alloc(&census->arena, sizeof(*node) + length);

	if (node)
		index_add(&census->names, node, memcpy(node + 1, name, length), length);
	census->name_count += node != NULL;
}

static bool is_wrapping(char character)
{
	return character == ':' || character == '"' || character == '\'';
}

void census_word(struct census *census, const char *text, size_t length, size_t column)
{
	if (length == 1 && *text == '-') {
		count_dash(census, column);
		return;
	}
	for (; length && is_wrapping(*text); length--)
		text++;
	while (length && is_wrapping(text[length - 1]))
		length--;
	if (!length || (!census->has_root && is_word(text, length, "---")))
		return;
	census->values++;
	if (!census->has_root) {
		census->has_root = true;
		census->root_depth = census->depth;
		census->root_column = column;
	}
	if (census->depth == census->root_depth &&
	    (census->depth || column == census->root_column)) {
		census->table = census_table(census->limits, text, length);
		census->style = CENSUS_UNKNOWN;
		census->items = 0;
	}
	if (census->after_name_key)
		count_name(census, text, length);
	census->after_name_key = census->limits && is_word(text, length, census->limits->names.key);
}

void census_mark(struct census *census, char mark)
{
	census->after_name_key = false;
	if (mark == ']' || mark == '}')
		census->depth -= census->depth > 0;
	if (mark != '[' && mark != '{')
		return;
	if (census->style == CENSUS_UNKNOWN && mark == '[' && census->depth == census->root_depth)
		census->style = CENSUS_BRACKETS;
	else if (census->style == CENSUS_BRACKETS && census->depth == census->root_depth + 1)
		census->items++;
	census->values++;
	census->depth++;
}

bool census_is_within_limits(const struct census *census, struct place place)
{
	if (census->depth > MAX_DEPTH)
		faults_add(census->faults, place, "nested deeper than the limit of %u levels",
			   MAX_DEPTH);
	else if (census->values > MAX_VALUES)
		faults_add(census->faults, place, "more than the limit of %u keys and values",
			   MAX_VALUES);
	else if (census->table && census->items > census->table->limit)
		census_refuse(census->faults, place, census->table);
	else if (census->limits && census->name_count >= census->limits->names.limit)
		faults_add(census->faults, place, "more than the limit of %zu %s",
			   census->limits->names.limit, census->limits->names.what);
	else
		return true;
	return false;
}
