#include "trace.h"

void trace_begin(struct trace *trace)
{
	trace->drop = DROP_NONE;
	trace->length = 0;
	trace->text[0] = '\0';
}

void trace_add_line(struct trace *trace, const char *format, ...)
{
	size_t room = sizeof(trace->text) - trace->length;
	va_list args;

	va_start(args, format);

	int length = vsnprintf(trace->text + trace->length, room, format, args);

	va_end(args);
	if (length >= 0 && (size_t)length + 2 <= room) {
		trace->length += length;
		trace->text[trace->length++] = '\n';
	}
	trace->text[trace->length] = '\0';
}
