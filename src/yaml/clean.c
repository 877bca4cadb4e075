#include "clean.h"

#include <stdlib.h>

#include "base/bounds.h"
#include "base/pages.h"

#define END_OF_FILE_MARK 0x1a /* Ctrl-Z, which DOS tools append */

struct cleaner {
	const char *at;
	const char *end;
	const char *line_start;
	char *out;
	char *out_line;
	uint32_t line;
	bool indenting;
	struct census census;
	struct faults *faults;
};

static const bool ends_word[256] = {[' '] = 1, ['\t'] = 1, ['\r'] = 1, ['\n'] = 1, [','] = 1,
				    ['['] = 1, [']'] = 1,  ['{'] = 1,  ['}'] = 1};

static struct place here(const struct cleaner *c)
{
	return (struct place){c->line, c->at - c->line_start + 1};
}

static bool at_line_end(const struct cleaner *c)
{
	return c->at == c->end || *c->at == '\n' || *c->at == '\r';
}

/* What word processors and web pages put in place of ASCII; 0 to drop it, -1 to keep it. */
static int plain_form(gunichar wide)
{
	if (wide == 0xfeff || wide == 0x200b || wide == 0x2060 || wide == 0x200e || wide == 0xad)
		return 0;
	if (wide == 0x2018 || wide == 0x2019)
		return '\'';
	if (wide == 0x201c || wide == 0x201d)
		return '"';
	if (wide >= 0x2010 && wide <= 0x2013)
		return '-';
	return g_unichar_type(wide) == G_UNICODE_SPACE_SEPARATOR ? ' ' : -1;
}

/* The next character in its plain form, or its first byte, with its size in the input. */
static int peek(struct cleaner *c, size_t *size)
{
	uint8_t first = *c->at;

	*size = 1;
	if (G_LIKELY(first >= ' ' && first < 0x7f) || first == '\t' || first == '\n' ||
	    first == '\r')
		return first;
	if (first == 0xa0) /* Latin-1's no-break space */
		return ' ';

	gunichar wide = g_utf8_get_char_validated(c->at, c->end - c->at);

	if (wide > 0x10ffff || g_unichar_iscntrl(wide) || wide == 0xfffe || wide == 0xffff) {
		faults_add(c->faults, here(c),
			   "byte 0x%02x is not UTF-8 text; save the file as UTF-8", first);
		c->end = c->at + 1;
		return 0;
	}
	*size = g_utf8_next_char(c->at) - c->at;

	int plain = plain_form(wide);

	return plain < 0 ? first : plain;
}

static void take(struct cleaner *c, int character, size_t size)
{
	if (character >= 0x80) {
		memcpy(c->out, c->at, size);
		c->out += size;
	} else if (character) {
		*c->out++ = (char)character;
	}
	c->at += size;
}

/* Copies up to the closing quote or the end of the line. */
static void copy_quoted(struct cleaner *c, int quote)
{
	const char *start = c->out - 1;
	bool escaped = false;

	while (!at_line_end(c)) {
		size_t size;
		int character = peek(c, &size);

		take(c, character, size);
		if (character == quote && !escaped)
			break;
		escaped = quote == '"' && character == '\\' && !escaped;
	}
	census_word(&c->census, start, c->out - start, start - c->out_line);
}

static void protect_colon(struct cleaner *c, char *colon)
{
	size_t extra = sizeof(TEXT_COLON) - 2;

	memmove(colon + 1 + extra, colon + 1, c->out - colon - 1);
	memcpy(colon, TEXT_COLON, extra + 1); // NOLINT(bugprone-not-null-terminated-result)
	c->out += extra;
}

static void copy_word(struct cleaner *c)
{
	char *start = c->out;

	while (c->at < c->end) {
		size_t size;
		int character = peek(c, &size);

		if (ends_word[character])
			break;
		take(c, character, size);
	}

	size_t length = c->out - start;

	census_word(&c->census, start, length, start - c->out_line);
	if (length < 2)
		return;
	/* No key has a colon of its own, so a mistyped address is protected too. */
	if (c->out[-1] == ':' && memchr(start, ':', length - 1))
		protect_colon(c, c->out - 1);
	if (start[0] == ':' && memchr(start + 1, ':', length - 1))
		protect_colon(c, start);
}

static void end_line(struct cleaner *c)
{
	if (*c->at++ == '\r' && c->at < c->end && *c->at == '\n')
		c->at++;
	*c->out++ = '\n';
	c->line++;
	c->line_start = c->at;
	c->out_line = c->out;
	c->indenting = true;
	census_mark(&c->census, '\n');
}

static void expand_tab(struct cleaner *c, unsigned width, struct text *text)
{
	if (!text->first_tab.line)
		text->first_tab = here(c);
	do
		*c->out++ = ' ';
	while ((c->out - c->out_line) % width && c->out - c->out_line < MAX_TEXT);
	c->at++;
}

static bool is_quote(int character)
{
	return character == '"' || character == '\'';
}

static void copy_token(struct cleaner *c, int character, size_t size)
{
	c->indenting = c->indenting && character == '-';
	if (character == '#' && (c->out == c->out_line || c->out[-1] == ' ')) {
		while (!at_line_end(c))
			c->at++;
	} else if (character == '`' && c->out == c->out_line) {
		faults_add(c->faults, here(c),
			   "a Markdown code fence is not YAML; remove this line");
		c->end = c->at;
	} else if (is_quote(character)) {
		take(c, character, size);
		copy_quoted(c, character);
	} else if (character == ':' && c->at + 1 < c->end && is_quote(c->at[1])) {
		/* JSON needs no space after a key, and this colon starts no address. */
		take(c, character, size);
	} else if (ends_word[character]) {
		census_mark(&c->census, (char)character);
		take(c, character, size);
	} else {
		copy_word(c);
	}
}

bool clean_text(GBytes *utf8, unsigned tab_width, const struct census_limits *limits,
		struct text *text, struct faults *faults)
{
	size_t size, before = faults->count;
	const char *bytes = g_bytes_get_data(utf8, &size);

	while (size && (bytes[size - 1] == END_OF_FILE_MARK || bytes[size - 1] == '\0'))
		size--;
	/* Room for the worst case; pages that are never written cost nothing. */
	*text = (struct text){.bytes = malloc(size * MAX(tab_width, 3) + 1)};
	if (!text->bytes)
		return faults_out_of_memory(faults);
	if (!size)
		return true;
	prefer_huge_pages(text->bytes, size);

	struct cleaner c = {.at = bytes,
			    .end = bytes + size,
			    .line_start = bytes,
			    .out = text->bytes,
			    .out_line = text->bytes,
			    .line = 1,
			    .indenting = true,
			    .faults = faults};

	census_init(&c.census, limits, faults);
	while (c.at < c.end && census_is_within_limits(&c.census, here(&c))) {
		int character = peek(&c, &size);

		if (character == '\n' || character == '\r')
			end_line(&c);
		else if (character == '\t' && c.indenting && !c.census.depth)
			expand_tab(&c, tab_width, text);
		else if (character == ' ' || character == '\t' || !character)
			take(&c, character ? ' ' : 0, size);
		else
			copy_token(&c, character, size);
	}
	census_clear(&c.census);
	text->size = c.out - text->bytes;
	text->values = c.census.values;
	return faults->count == before;
}
