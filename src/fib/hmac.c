#include "hmac.h"

#include "model/kinds/hmac_key.h"

/* OpenSSL's newer calls allocate memory for each message, which a worker must not. */
#define OPENSSL_API_COMPAT 10101
#include <openssl/crypto.h>
#include <openssl/sha.h>

#define LINUX_FLAG 0x08 /* Linux sets this SRH flag, which predates the RFC */
#define INNER_PAD 0x36
#define OUTER_PAD 0x5c

_Static_assert(sizeof(struct hmac_tlv) == HMAC_TLV_SIZE, "as on the wire");

/* The two hash states after the padded key, computed once (RFC 2104 4). */
struct fib_hmac_key {
	SHA256_CTX inner;
	SHA256_CTX outer;
	uint32_t id;
	enum hmac_format format;
	bool is_missing;
};

static void start(SHA256_CTX *hash, const struct hmac_key_spec *spec, uint8_t pad)
{
	uint8_t block[SHA256_CBLOCK] = {0};

	if (SPEC_COUNT(spec->secret) > sizeof(block))
		SHA256(SPEC_ITEMS(spec->secret), SPEC_COUNT(spec->secret), block);
	else
		memcpy(block, SPEC_ITEMS(spec->secret), SPEC_COUNT(spec->secret));
	FOR_EACH(byte, block, sizeof(block))
		*byte ^= pad;
	SHA256_Init(hash);
	SHA256_Update(hash, block, sizeof(block));
}

struct fib_hmac_key *hmac_key_new(struct pool *pool, const struct hmac_key_spec *spec)
{
	struct fib_hmac_key *key = pool_alloc(pool, sizeof(*key));

	if (!key)
		return NULL;
	start(&key->inner, spec, INNER_PAD);
	start(&key->outer, spec, OUTER_PAD);
	key->id = spec->id;
	key->format = spec->format;
	key->is_missing = spec->is_missing;
	return key;
}

const struct fib_hmac_key *hmac_key_find(const struct fib_tables *fib, uint32_t id)
{
	uint8_t key[16];

	bits_store(key, (u128)id << 96);

	fib_entry entry = lpm_lookup(&fib->hmac_keys, key);

	return entry == FIB_NO_ROUTE ? NULL : fib_pointer(entry, 0);
}

bool hmac_is_missing(const struct fib_hmac_key *key)
{
	return key->is_missing;
}

bool hmac_is_linux(const struct fib_hmac_key *key)
{
	return key->format == HMAC_LINUX;
}

/* Computes the HMAC (RFC 8754 2.1.2.1). Linux leaves out the two bytes that hold the D bit. */
static void compute(const struct fib_hmac_key *key, const uint8_t *source,
		    const struct csid_srh *srh, const struct hmac_tlv *tlv, uint8_t *hmac)
{
	SHA256_CTX hash = key->inner;

	SHA256_Update(&hash, source, sizeof(struct csid_addr));
	SHA256_Update(&hash, (uint8_t[]){srh->last_entry, srh->flags}, 2);
	if (!hmac_is_linux(key))
		SHA256_Update(&hash, tlv->flags, sizeof(tlv->flags));
	SHA256_Update(&hash, &(uint32_t){tlv->key_id}, sizeof(tlv->key_id));
	SHA256_Update(&hash, srh + 1, (srh->last_entry + 1U) * sizeof(struct csid_addr));
	SHA256_Final(hmac, &hash);
	hash = key->outer;
	SHA256_Update(&hash, hmac, HMAC_SIZE);
	SHA256_Final(hmac, &hash);
}

void hmac_append(const struct fib_hmac_key *key, const uint8_t *source, struct csid_srh *srh)
{
	struct hmac_tlv *tlv = (void *)csid_entry(srh, srh->last_entry + 1U);

	*tlv = (struct hmac_tlv){HMAC_TLV_TYPE, sizeof(*tlv) - 2, .key_id = htobe32(key->id)};
	srh->hdr_ext_len += sizeof(*tlv) / 8;
	if (hmac_is_linux(key))
		srh->flags |= LINUX_FLAG;
	else if (srh->segments_left > srh->last_entry)
		tlv->flags[0] = HMAC_UNVERIFIED_DESTINATION;
	compute(key, source, srh, tlv, tlv->hmac);
}

bool hmac_is_right(const struct fib_hmac_key *key, const uint8_t *source,
		   const struct csid_srh *srh, const struct hmac_tlv *tlv)
{
	uint8_t hmac[HMAC_SIZE];

	compute(key, source, srh, tlv, hmac);
	return CRYPTO_memcmp(hmac, tlv->hmac, sizeof(hmac)) == 0;
}
