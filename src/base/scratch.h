/*
 * Memory that grows with the input. GLib's own containers abort when it runs out; these say so.
 * All zeros is an empty one.
 */
#pragma once

#include "basics.h"

/* Blocks that stay where they are, and are freed together. */
struct arena {
	struct arena_block *newest;
	size_t left;
};

/* Zeroed and aligned to 8, or NULL. */
void *arena_alloc(struct arena *arena, size_t size);
void arena_clear(struct arena *arena);

/* Bytes in a row, which move as they grow. */
struct buffer {
	char *bytes;
	size_t size;
	size_t room;
};

/* Makes room for `more` bytes after the last. These two return false if there is no memory. */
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
