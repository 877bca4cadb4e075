#include "trace.h"

void story_begin(struct story *story)
{
	story->drop = DROP_NONE;
	story->length = 0;
	story->text[0] = '\0';
}

void story_note(struct story *story, const char *format, ...)
{
	size_t room = sizeof(story->text) - story->length;
	va_list args;

	va_start(args, format);

	int length = vsnprintf(story->text + story->length, room, format, args);

	va_end(args);
	if (length >= 0 && (size_t)length + 2 <= room) {
		story->length += length;
		story->text[story->length++] = '\n';
	}
	story->text[story->length] = '\0';
}
