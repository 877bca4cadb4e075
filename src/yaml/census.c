#include "census.h"

#include "config/reader.h"

static bool is_word(const char *text, size_t length, const char *word)
{
	return length == strlen(word) && g_ascii_strncasecmp(text, word, length) == 0;
}

const struct census_table *census_table(const char *key, size_t length)
{
	static const struct census_table tables[] = {
		{"ports", CONFIG_MAX_PORTS},       {"neighbors", CONFIG_MAX_NEIGHBORS},
		{"locators", CONFIG_MAX_LOCATORS}, {"sids", CONFIG_MAX_SIDS},
		{"policies", CONFIG_MAX_POLICIES}, {"routes", CONFIG_MAX_ROUTES},
		{"bridges", CONFIG_MAX_BRIDGES}};

	FOR_EACH(table, tables, G_N_ELEMENTS(tables))
		if (is_word(key, length, table->key))
			return table;
	return NULL;
}

void census_refuse(struct faults *faults, struct place place, const struct census_table *table)
{
	faults_add(faults, place, "more than the limit of %zu %s", table->limit, table->key);
}

void census_init(struct census *census, struct faults *faults)
{
	*census = (struct census){.faults = faults};
	names_init(&census->vrfs);
	names_add(&census->vrfs, "default");
}

void census_clear(struct census *census)
{
	names_clear(&census->vrfs);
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

static void count_vrf(struct census *census, const char *text, size_t length)
{
	char name[CONFIG_MAX_NAME + 1];

	/* An anchor, an alias, a tag or a null is not a name. */
	if (length > CONFIG_MAX_NAME || strchr("&*!~|>", *text) || is_word(text, length, "null"))
		return;
	memcpy(name, text, length);
	name[length] = '\0';
	if (config_find(&census->vrfs, name) == CONFIG_NONE)
		names_add(&census->vrfs, name);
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
		census->table = census_table(text, length);
		census->style = CENSUS_UNKNOWN;
		census->items = 0;
	}
	if (census->after_vrf_key)
		count_vrf(census, text, length);
	census->after_vrf_key = is_word(text, length, "vrf");
}

void census_mark(struct census *census, char mark)
{
	census->after_vrf_key = false;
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
	if (census->depth > CONFIG_MAX_DEPTH)
		faults_add(census->faults, place, "nested deeper than the limit of %u levels",
			   CONFIG_MAX_DEPTH);
	else if (census->values > CONFIG_MAX_VALUES)
		faults_add(census->faults, place, "more than the limit of %u keys and values",
			   CONFIG_MAX_VALUES);
	else if (census->table && census->items > census->table->limit)
		census_refuse(census->faults, place, census->table);
	else if (census->vrfs.list->len > CONFIG_MAX_VRFS)
		faults_add(census->faults, place, "more than the limit of %u VRFs",
			   CONFIG_MAX_VRFS);
	else
		return true;
	return false;
}
