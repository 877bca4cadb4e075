#include "tree.h"

#include <yaml.h>

#include "base/pages.h"
#include "census.h"
#include "text.h"

struct anchor {
	struct tree_node node;
	size_t values;
};

/* A list or mapping whose end has not come yet. */
struct open_node {
	struct tree_node node;
	size_t first_child; /* in `pending` */
	size_t values_before;
	const struct census_table *table; /* NULL if it is not one */
	char *anchor;
};

struct builder {
	struct tree *tree;
	struct faults *faults;
	GArray *pending; /* the children of all open nodes */
	GHashTable *anchors;
	struct open_node open[CONFIG_MAX_DEPTH];
	unsigned depth;
	size_t values;
};

static struct place place_of(yaml_mark_t mark)
{
	return (struct place){mark.line + 1, mark.column + 1};
}

static const char *pending_text(const struct builder *b, size_t index)
{
	const struct tree_node *node = &g_array_index(b->pending, struct tree_node, index);

	return node->kind == TREE_TEXT ? tree_text(b->tree, node) : "";
}

static bool add_node(struct builder *b, struct tree_node node, const char *anchor, size_t values)
{
	if (b->values > CONFIG_MAX_VALUES) {
		faults_add(b->faults, node.place,
			   "more than the limit of %u keys and values, with aliases expanded",
			   CONFIG_MAX_VALUES);
		return false;
	}
	if (anchor)
		g_hash_table_insert(
			b->anchors, g_strdup(anchor),
			g_memdup2(&(struct anchor){node, values}, sizeof(struct anchor)));
	if (b->depth == 0 && node.kind == TREE_NULL)
		return true;
	if (b->depth == 0 && b->pending->len) {
		faults_add(b->faults, node.place, "a second YAML document; join the two into one");
		return false;
	}
	g_array_append_val(b->pending, node);

	const struct open_node *parent = b->depth ? &b->open[b->depth - 1] : NULL;

	if (parent && parent->table &&
	    b->pending->len - parent->first_child > parent->table->limit) {
		census_refuse(b->faults, node.place, parent->table);
		return false;
	}
	return true;
}

static bool is_null(const char *text)
{
	return !*text || !strcmp(text, "~") ||
	       ((*text | 0x20) == 'n' && !g_ascii_strcasecmp(text, "null"));
}

static bool add_scalar(struct builder *b, const yaml_event_t *event)
{
	char *text = (char *)event->data.scalar.value;
	GString *texts = b->tree->texts;
	struct tree_node node = {place_of(event->start_mark), texts->len, .kind = TREE_TEXT};

	if (event->data.scalar.length > CONFIG_MAX_TEXT ||
	    strlen(text) < event->data.scalar.length) {
		faults_add(b->faults, node.place,
			   "a value longer than the limit of %u bytes, or with a NUL in it",
			   CONFIG_MAX_TEXT);
		return false;
	}
	if (event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE)
		g_strstrip(text);
	else if (is_null(text))
		node.kind = TREE_NULL;
	for (char *colon; (colon = strstr(text, TEXT_COLON)); text = colon + strlen(TEXT_COLON))
		g_string_append_c(g_string_append_len(texts, text, colon - text), ':');
	g_string_append_len(texts, text, (gssize)strlen(text) + 1);
	b->values++;
	return add_node(b, node, (const char *)event->data.scalar.anchor, 1);
}

static bool add_alias(struct builder *b, const yaml_event_t *event)
{
	const char *name = (const char *)event->data.alias.anchor;
	const struct anchor *anchor = g_hash_table_lookup(b->anchors, name);

	if (!anchor) {
		faults_add(b->faults, place_of(event->start_mark),
			   "alias *%s refers to nothing; define &%s earlier in the file", name,
			   name);
		return false;
	}

	struct tree_node node = anchor->node;

	node.place = place_of(event->start_mark);
	b->values += anchor->values;
	return add_node(b, node, NULL, 0);
}

static bool open_node(struct builder *b, enum tree_kind kind, yaml_mark_t mark,
		      const yaml_char_t *anchor)
{
	if (b->depth == CONFIG_MAX_DEPTH) {
		faults_add(b->faults, place_of(mark), "nested deeper than the limit of %u levels",
			   CONFIG_MAX_DEPTH);
		return false;
	}

	const struct census_table *table = NULL;

	if (kind == TREE_LIST && b->depth == 1 && b->pending->len % 2) {
		const char *key = pending_text(b, b->pending->len - 1);

		table = census_table(key, strlen(key));
	}
	b->open[b->depth++] = (struct open_node){.node = {place_of(mark), .kind = kind},
						 .first_child = b->pending->len,
						 .values_before = b->values++,
						 .table = table,
						 .anchor = g_strdup((const char *)anchor)};
	return true;
}

static bool close_node(struct builder *b)
{
	struct open_node open = b->open[--b->depth];
	g_autofree char *anchor = open.anchor;

	open.node.start = b->tree->nodes->len;
	open.node.count = b->pending->len - open.first_child;
	if (open.node.count)
		g_array_append_vals(b->tree->nodes,
				    &g_array_index(b->pending, struct tree_node, open.first_child),
				    open.node.count);
	g_array_set_size(b->pending, open.first_child);
	return add_node(b, open.node, anchor, b->values - open.values_before);
}

static bool add_event(struct builder *b, const yaml_event_t *event)
{
	switch (event->type) {
	case YAML_SCALAR_EVENT:
		return add_scalar(b, event);
	case YAML_ALIAS_EVENT:
		return add_alias(b, event);
	case YAML_SEQUENCE_START_EVENT:
		return open_node(b, TREE_LIST, event->start_mark,
				 event->data.sequence_start.anchor);
	case YAML_MAPPING_START_EVENT:
		return open_node(b, TREE_MAP, event->start_mark, event->data.mapping_start.anchor);
	case YAML_SEQUENCE_END_EVENT:
	case YAML_MAPPING_END_EVENT:
		return b->depth && close_node(b);
	default:
		return true;
	}
}

static void report_syntax(const yaml_parser_t *parser, struct faults *faults)
{
	g_autofree char *context =
		parser->context ? g_strdup_printf(" (%s that starts at line %zu)", parser->context,
						  parser->context_mark.line + 1)
				: g_strdup("");

	faults_add(faults, place_of(parser->problem_mark),
		   "not valid YAML: %s%s; check the indentation, brackets and quotes",
		   parser->problem ? parser->problem : "out of memory", context);
}

/* Returns false for a syntax error alone: another tab width might cure that, but nothing else. */
static bool parse_text(struct tree *tree, const struct text *text, struct faults *faults)
{
	struct builder b = {.tree = tree,
			    .faults = faults,
			    .pending = g_array_new(false, false, sizeof(struct tree_node)),
			    .anchors =
				    g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free)};
	size_t nodes = text->values + text->values / 4; /* the census misses indented mappings */
	yaml_parser_t parser;
	bool going = true, syntax_ok = true;

	tree_clear(tree);
	tree->nodes = g_array_sized_new(false, false, sizeof(struct tree_node), nodes);
	tree->texts = g_string_sized_new(text->size);
	prefer_huge_pages(tree->nodes->data, nodes * sizeof(struct tree_node));
	prefer_huge_pages(tree->texts->str, text->size);
	yaml_parser_initialize(&parser);
	yaml_parser_set_encoding(&parser, YAML_UTF8_ENCODING);
	yaml_parser_set_input_string(&parser, (const yaml_char_t *)text->bytes, text->size);
	while (going) {
		yaml_event_t event;

		syntax_ok = yaml_parser_parse(&parser, &event);
		if (!syntax_ok) {
			report_syntax(&parser, faults);
			break;
		}
		going = event.type != YAML_STREAM_END_EVENT && add_event(&b, &event);
		yaml_event_delete(&event);
	}
	if (b.pending->len)
		tree->root = g_array_index(b.pending, struct tree_node, 0);
	while (b.depth)
		g_free(b.open[--b.depth].anchor);
	yaml_parser_delete(&parser);
	g_array_unref(b.pending);
	g_hash_table_unref(b.anchors);
	return syntax_ok;
}

bool tree_parse(struct tree *tree, GBytes *file, struct faults *faults)
{
	g_autoptr(GBytes) utf8 = text_decode(file, faults);
	struct text text = {0};

	*tree = (struct tree){0};
	/* YAML forbids indenting with tabs, yet usually just one tab width lines things up. */
	for (unsigned width = 2; utf8 && width <= 8; width *= 2) {
		faults_clear(faults);

		bool settled = !text_clean(utf8, width, &text, faults) ||
			       parse_text(tree, &text, faults) || !text.first_tab.line;

		g_free(text.bytes);
		if (settled)
			return faults->count == 0;
	}
	if (utf8)
		faults_add(faults, text.first_tab,
			   "a tab in the indentation, and no tab width of 2, 4 or 8 gives valid "
			   "YAML; indent with spaces");
	return false;
}

void tree_clear(struct tree *tree)
{
	if (tree->texts)
		g_string_free(tree->texts, true);
	if (tree->nodes)
		g_array_unref(tree->nodes);
	*tree = (struct tree){0};
}
