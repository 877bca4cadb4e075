#include "builder.h"

/* A policy's candidates and an HMAC secret reserve their limit, whatever the input has. */
#define FIXED_ROOM (MAX_PATHS * DRAFT_MAX_ITEM + MAX_SECRET + MAX_NAME)

struct extent {
	size_t nodes;
	size_t text;
};

// NOLINTNEXTLINE(misc-no-recursion): bounded by `depth`
static void add_extent(const struct tree *tree, node_ref node, unsigned depth,
		       struct extent *extent)
{
	extent->nodes++;
	if (node->kind == TREE_TEXT)
		extent->text += strlen(tree_text(tree, node));
	/* Aliases can nest deeper than the parser allows, but nothing that deep is read. */
	for (size_t i = 0; node->kind >= TREE_LIST && depth && i < node->count; i++)
		add_extent(tree, tree_child(tree, node, i), depth - 1, extent);
}

void *spec_begin(struct reader *r, node_ref item, size_t size)
{
	struct extent extent = {0};

	if (item)
		add_extent(&r->tree, item, 16 * MAX_DEPTH, &extent);
	r->spec.size = r->places.size = 0;
	/* A node of the input adds at most one list item, and its own text. */
	if (buffer_reserve(&r->spec,
			   size + FIXED_ROOM + extent.nodes * DRAFT_MAX_ITEM + extent.text))
		return draft_take(&r->spec, size);
	diag_out_of_memory(r->errors);
	return NULL;
}

struct item spec_end(const struct reader *r, enum kind kind, node_ref item)
{
	return (struct item){.kind = kind,
			     .place = item ? item->place : (struct place){0},
			     .spec = r->spec.bytes,
			     .spec_size = r->spec.size,
			     .places = (const struct field_place *)(void *)r->places.bytes,
			     .place_count = r->places.size / sizeof(struct field_place)};
}

void spec_submit(struct reader *r, enum kind kind, node_ref item)
{
	struct item built = spec_end(r, kind, item);

	transaction_add(r->transaction, &built);
}

void spec_note_place(struct reader *r, const void *field, node_ref node)
{
	if (node &&
	    !buffer_append(&r->places,
			   &(struct field_place){(const char *)field - r->spec.bytes, node->place},
			   sizeof(struct field_place)))
		diag_out_of_memory(r->errors);
}

const char *spec_read_text(struct reader *r, struct spec_text *field, node_ref node)
{
	spec_note_place(r, field, node);
	return draft_text(&r->spec, field, read_text(r, node));
}

const char *spec_read_name(struct reader *r, struct spec_text *field, node_ref node)
{
	spec_note_place(r, field, node);
	return draft_text(&r->spec, field, read_name(r, node));
}

struct item *name_vrf(struct reader *r, const char *name, node_ref node)
{
	struct item *vrf = transaction_vrf(r->transaction, name, node->place);

	if (vrf) {
		vrf->is_named_twice |= vrf->last_named_by && vrf->last_named_by != r->object_count;
		vrf->last_named_by = r->object_count;
	}
	return vrf;
}

const char *spec_read_vrf(struct reader *r, struct spec_text *field, node_ref node)
{
	const char *name = spec_read_name(r, field, node);

	if (name)
		name_vrf(r, name, node);
	return name;
}

bool seen_first(struct reader *r, struct seen *seen, const void *key, size_t size)
{
	if (index_find(&seen->index, key, size))
		return false;

	struct index_node *node = arena_alloc(&seen->arena, sizeof(*node) + size);

	if (node)
		index_add(&seen->index, node, memcpy(node + 1, key, size), size);
	else
		diag_out_of_memory(r->errors);
	return true;
}

void read_unique_name(struct reader *r, struct seen *seen, struct spec_text *field, node_ref node)
{
	const char *name = read_text(r, node);
	struct key key;

	if (!name)
		return;
	key_of_name(name, &key);
	if (seen_first(r, seen, key.bytes, key.size))
		spec_read_text(r, field, node);
	else
		error_at(r, node, "duplicate \"%s\" in this list; remove one", name);
}
