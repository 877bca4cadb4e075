/* A key for the HMAC TLV (RFC 8754 2.1.2). Its secret is never put into any text. */
#pragma once

#include "base/protocol.h"
#include "model/change.h"

#define HMAC_MAX_ENTRIES 124 /* the most entries in an SRH that also has the TLV */

enum hmac_format {
	HMAC_RFC8754,
	HMAC_LINUX,
	HMAC_FORMAT_COUNT
};

struct hmac_key_spec {
	uint32_t id;
	enum hmac_format format;
	bool is_missing; /* offline only: the file cannot be read, so a public secret is used */
	struct spec_text file;
	SPEC_LIST(uint8_t) secret; /* the content of `file` when the configuration was read */
};

extern const struct kind_ops hmac_key_kind;
extern const char *const hmac_format_names[HMAC_FORMAT_COUNT];

/* Uses a key from derive(). Returns NULL for the ID 0, or after an error for an unknown ID. */
struct object *hmac_key_use(struct change *change, const uint32_t *id);
