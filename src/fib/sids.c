/* A SID as a step and a hand-over. */
#include "build.h"

#define SCOPE_BITS 16  /* a step that keeps these cannot make an address link-local */
#define ZERO_BYTE 0x80 /* as a shuffle's source */

static enum fib_step step_of(const struct fib_sid *sid)
{
	const struct csid_layout *layout = &sid->layout;
	enum csid_behavior behavior = sid->config->sid.behavior;
	bool wide = layout->csid_len == 32;

	if (behavior == CSID_END_BM || behavior >= CSID_END_DX2)
		return FIB_STEP_NONE;
	if (csid_is_service(behavior))
		return FIB_STEP_SERVICE;
	if (layout->flavor == CSID_PLAIN)
		return FIB_STEP_CLASSIC;
	if (layout->swaps || layout->two_csids || csid_flavor_is_01(layout->flavor) ||
	    (layout->block_len | layout->csid_len) % 8 || layout->block_len < SCOPE_BITS)
		return FIB_STEP_ANY;
	if (layout->flavor == CSID_NEXT)
		return FIB_STEP_NEXT;
	if (layout->flavor == CSID_REPLACE)
		return wide ? FIB_STEP_REPLACE32 : FIB_STEP_REPLACE16;
	return wide ? FIB_STEP_COMBINED32 : FIB_STEP_COMBINED16;
}

void fib_prepare_step(struct fib_sid *sid)
{
	const struct csid_layout *layout = &sid->layout;

	csid_layout_init(&sid->layout, &sid->config->sid);
	sid->step = step_of(sid);
	bits_store(sid->next_mask, layout->next_mask);
	bits_store(sid->kept, ~(bits_range(layout->block_len, layout->csid_len) |
				bits_range(layout->index_at, layout->index_len)));
	for (unsigned to = 0, first = layout->block_len / 8, width = layout->csid_len / 8; to < 16;
	     to++) {
		unsigned from = to < first ? to : to + width;

		sid->shuffle[to] = from < 16 ? from : ZERO_BYTE;
		sid->placing[to] = to >= first && to < first + width ? to - first : ZERO_BYTE;
	}
}

static bool decapsulates(const struct csid_sid *sid, enum ip_family family)
{
	switch (sid->behavior) {
	case CSID_END_DX6:
	case CSID_END_DT6:
		return family == IP6;
	case CSID_END_DX4:
	case CSID_END_DT4:
		return family == IP4;
	default:
		return sid->behavior == CSID_END_DT46 || sid->pops & CSID_USD;
	}
}

static void prepare_hand_over(struct fib *fib, struct fib_sid *sid)
{
	const struct config_sid *config = sid->config;
	const struct lpm *tables = fib->vrfs[config->vrf].routes;

	sid->inner_vrf = config->vrf;
	if (config->via) {
		sid->target = fib_target_entry(fib, config->via);
		sid->inner_vrf = fib->config->ports[config->via->hops[0].port].vrf;
	} else if (config->policy != CONFIG_NONE) {
		sid->target = fib_policy_entry(fib, config->policy,
					       config->sid.behavior == CSID_END_B6_ENCAPS_RED);
	}
	sid->then = sid->target ? &sid->target : &tables[IP6].root;
	for (unsigned family = 0; family < IP_FAMILIES; family++)
		if (decapsulates(&config->sid, family))
			sid->decap[family] = sid->target ? &sid->target : &tables[family].root;
}

void fib_build_sids(struct fib *fib)
{
	const struct config *config = fib->config;

	fib->sids = pool_alloc(fib->pool, config->sid_count * sizeof(*fib->sids));
	for (size_t i = 0; i < config->sid_count; i++) {
		struct fib_sid *sid = &fib->sids[i];

		sid->config = &config->sids[i];
		sid->counter = 1 + i;
		fib_prepare_step(sid);
		prepare_hand_over(fib, sid);
	}
}
