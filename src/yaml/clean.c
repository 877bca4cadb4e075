#include "clean.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/bounds.h"
#include "base/pages.h"

#define END_OF_FILE_MARK 0x1a /* Ctrl-Z, which DOS tools append */
#define BYTE_ORDER_MARK 0xfeff

struct cleaner {
	const char *at;
	const char *end;
	const char *line_start;
	const char *moved_colon; /* a colon that has been written already */
	char *out;
	char *out_line;
	uint32_t line;
	bool indenting;
	enum repair repair;
	bool repairs_here;
	bool can_be_repaired;
	struct prescan prescan;
	struct diagnostics *errors;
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

/* Returns the ASCII for a typographic character, 0 to drop the character, or -1 to keep it. */
static int plain_form(gunichar wide)
{
	if (wide == BYTE_ORDER_MARK || wide == 0x200b || wide == 0x2060 || wide == 0x200e ||
	    wide == 0xad)
		return 0;
	if (wide == 0x2018 || wide == 0x2019)
		return '\'';
	if (wide == 0x201c || wide == 0x201d)
		return '"';
	if (wide >= 0x2010 && wide <= 0x2013)
		return '-';
	return g_unichar_type(wide) == G_UNICODE_SPACE_SEPARATOR ? ' ' : -1;
}

bool looks_pasted(const char *value)
{
	size_t length = strlen(value);

	if (!length || G_LIKELY(!((value[0] | value[length - 1]) & 0x80)))
		return false;

	int first = plain_form(g_utf8_get_char(value)),
	    last = plain_form(g_utf8_get_char(g_utf8_prev_char(value + length)));

	return (first >= 0 && first != '-') || last == 0 || last == ' ';
}

/* Whether libyaml refuses a character, or takes it for the end of a line. */
static bool upsets_libyaml(gunichar wide)
{
	return (g_unichar_iscntrl(wide) && wide != '\t') || wide == 0x2028 || wide == 0x2029 ||
	       wide == 0xfffe || wide == 0xffff;
}

static gunichar next_character(const struct cleaner *c)
{
	return g_utf8_get_char_validated(c->at, c->end - c->at);
}

/* Returns the next character's ASCII form or its first byte, and sets its size in the input. */
static int peek(struct cleaner *c, size_t *size)
{
	uint8_t first = *c->at;

	*size = 1;
	if (G_LIKELY(first >= ' ' && first < 0x7f) || first == '\t' || first == '\n' ||
	    first == '\r')
		return first;
	if (first == 0xa0) /* Latin-1's no-break space */
		return ' ';

	gunichar wide = next_character(c);

	if (wide > 0x10ffff || g_unichar_iscntrl(wide) || wide == 0xfffe || wide == 0xffff) {
		diag_add(c->errors, here(c),
			 "byte 0x%02x is not UTF-8 text; save the file as UTF-8", first);
		c->end = c->at + 1;
		return 0;
	}
	*size = g_utf8_next_char(c->at) - c->at;

	int plain = plain_form(wide);

	if (plain >= 0 && (c->repairs_here || (wide == BYTE_ORDER_MARK && c->out == c->out_line)))
		return plain;
	c->can_be_repaired |= plain >= 0;
	return first;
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

/* The value of the JSON escape at `at`, such as \ud83d, or 0 if there is none. */
static unsigned escape_at(const struct cleaner *c, const char *at)
{
	unsigned value = 0;

	if (c->end - at < 6 || at[0] != '\\' || at[1] != 'u')
		return 0;
	for (unsigned i = 2; i < 6; i++) {
		if (!g_ascii_isxdigit(at[i]))
			return 0;
		value = value << 4 | g_ascii_xdigit_value(at[i]);
	}
	return value;
}

/*
 * A JSON string may have surrogate pairs, and any character from U+0020 up (RFC 8259 7). Writes
 * the escape that libyaml needs for the next character, or returns false if it needs none.
 */
static bool rewrite_as_escape(struct cleaner *c)
{
	if (G_LIKELY(*c->at != '\\' && (uint8_t)*c->at < 0x7f))
		return false;

	unsigned high = escape_at(c, c->at), low = high ? escape_at(c, c->at + 6) : 0;
	gunichar wide = next_character(c);

	if (high >> 10 == 0xd800 >> 10 && low >> 10 == 0xdc00 >> 10) {
		c->out += sprintf(c->out, "\\U%08x",
				  0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff)));
		c->at += 12;
		return true;
	}
	if (wide > 0x10ffff || !upsets_libyaml(wide))
		return false;
	c->out += sprintf(c->out, "\\u%04x", wide);
	c->at = g_utf8_next_char(c->at);
	return true;
}

/* Copies from an opening quote up to the closing one, or to the end of the line. */
static void copy_quoted(struct cleaner *c, int quote, size_t size)
{
	const char *start = c->out;
	bool escaped = false;

	c->repairs_here = c->repair == REPAIR_ALL || size > 1;
	take(c, quote, size);
	while (!at_line_end(c)) {
		if (quote == '"' && !escaped && rewrite_as_escape(c))
			continue;

		int character = peek(c, &size);

		take(c, character, size);
		if (character == quote && !escaped)
			break;
		escaped = quote == '"' && character == '\\' && !escaped;
	}
	c->repairs_here = c->repair != REPAIR_NOTHING;
	prescan_word(&c->prescan, start, c->out - start, start - c->out_line);
}

/* JSON lets a line end between a key and its colon, and YAML does not. */
static void move_colon_to_key(struct cleaner *c)
{
	const char *next = c->at;
	bool has_line_end = false;

	for (; next < c->end && g_ascii_isspace(*next); next++)
		has_line_end |= *next == '\n' || *next == '\r';
	if (has_line_end && c->prescan.depth && next < c->end && *next == ':') {
		*c->out++ = ':';
		c->moved_colon = next;
	}
}

/*
 * Only the parser knows whether "#" starts a comment or is inside a text of several lines, so
 * the rest of the line is kept. A comment may be in any code page, and is then dropped.
 */
static void copy_comment(struct cleaner *c)
{
	char *start = c->out;
	bool is_text = c->repair == REPAIR_NOTHING;

	while (!at_line_end(c)) {
		gunichar wide = is_text ? next_character(c) : 0;

		is_text = wide <= 0x10ffff && !upsets_libyaml(wide);
		take(c, (uint8_t)*c->at, is_text ? (size_t)(g_utf8_next_char(c->at) - c->at) : 1);
	}
	if (!is_text)
		c->out = start;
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

	prescan_word(&c->prescan, start, length, start - c->out_line);
	if (length < 2)
		return;
	/* No key contains a colon, so any word with two colons is taken for an address. */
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
	prescan_mark(&c->prescan, '\n');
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
		copy_comment(c);
	} else if (c->at == c->moved_colon) {
		take(c, ' ', size);
	} else if (character == '`' && c->out == c->out_line) {
		diag_add(c->errors, here(c), "a Markdown code fence is not YAML; remove this line");
		c->end = c->at;
	} else if (is_quote(character)) {
		copy_quoted(c, character, size);
		move_colon_to_key(c);
	} else if (character == ':' && c->at + 1 < c->end && is_quote(c->at[1])) {
		/* JSON needs no space after a key, and this colon starts no address. */
		take(c, character, size);
	} else if (ends_word[character]) {
		prescan_mark(&c->prescan, (char)character);
		take(c, character, size);
	} else {
		copy_word(c);
	}
}

bool clean_text(GBytes *utf8, unsigned tab_width, enum repair repair,
		const struct prescan_limits *limits, struct text *text, struct diagnostics *errors)
{
	size_t size, before = errors->count;
	const char *bytes = g_bytes_get_data(utf8, &size);

	while (size && (bytes[size - 1] == END_OF_FILE_MARK || bytes[size - 1] == '\0'))
		size--;
	/* Room for the worst case; pages that are never written cost nothing. */
	*text = (struct text){.bytes = malloc(size * MAX(tab_width, 6) + 1)};
	if (!text->bytes)
		return diag_out_of_memory(errors);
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
			    .repair = repair,
			    .repairs_here = repair != REPAIR_NOTHING,
			    .errors = errors};

	prescan_init(&c.prescan, limits, errors);
	while (c.at < c.end && prescan_is_within_limits(&c.prescan, here(&c))) {
		int character = peek(&c, &size);

		if (character == '\n' || character == '\r')
			end_line(&c);
		else if (character == '\t' && c.indenting && !c.prescan.depth)
			expand_tab(&c, tab_width, text);
		else if (character == ' ' || character == '\t' || !character)
			take(&c, character ? ' ' : 0, size);
		else
			copy_token(&c, character, size);
	}
	prescan_clear(&c.prescan);
	text->size = c.out - text->bytes;
	text->values = c.prescan.values;
	text->can_be_repaired = c.can_be_repaired;
	return errors->count == before;
}
