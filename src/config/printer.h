/* Prints mappings and lists on one line, as YAML or as JSON. Any text reads back as it was. */
#pragma once

#include "model/spec.h"

struct printer {
	GString *text;
	bool json;
	bool needs_comma;
	bool as_given; /* print what the owner gave, without what the kernel or a device adds */
};

/* In a list, `key` is NULL. */
void put_open(struct printer *p, const char *key, char bracket);
void put_close(struct printer *p, char bracket);
void put_number(struct printer *p, const char *key, uint32_t number);
void put_thousandths(struct printer *p, const char *key, uint32_t number);
void put_flag(struct printer *p, const char *key, bool flag);
void put_null(struct printer *p, const char *key);
/* Prints the DSCPs that have a bit: nothing, one number, or a list. */
void put_dscps(struct printer *p, const char *key, uint64_t dscps);
/* put_text() and put_spec_text() print nothing for an absent text. */
void put_text(struct printer *p, const char *key, const char *text);
void put_spec_text(struct printer *p, const char *key, const struct spec_text *text);
