#include "draft.h"

void *draft_take(struct buffer *draft, size_t size)
{
	char *start = draft->bytes + draft->size;

	size = round_up(size, 8);
	draft->size += size;
	g_assert(draft->size <= draft->room);
	return memset(start, 0, size);
}

void *draft_reserve(struct buffer *draft, struct spec_range *range, size_t count, size_t size)
{
	char *items = draft_take(draft, count * size);

	*range = (struct spec_range){count ? items - (char *)range : 0};
	return items;
}

void *draft_begin_inner(struct buffer *draft, spec_inner *inner, size_t size)
{
	return draft_reserve(draft, &inner->range, 1, size);
}

void draft_end_inner(const struct buffer *draft, spec_inner *inner)
{
	inner->range.count = draft->bytes + draft->size - SPEC_ITEMS(*inner);
}

const char *draft_text(struct buffer *draft, struct spec_text *field, const char *text)
{
	if (text)
		field->at = strcpy(draft_take(draft, strlen(text) + 1), text) - (char *)field;
	return text;
}
