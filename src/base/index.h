/*
 * An ordered map, as a red-black tree. The links are inside the records, so adding one cannot fail,
 * and unlike a hash table it never pauses to grow. An index that is all zeros is empty.
 */
#pragma once

#include <bsd/sys/tree.h>

#include "basics.h"

struct index_node {
	RB_ENTRY(index_node) link;
	const void *key;
	size_t size;
};

RB_HEAD(index, index_node);

/* Adds a node. Its key must be unique, and must not change while the node is in the index. */
void index_add(struct index *index, struct index_node *node, const void *key, size_t size);
void index_remove(struct index *index, struct index_node *node);

/* The lookups return NULL for no node. index_from() finds the first key that is not smaller. */
struct index_node *index_find(const struct index *index, const void *key, size_t size);
struct index_node *index_from(const struct index *index, const void *key, size_t size);
struct index_node *index_next(const struct index_node *node);
