#include "terminal.h"

#include <errno.h>
#include <unistd.h>

#define LONGEST_CHARACTER 4 /* in UTF-8 */

struct stream {
	int fd;
	/* The start of a character, if a write has ended inside one. */
	char rest[LONGEST_CHARACTER];
	size_t rest_size;
	bool is_used;
};

static struct stream output = {STDOUT_FILENO}, errors = {STDERR_FILENO};

/* The marks, embeddings, overrides and isolates of Unicode annex 9, and the two line separators. */
static bool needs_escape(gunichar wide)
{
	return (g_unichar_iscntrl(wide) && wide != '\n' && wide != '\t') || wide == 0x61c ||
	       wide == 0x200e || wide == 0x200f || (wide >= 0x2028 && wide <= 0x202e) ||
	       (wide >= 0x2066 && wide <= 0x2069);
}

/* Appends `text` to `out`, escaped. Returns how many bytes of an unfinished character it left. */
static size_t append_escaped(GString *out, const char *text, size_t size)
{
	for (const char *end = text + size; text < end;) {
		const char *plain = text;

		while (text < end && (g_ascii_isprint(*text) || *text == '\n'))
			text++;
		g_string_append_len(out, plain, text - plain);
		if (text == end)
			break;

		guint8 first = *text;
		gunichar wide = first < 0x80 ? first : g_utf8_get_char_validated(text, end - text);
		bool is_valid = wide <= 0x10ffff;
		const char *next = is_valid ? g_utf8_next_char(text) : text + 1;

		if (wide == (gunichar)-2 && end - text < LONGEST_CHARACTER)
			return end - text;
		if (needs_escape(is_valid ? wide : first))
			g_string_append_printf(out, "\\u%04x", is_valid ? wide : first);
		else
			g_string_append_len(out, text, next - text);
		text = next;
	}
	return 0;
}

void terminal_escape(GString *text)
{
	g_autoptr(GString) raw = g_string_new(text->str);

	append_escaped(g_string_truncate(text, 0), raw->str, raw->len);
}

static bool write_all(int fd, const char *bytes, size_t size)
{
	for (ssize_t written; size; bytes += written, size -= written) {
		written = write(fd, bytes, size);
		if (written < 0 && errno != EINTR)
			return false;
		written = MAX(written, 0);
	}
	return true;
}

static ssize_t write_escaped(void *cookie, const char *bytes, size_t size)
{
	struct stream *stream = cookie;
	g_autoptr(GString) raw = g_string_new_len(stream->rest, (gssize)stream->rest_size);
	g_autoptr(GString) out = g_string_sized_new(size);

	stream->is_used = true;
	g_string_append_len(raw, bytes, (gssize)size);
	stream->rest_size = append_escaped(out, raw->str, raw->len);
	memcpy(stream->rest, raw->str + raw->len - stream->rest_size, stream->rest_size);
	return write_all(stream->fd, out->str, out->len) ? (ssize_t)size : 0;
}

static void replace(FILE **file, struct stream *stream, int buffering)
{
	FILE *escaping = fopencookie(stream, "w", (cookie_io_functions_t){.write = write_escaped});

	if (escaping) {
		setvbuf(escaping, NULL, buffering, 0);
		*file = escaping;
	}
}

static void log_for_glib(const char *domain, GLogLevelFlags level, const char *message,
			 void *context G_GNUC_UNUSED)
{
	if (level & (G_LOG_LEVEL_ERROR | G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING))
		fprintf(stderr, "%s: %s\n", domain ?: "srv6fwd", message);
}

void terminal_protect(void)
{
	replace(&stdout, &output, isatty(STDOUT_FILENO) ? _IOLBF : _IOFBF);
	replace(&stderr, &errors, _IONBF);
	/* GLib prints nothing to a stream that has no descriptor, not even why it aborts. */
	g_log_set_default_handler(log_for_glib, NULL);
}

bool terminal_has_output(void)
{
	return output.is_used;
}

void terminal_control(FILE *stream, const char *sequence)
{
	fflush(stream);
	write_all(stream == stderr ? STDERR_FILENO : STDOUT_FILENO, sequence, strlen(sequence));
}
