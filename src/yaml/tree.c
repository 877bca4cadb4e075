#include "tree.h"

#include <yaml.h>

#include "base/bounds.h"

struct anchor {
	struct index_node entry;
	struct tree_node node;
	size_t values;
};

/* A list or mapping whose end has not come yet. */
struct open_node {
	struct tree_node node;
	size_t first_child; /* in `pending` */
	size_t values_before;
	const struct prescan_table *table; /* NULL unless it is a top-level list with a limit */
	const char *anchor;
};

struct builder {
	struct tree *tree;
	const struct prescan_limits *limits;
	struct diagnostics *errors;
	struct buffer pending; /* the children of all open nodes */
	struct index anchors;
	struct arena arena;
	struct open_node open[MAX_DEPTH];
	unsigned depth;
	size_t values;
};

static struct place place_of(yaml_mark_t mark)
{
	return (struct place){mark.line + 1, mark.column + 1};
}

static size_t pending_count(const struct builder *b)
{
	return b->pending.size / sizeof(struct tree_node);
}

static const struct tree_node *pending_at(const struct builder *b, size_t index)
{
	return (const struct tree_node *)b->pending.bytes + index;
}

/* A copy of an anchor's name that outlives its event; NULL if there is no memory. */
static const char *keep(struct builder *b, const char *name)
{
	char *copy = arena_alloc(&b->arena, strlen(name) + 1);

	return copy ? strcpy(copy, name) : NULL;
}

static struct anchor *find_anchor(const struct builder *b, const char *name)
{
	return (struct anchor *)index_find(&b->anchors, name, strlen(name));
}

static bool set_anchor(struct builder *b, const char *name, struct tree_node node, size_t values)
{
	struct anchor *anchor = find_anchor(b, name);

	if (!anchor) {
		if (!(name = keep(b, name)) || !(anchor = arena_alloc(&b->arena, sizeof(*anchor))))
			return false;
		index_add(&b->anchors, &anchor->entry, name, strlen(name));
	}
	anchor->node = node;
	anchor->values = values;
	return true;
}

static const char *pending_text(const struct builder *b, size_t index)
{
	const struct tree_node *node = pending_at(b, index);

	return node->kind == TREE_TEXT ? tree_text(b->tree, node) : "";
}

static bool add_node(struct builder *b, struct tree_node node, const char *anchor, size_t values)
{
	if (b->values > MAX_VALUES) {
		diag_add(b->errors, node.place,
			 "more than the limit of %u keys and values, with aliases expanded",
			 MAX_VALUES);
		return false;
	}
	if (anchor && !set_anchor(b, anchor, node, values))
		return diag_out_of_memory(b->errors);
	if (b->depth == 0 && node.kind == TREE_NULL)
		return true;
	if (b->depth == 0 && pending_count(b)) {
		diag_add(b->errors, node.place, "a second YAML document; join the two into one");
		return false;
	}
	if (!buffer_append(&b->pending, &node, sizeof(node)))
		return diag_out_of_memory(b->errors);

	const struct open_node *parent = b->depth ? &b->open[b->depth - 1] : NULL;

	if (parent && parent->table &&
	    pending_count(b) - parent->first_child > parent->table->limit) {
		prescan_refuse(b->errors, node.place, parent->table);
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
	struct buffer *texts = &b->tree->texts;
	struct tree_node node = {place_of(event->start_mark), texts->size, .kind = TREE_TEXT};

	if (event->data.scalar.length > MAX_TEXT || strlen(text) < event->data.scalar.length) {
		diag_add(b->errors, node.place,
			 "a value longer than the limit of %u bytes, or with a NUL in it",
			 MAX_TEXT);
		return false;
	}
	if (event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE)
		g_strstrip(text);
	else if (is_null(text))
		node.kind = TREE_NULL;
	else
		b->tree->looks_pasted |= looks_pasted(text);
	if (!buffer_reserve(texts, event->data.scalar.length + 1))
		return diag_out_of_memory(b->errors);
	for (char *colon; (colon = strstr(text, TEXT_COLON)); text = colon + strlen(TEXT_COLON)) {
		*colon = ':';
		buffer_append(texts, text, colon - text + 1);
	}
	buffer_append(texts, text, strlen(text) + 1);
	b->values++;
	return add_node(b, node, (const char *)event->data.scalar.anchor, 1);
}

static bool add_alias(struct builder *b, const yaml_event_t *event)
{
	const char *name = (const char *)event->data.alias.anchor;
	const struct anchor *anchor = find_anchor(b, name);

	if (!anchor) {
		diag_add(b->errors, place_of(event->start_mark),
			 "alias *%s refers to nothing; define &%s earlier in the file", name, name);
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
	if (b->depth == MAX_DEPTH) {
		diag_add(b->errors, place_of(mark), "nested deeper than the limit of %u levels",
			 MAX_DEPTH);
		return false;
	}

	const struct prescan_table *table = NULL;
	const char *name = (const char *)anchor;

	if (name && !(name = keep(b, name)))
		return diag_out_of_memory(b->errors);
	if (kind == TREE_LIST && b->depth == 1 && pending_count(b) % 2) {
		const char *key = pending_text(b, pending_count(b) - 1);

		table = prescan_table(b->limits, key, strlen(key));
	}
	b->open[b->depth++] = (struct open_node){.node = {place_of(mark), .kind = kind},
						 .first_child = pending_count(b),
						 .values_before = b->values++,
						 .table = table,
						 .anchor = name};
	return true;
}

static bool close_node(struct builder *b)
{
	struct open_node open = b->open[--b->depth];

	open.node.start = b->tree->nodes.size / sizeof(struct tree_node);
	open.node.count = pending_count(b) - open.first_child;
	if (open.node.count && !buffer_append(&b->tree->nodes, pending_at(b, open.first_child),
					      open.node.count * sizeof(struct tree_node)))
		return diag_out_of_memory(b->errors);
	b->pending.size = open.first_child * sizeof(struct tree_node);
	return add_node(b, open.node, open.anchor, b->values - open.values_before);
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

static void report_syntax(const yaml_parser_t *parser, struct diagnostics *errors)
{
	if (parser->error == YAML_MEMORY_ERROR) {
		diag_out_of_memory(errors);
		return;
	}

	g_autofree char *context =
		parser->context ? g_strdup_printf(" (%s that starts at line %zu)", parser->context,
						  parser->context_mark.line + 1)
				: g_strdup("");

	diag_add(errors, place_of(parser->problem_mark),
		 "not valid YAML: %s%s; check the indentation, brackets and quotes",
		 parser->problem, context);
}

/* Returns false only for a syntax error, since only that might go away with another tab width. */
static bool parse_text(struct tree *tree, const struct text *text,
		       const struct prescan_limits *limits, struct diagnostics *errors)
{
	struct builder b = {.tree = tree, .limits = limits, .errors = errors};
	size_t nodes = text->values + text->values / 4; /* the pre-scan misses indented mappings */
	yaml_parser_t parser;
	bool going = true, syntax_ok = true;

	tree_clear(tree);
	if (!buffer_reserve(&tree->nodes, nodes * sizeof(struct tree_node)) ||
	    !buffer_reserve(&tree->texts, text->size) || !yaml_parser_initialize(&parser))
		return !diag_out_of_memory(errors);
	yaml_parser_set_encoding(&parser, YAML_UTF8_ENCODING);
	yaml_parser_set_input_string(&parser, (const yaml_char_t *)text->bytes, text->size);
	while (going) {
		yaml_event_t event;

		syntax_ok = yaml_parser_parse(&parser, &event);
		if (!syntax_ok) {
			report_syntax(&parser, errors);
			break;
		}
		going = event.type != YAML_STREAM_END_EVENT && add_event(&b, &event);
		yaml_event_delete(&event);
	}
	if (pending_count(&b))
		tree->root = *pending_at(&b, 0);
	yaml_parser_delete(&parser);
	buffer_clear(&b.pending);
	arena_clear(&b.arena);
	return syntax_ok || errors->out_of_memory;
}

bool tree_parse(struct tree *tree, GBytes **utf8, enum repair repair,
		const struct prescan_limits *limits, struct diagnostics *errors)
{
	struct text text = {0};

	*tree = (struct tree){0};
	/*
	 * YAML forbids indenting with tabs, but usually exactly one tab width gives a valid file.
	 */
	for (unsigned width = 2; width <= 8; width *= 2) {
		diag_clear(errors);

		bool is_clean = clean_text(*utf8, width, repair, limits, &text, errors);

		/*
		 * Frees the file early, so that it and the larger tree are not in memory together.
		 */
		if (!text.first_tab.line && !text.can_be_repaired && repair == REPAIR_NOTHING)
			g_clear_pointer(utf8, g_bytes_unref);

		bool settled = !is_clean || parse_text(tree, &text, limits, errors) ||
			       !text.first_tab.line;

		free(text.bytes);
		if (settled && !text.can_be_repaired && repair == REPAIR_NOTHING)
			g_clear_pointer(utf8, g_bytes_unref);
		if (settled)
			return errors->count == 0;
	}
	diag_add(errors, text.first_tab,
		 "a tab in the indentation, and no tab width of 2, 4 or 8 gives valid "
		 "YAML; indent with spaces");
	return false;
}

void tree_clear(struct tree *tree)
{
	buffer_clear(&tree->texts);
	buffer_clear(&tree->nodes);
	*tree = (struct tree){0};
}
