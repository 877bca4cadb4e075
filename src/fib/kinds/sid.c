#include "sid.h"

#include "fib/counters.h"
#include "locator.h"
#include "model/kinds/nexthop_group.h"
#include "model/kinds/port.h"
#include "model/kinds/sid.h"
#include "policy.h"
#include "vrf.h"

#define SCOPE_BITS 16  /* a step that keeps these cannot make an address link-local */
#define ZERO_BYTE 0x80 /* as an index in a shuffle, it gives a zero byte */

struct sid_object {
	struct fib_object base;
	struct fib_sid *sid; /* followed by its labels or VLANs */
	struct fib_sid *local;
	struct policy_lists binding;
	bool has_block;
	bool has_locator;
};

static enum fib_step step_of(const struct fib_sid *sid)
{
	const struct csid_layout *layout = &sid->layout;
	enum csid_behavior behavior = sid->sid.behavior;
	bool wide = layout->csid_len == 32;

	if (behavior == CSID_END_DX2 || behavior == CSID_END_DT2U)
		return behavior == CSID_END_DX2 ? FIB_STEP_TO_PORT : FIB_STEP_TO_BRIDGE;
	if (behavior == CSID_END_DT2M)
		return FIB_STEP_FLOOD;
	if (behavior >= CSID_END_DX2)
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

void sid_prepare_step(struct fib_sid *sid)
{
	const struct csid_layout *layout = &sid->layout;

	csid_layout_init(&sid->layout, &sid->sid);
	sid->step = step_of(sid) | (sid->sid.behavior == CSID_END_BM ? FIB_STEP_THEN_LABELS : 0);
	sid->psp = layout->psp;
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

const struct fib_sid *fib_sid_of(const struct object *sid)
{
	return ((const struct sid_object *)compiled_of(sid))->sid;
}

fib_entry fib_local_csid_entry(const struct object *sid)
{
	return (fib_entry)((const struct sid_object *)compiled_of(sid))->local + FIB_SID;
}

/* The VRF of a decapsulated packet: that of the first next hop, or else the SID's own. */
static const struct object *inner_vrf_of(const struct sid_value *value)
{
	if (!value->via)
		return value->vrf;

	const struct object *first =
		((const struct nexthop_group_value *)value->via->value)->hops[0];

	return first->kind == KIND_VRF ? first : ((const struct port_value *)first->value)->vrf;
}

static void prepare_hand_over(struct fib_sid *sid)
{
	const struct lpm *tables = sid->inner_vrf->routes;

	sid->next = sid->path ? &sid->path : &tables[IP6].root;
	for (unsigned family = 0; family < IP_FAMILIES; family++)
		if (decapsulates(&sid->sid, family))
			sid->decap[family] = sid->path ? &sid->path : &tables[family].root;
}

static void prepare_details(struct fib_sid *sid, const struct sid_spec *spec,
			    const struct sid_value *value)
{
	struct fib_vlan *vlans = (struct fib_vlan *)(sid + 1);

	sid->count = SPEC_COUNT(spec->labels) + SPEC_COUNT(spec->vlans);
	if (value->port)
		sid->link = fib_pointer(entry_of(value->port), FIB_LINK);
	else if (value->bridge)
		sid->bridge = fib_pointer(entry_of(value->bridge), 0);
	else if (SPEC_COUNT(spec->labels))
		sid->labels =
			memcpy(sid + 1, SPEC_ITEMS(spec->labels), sid->count * sizeof(uint32_t));
	else
		sid->vlans = vlans;
	for (size_t i = 0; i < SPEC_COUNT(spec->vlans); i++)
		vlans[i] = (struct fib_vlan){SPEC_ITEMS(spec->vlans)[i].vlan,
					     fib_pointer(entry_of(value->vlan_ports[i]), FIB_LINK)};
}

static unsigned locator_len(const struct csid_sid *sid)
{
	return sid->block_len + sid->node_len;
}

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	const struct sid_spec *spec = object->spec;
	const struct sid_value *value = object->value;
	struct sid_object *compiled = out;
	struct fib_sid *sid = compiled->sid =
		fib_alloc_lines(fib, sizeof(*sid) + SPEC_COUNT(spec->labels) * sizeof(uint32_t) +
					     SPEC_COUNT(spec->vlans) * sizeof(struct fib_vlan));
	struct csid_sid local;

	if (!sid)
		return false;
	sid->sid = value->sid;
	sid->counter = counter_take(fib, old ? ((const struct sid_object *)old)->sid->counter : 0,
				    COUNTER_OF_OTHER);
	if (!sid->counter ||
	    (value->policy && !policy_lists_build(fib, model, value->policy,
						  sid->sid.behavior == CSID_END_B6_ENCAPS_RED,
						  LIST_OF_SID, &compiled->binding)))
		return false;
	sid->path = value->policy ? compiled->binding.entry : entry_of(value->via);
	sid->inner_vrf = fib_vrf_of(inner_vrf_of(value));
	sid_prepare_step(sid);
	prepare_hand_over(sid);
	prepare_details(sid, spec, value);
	compiled->base.entry = (fib_entry)sid + FIB_SID;
	compiled->has_block = sid->sid.flavor != CSID_PLAIN &&
			      block_take(fib, &sid->sid.addr, sid->sid.block_len);
	/* Registering the node's locator as a block makes the lookup of a function one load too. */
	compiled->has_locator = compiled->has_block && sid->sid.node_len && sid->sid.function_len &&
				block_take(fib, &sid->sid.addr, locator_len(&sid->sid));
	if (!sid_as_local_csid(&sid->sid, &local))
		return true;
	if (!(compiled->local = fib_alloc_lines(fib, sizeof(*sid))))
		return false;
	*compiled->local = *sid;
	compiled->local->sid = local;
	sid_prepare_step(compiled->local);
	return true;
}

static void destroy(struct fib *fib, void *old)
{
	struct sid_object *compiled = old;

	if (!compiled->sid)
		return;
	if (compiled->has_block)
		block_release(fib, &compiled->sid->sid.addr, compiled->sid->sid.block_len);
	if (compiled->has_locator)
		block_release(fib, &compiled->sid->sid.addr, locator_len(&compiled->sid->sid));
	policy_lists_destroy(fib, &compiled->binding);
	counter_release(fib, compiled->sid->counter);
	pool_retire(fib->pool, compiled->local);
	pool_retire(fib->pool, compiled->sid);
}

const struct fib_object_ops sid_fib_ops = {sizeof(struct sid_object), .build = build,
					   .destroy = destroy};
