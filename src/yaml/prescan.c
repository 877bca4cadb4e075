#include "prescan.h"

#include "base/bounds.h"

static bool is_word(const char *text, size_t length, const char *word)
{
	return length == strlen(word) && g_ascii_strncasecmp(text, word, length) == 0;
}

const struct prescan_table *prescan_table(const struct prescan_limits *limits, const char *key,
					  size_t length)
{
	for (size_t i = 0; limits && i < limits->table_count; i++)
		if (is_word(key, length, limits->tables[i].key))
			return &limits->tables[i];
	return NULL;
}

void prescan_refuse(struct diagnostics *errors, struct place place,
		    const struct prescan_table *table)
{
	diag_add(errors, place, "more than the limit of %zu %s", table->limit, table->key);
}

void prescan_init(struct prescan *prescan, const struct prescan_limits *limits,
		  struct diagnostics *errors)
{
	*prescan = (struct prescan){.limits = limits, .errors = errors};
}

void prescan_clear(struct prescan *prescan)
{
	arena_clear(&prescan->arena);
}

static void count_dash(struct prescan *prescan, size_t column)
{
	if (prescan->depth)
		return;
	if (prescan->style == PRESCAN_UNKNOWN) {
		prescan->style = PRESCAN_DASHES;
		prescan->dash_column = column;
	}
	prescan->items += prescan->style == PRESCAN_DASHES && column == prescan->dash_column;
}

static void count_name(struct prescan *prescan, const char *text, size_t length)
{
	char name[MAX_NAME];

	/* An anchor, an alias, a tag or a null is not a name. */
	if (length > MAX_NAME || strchr("&*!~|>", *text) || is_word(text, length, "null") ||
	    is_word(text, length, prescan->limits->names.given))
		return;
	for (size_t i = 0; i < length; i++)
		name[i] = g_ascii_tolower(text[i]);
	if (index_find(&prescan->names, name, length))
		return;

	struct index_node *node = arena_alloc(&prescan->arena, sizeof(*node) + length);

	if (node)
		index_add(&prescan->names, node, memcpy(node + 1, name, length), length);
	prescan->name_count += node != NULL;
}

static bool is_wrapping(char character)
{
	return character == ':' || character == '"' || character == '\'';
}

void prescan_word(struct prescan *prescan, const char *text, size_t length, size_t column)
{
	if (length == 1 && *text == '-') {
		count_dash(prescan, column);
		return;
	}
	for (; length && is_wrapping(*text); length--)
		text++;
	while (length && is_wrapping(text[length - 1]))
		length--;
	if (!length || (!prescan->has_root && is_word(text, length, "---")))
		return;
	prescan->values++;
	if (!prescan->has_root) {
		prescan->has_root = true;
		prescan->root_depth = prescan->depth;
		prescan->root_column = column;
	}
	if (prescan->depth == prescan->root_depth &&
	    (prescan->depth || column == prescan->root_column)) {
		prescan->table = prescan_table(prescan->limits, text, length);
		prescan->style = PRESCAN_UNKNOWN;
		prescan->items = 0;
	}
	if (prescan->after_name_key)
		count_name(prescan, text, length);
	prescan->after_name_key =
		prescan->limits && is_word(text, length, prescan->limits->names.key);
}

void prescan_mark(struct prescan *prescan, char mark)
{
	prescan->after_name_key = false;
	if (mark == ']' || mark == '}')
		prescan->depth -= prescan->depth > 0;
	if (mark != '[' && mark != '{')
		return;
	if (prescan->style == PRESCAN_UNKNOWN && mark == '[' &&
	    prescan->depth == prescan->root_depth)
		prescan->style = PRESCAN_BRACKETS;
	else if (prescan->style == PRESCAN_BRACKETS && prescan->depth == prescan->root_depth + 1)
		prescan->items++;
	prescan->values++;
	prescan->depth++;
}

bool prescan_is_within_limits(const struct prescan *prescan, struct place place)
{
	if (prescan->depth > MAX_DEPTH)
		diag_add(prescan->errors, place, "nested deeper than the limit of %u levels",
			 MAX_DEPTH);
	else if (prescan->values > MAX_VALUES)
		diag_add(prescan->errors, place, "more than the limit of %u keys and values",
			 MAX_VALUES);
	else if (prescan->table && prescan->items > prescan->table->limit)
		prescan_refuse(prescan->errors, place, prescan->table);
	else if (prescan->limits && prescan->name_count >= prescan->limits->names.limit)
		diag_add(prescan->errors, place, "more than the limit of %zu %s",
			 prescan->limits->names.limit, prescan->limits->names.what);
	else
		return true;
	return false;
}
