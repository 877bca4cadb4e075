/*
 * Records in the order of their keys. The links are inside the records, so adding one cannot fail,
 * and unlike a hash table it never stops to grow. All zeros is an empty index.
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

/* The key must stay as it is while the node is in the index, and be the only one of its value. */
void index_add(struct index *index, struct index_node *node, const void *key, size_t size);
void index_remove(struct index *index, struct index_node *node);

/* These return NULL if there is none. The second finds the first key that is not smaller. */
struct index_node *index_find(const struct index *index, const void *key, size_t size);
struct index_node *index_from(const struct index *index, const void *key, size_t size);
struct index_node *index_next(const struct index_node *node);
