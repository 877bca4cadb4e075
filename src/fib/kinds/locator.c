#include "locator.h"

#include "model/kinds/locator.h"

struct locator_part {
	struct part part;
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
		((struct locator_part *)out)->block = ip_network(&spec->prefix.addr, len);
	return true;
}

static void destroy(struct fib *fib, void *old)
{
	const struct locator_part *part = old;

	block_release(fib, part->block.addr.bytes, part->block.len);
}

const struct part_ops locator_part = {sizeof(struct locator_part), .build = build,
				      .destroy = destroy};
