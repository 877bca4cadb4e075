#include "scratch.h"

#include <stdlib.h>

#include "pages.h"

#define FIRST_BLOCK 4096U
#define LARGEST_BLOCK (4U << 20)

struct arena_block {
	struct arena_block *older;
	size_t size;
	char bytes[];
};

void *arena_alloc(struct arena *arena, size_t size)
{
	size = round_up(size, 8);
	if (!arena->newest || size > arena->left) {
		size_t usual =
			arena->newest ? MIN(2 * arena->newest->size, LARGEST_BLOCK) : FIRST_BLOCK;
		struct arena_block *block = malloc(sizeof(*block) + MAX(size, usual));

		if (!block)
			return NULL;
		*block = (struct arena_block){arena->newest, MAX(size, usual)};
		*arena = (struct arena){block, block->size};
	}
	arena->left -= size;
	return memset(arena->newest->bytes + arena->newest->size - arena->left - size, 0, size);
}

void arena_clear(struct arena *arena)
{
	for (struct arena_block *block = arena->newest, *older; block; block = older) {
		older = block->older;
		free(block);
	}
	*arena = (struct arena){0};
}

bool buffer_reserve(struct buffer *buffer, size_t more)
{
	if (buffer->size + more < buffer->room)
		return true;

	size_t room = MAX(buffer->size + more + 1, MAX(buffer->room + buffer->room / 2, 256));
	char *bytes = realloc(buffer->bytes, room);

	if (!bytes)
		return false;
	if (!buffer->bytes)
		prefer_huge_pages(bytes, room);
	buffer->bytes = bytes;
	buffer->room = room;
	return true;
}

void buffer_clear(struct buffer *buffer)
{
	free(buffer->bytes);
	*buffer = (struct buffer){0};
}
