#include "index.h"

static int compare(const struct index_node *a, const struct index_node *b)
{
	int order = memcmp(a->key, b->key, MIN(a->size, b->size));

	return order ? order : (a->size > b->size) - (a->size < b->size);
}

// NOLINTNEXTLINE(bugprone-*,clang-analyzer-*): the library's code
RB_GENERATE_INTERNAL(index, index_node, link, compare, G_GNUC_UNUSED static)

void index_add(struct index *index, struct index_node *node, const void *key, size_t size)
{
	node->key = key;
	node->size = size;
	RB_INSERT(index, index, node);
}

void index_remove(struct index *index, struct index_node *node)
{
	RB_REMOVE(index, index, node);
}

struct index_node *index_find(const struct index *index, const void *key, size_t size)
{
	return RB_FIND(index, (struct index *)index,
		       (&(struct index_node){.key = key, .size = size}));
}

struct index_node *index_from(const struct index *index, const void *key, size_t size)
{
	return RB_NFIND(index, (struct index *)index,
			(&(struct index_node){.key = key, .size = size}));
}

struct index_node *index_next(const struct index_node *node)
{
	return RB_NEXT(index, NULL, (struct index_node *)node);
}
