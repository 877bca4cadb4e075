#include "locator.h"

#include "model/kinds/locator.h"

struct locator_object {
	struct fib_object base;
	struct ip_prefix block; /* of length 0 if it has taken none */
};

/* A block's value counts its users. */
static struct lpm_route *find_block(struct lpm_blocks *blocks, u128 addr, unsigned len)
{
	FOR_EACH(block, blocks->items, blocks->count)
		if (block->addr == addr && block->len == len)
			return block;
	return NULL;
}

bool block_take(struct fib *fib, const void *address, unsigned len)
{
	u128 addr = bits_load(address) & bits_prefix(len);
	struct lpm_route *block = find_block(&fib->blocks, addr, len);

	if (block)
		block->value++;
	else if (len && fib->blocks.count < LPM_MAX_BLOCKS)
		fib->blocks.items[fib->blocks.count++] = (struct lpm_route){addr, 1, len};
	else
		return false;
	return true;
}

void block_release(struct fib *fib, const void *address, unsigned len)
{
	struct lpm_route *block =
		find_block(&fib->blocks, bits_load(address) & bits_prefix(len), len);

	if (block && !--block->value)
		*block = fib->blocks.items[--fib->blocks.count];
}

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	const struct locator_spec *spec = object->spec;
	unsigned len = spec->pattern.block_len;

	(void)model;
	(void)old;
	if (spec->prefix.len >= len && block_take(fib, spec->prefix.addr.bytes, len))
		((struct locator_object *)out)->block = ip_network(&spec->prefix.addr, len);
	return true;
}

static void destroy(struct fib *fib, void *old)
{
	const struct locator_object *compiled = old;

	block_release(fib, compiled->block.addr.bytes, compiled->block.len);
}

const struct fib_object_ops locator_fib_ops = {sizeof(struct locator_object), .build = build,
					       .destroy = destroy};
