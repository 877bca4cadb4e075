/* Computes and verifies the HMAC TLV of an SRH (RFC 8754 2.1.2), with SHA-256. */
#pragma once

#include "tables.h"

#define HMAC_TLV_TYPE 5
#define HMAC_SIZE 32
#define HMAC_UNVERIFIED_DESTINATION 0x80 /* the D bit */

struct __attribute__((packed, may_alias)) hmac_tlv {
	uint8_t type;
	uint8_t length;
	uint8_t flags[2];
	uint32_t key_id;
	uint8_t hmac[HMAC_SIZE];
};

struct fib_hmac_key;
struct hmac_key_spec;

/*
 * Allocates a key from the pool, to which the caller later retires it. NULL if there is no memory.
 */
struct fib_hmac_key *hmac_key_new(struct pool *pool, const struct hmac_key_spec *spec);
/* The key with this ID, or NULL. */
const struct fib_hmac_key *hmac_key_find(const struct fib_tables *fib, uint32_t id);
bool hmac_is_linux(const struct fib_hmac_key *key);
/* Whether the secret could not be read offline, so that a substitute signs. */
bool hmac_is_missing(const struct fib_hmac_key *key);

/* Signs an SRH by adding the TLV. The caller has made room for that after the Segment List. */
void hmac_append(const struct fib_hmac_key *key, const uint8_t *source, struct csid_srh *srh);
bool hmac_is_right(const struct fib_hmac_key *key, const uint8_t *source,
		   const struct csid_srh *srh, const struct hmac_tlv *tlv);
