/*
 * A spec is an object as its owner gave it. It is one block of bytes with no pointers, so that it
 * can be copied, compared and shared by value. Its texts and lists follow its struct.
 */
#pragma once

#include "base/basics.h"

/*
 * A text or a list is found at an offset from its own field. The offset 0 means that there is none.
 */
struct spec_text {
	uint32_t at;
};

struct spec_range {
	uint32_t at;
	uint32_t count;
};

#define SPEC_LIST(type) \
	union { \
		struct spec_range range; \
		__typeof__(type) *like; /* never used, except to give the items' type */ \
	}

#define SPEC_COUNT(list) ((list).range.count)
#define SPEC_ITEMS(list) \
	((const __typeof__(*(list).like) *)(const void *)((const char *)&(list) + (list).range.at))
#define SPEC_EACH(item, list) FOR_EACH(item, SPEC_ITEMS(list), SPEC_COUNT(list))

/* A spec inside another one, as a list of its bytes. */
typedef SPEC_LIST(char) spec_inner;

static inline const char *spec_text(const struct spec_text *text)
{
	return text->at ? (const char *)text + text->at : NULL;
}
