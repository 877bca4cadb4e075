/*
 * An arena and a buffer, for memory that grows with the input. GLib's containers abort when memory
 * runs out, whereas these report it. Either is empty if it is all zeros.
 */
#pragma once

#include "basics.h"

/* Blocks that never move, and are all freed together. */
struct arena {
	struct arena_block *newest;
	size_t left;
};

/* Returns a zeroed block that is aligned to 8, or NULL. */
void *arena_alloc(struct arena *arena, size_t size);
void arena_clear(struct arena *arena);

/* Contiguous bytes, which may move when they grow. */
struct buffer {
	char *bytes;
	size_t size;
	size_t room;
};

/* Makes room for `more` bytes. Like buffer_append(), it returns false if there is no memory. */
bool buffer_reserve(struct buffer *buffer, size_t more);
void buffer_clear(struct buffer *buffer);

static inline bool buffer_append(struct buffer *buffer, const void *bytes, size_t size)
{
	if (G_UNLIKELY(buffer->size + size >= buffer->room) && !buffer_reserve(buffer, size))
		return false;
	memcpy(buffer->bytes + buffer->size, bytes, size);
	buffer->size += size;
	return true;
}
