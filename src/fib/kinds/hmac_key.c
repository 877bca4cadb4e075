#include "object.h"

#include "fib/hmac.h"
#include "model/kinds/hmac_key.h"

#define ID_BITS 32

struct hmac_key_part {
	struct part part;
	u128 place;
};

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	const struct hmac_key_spec *spec = object->spec;
	struct hmac_key_part *part = out;

	(void)model;
	(void)old;
	part->place = (u128)spec->id << (128 - ID_BITS);
	part->part.entry = (fib_entry)hmac_key_new(fib->pool, spec);
	return part->part.entry && lpm_reserve(&fib->tables.hmac_keys, part->place, ID_BITS);
}

static void publish(struct fib *fib, void *fresh)
{
	const struct hmac_key_part *part = fresh;

	lpm_set(&fib->tables.hmac_keys, part->place, ID_BITS, part->part.entry);
}

static void destroy(struct fib *fib, void *old)
{
	const struct hmac_key_part *part = old;
	lpm_value there = lpm_get(&fib->tables.hmac_keys, part->place, ID_BITS);

	if (there && (there == part->part.entry || there == LPM_RESERVED))
		lpm_set(&fib->tables.hmac_keys, part->place, ID_BITS, 0);
	pool_retire(fib->pool, (void *)part->part.entry);
}

const struct part_ops hmac_key_part = {sizeof(struct hmac_key_part), .build = build,
				       .publish = publish, .destroy = destroy};
