/*
 * Parses a YAML document into a tree. The nodes are small, since a million routes make twelve
 * million of them.
 */
#pragma once

#include "clean.h"

enum tree_kind {
	TREE_NULL,
	TREE_TEXT,
	TREE_LIST,
	TREE_MAP /* its children are key, value, key, value */
};

/* An alias is a copy of its anchor's node, and shares the children. */
struct tree_node {
	struct place place;
	uint32_t start; /* of its children in `nodes`, or of its text in `texts` */
	uint32_t count : 30;
	uint32_t kind : 2;
};

struct tree {
	struct tree_node root;
	struct buffer nodes;
	struct buffer texts;
	bool looks_pasted; /* some value has typographic characters; see looks_pasted() */
};

/*
 * Parses `*utf8`, and returns false after an error. Call tree_clear() either way. If no repair is
 * asked for and none is possible, it frees `*utf8` early and sets it to NULL.
 */
bool tree_parse(struct tree *tree, GBytes **utf8, enum repair repair,
		const struct prescan_limits *limits, struct diagnostics *errors);
void tree_clear(struct tree *tree);

static inline const char *tree_text(const struct tree *tree, const struct tree_node *node)
{
	return tree->texts.bytes + node->start;
}

static inline const struct tree_node *tree_child(const struct tree *tree,
						 const struct tree_node *node, size_t index)
{
	return (const struct tree_node *)tree->nodes.bytes + node->start + index;
}
