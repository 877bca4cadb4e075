/* Compiles an HMAC key, and lists it by its ID. Its FIB entry points to a struct fib_hmac_key. */
#include "object.h"

#include "fib/hmac.h"
#include "model/kinds/hmac_key.h"

#define ID_BITS 32

struct hmac_key_object {
	struct fib_object base;
	u128 place;
};

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	const struct hmac_key_spec *spec = object->spec;
	struct hmac_key_object *compiled = out;

	(void)model;
	(void)old;
	compiled->place = (u128)spec->id << (128 - ID_BITS);
	compiled->base.entry = (fib_entry)hmac_key_new(fib->pool, spec);
	return compiled->base.entry &&
	       lpm_reserve(&fib->tables.hmac_keys, compiled->place, ID_BITS);
}

static void publish(struct fib *fib, void *fresh)
{
	const struct hmac_key_object *compiled = fresh;

	lpm_set(&fib->tables.hmac_keys, compiled->place, ID_BITS, compiled->base.entry);
}

static void destroy(struct fib *fib, void *old)
{
	const struct hmac_key_object *compiled = old;
	lpm_value there = lpm_get(&fib->tables.hmac_keys, compiled->place, ID_BITS);

	if (there && (there == compiled->base.entry || there == LPM_RESERVED))
		lpm_set(&fib->tables.hmac_keys, compiled->place, ID_BITS, 0);
	pool_retire(fib->pool, (void *)compiled->base.entry);
}

const struct fib_object_ops hmac_key_fib_ops = {sizeof(struct hmac_key_object), .build = build,
						.publish = publish, .destroy = destroy};
