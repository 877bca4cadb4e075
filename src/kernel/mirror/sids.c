#include "sids.h"

#include <linux/seg6_local.h>

#include "model/kinds/nexthop_group.h"
#include "model/kinds/sid.h"

#define FLAVOR(name) (1U << SEG6_LOCAL_FLV_OP_##name)
#define LIST_ROOM (256 * sizeof(struct structure_spec) + sizeof(struct list_spec))

void mirror_segments(struct batch *batch, const struct segments_info *info, uint32_t weight,
		     struct policy_spec *policy)
{
	struct list_spec *list = SPEC_APPEND(policy->lists);

	list->weight = weight;
	DRAFT_RESERVE(&batch->draft, list->segments, info->count);
	for (size_t i = info->count; i--;) {
		struct structure_spec *segment = SPEC_APPEND(list->segments);

		segment->sid.addr = info->segments[i];
		segment->is_bare = true;
	}
}

enum csid_behavior mirror_behavior(uint32_t action)
{
	static const struct {
		uint32_t action;
		enum csid_behavior behavior;
	} known[] = {{SEG6_LOCAL_ACTION_END, CSID_END},
		     {SEG6_LOCAL_ACTION_END_X, CSID_END_X},
		     {SEG6_LOCAL_ACTION_END_T, CSID_END_T},
		     {SEG6_LOCAL_ACTION_END_DX2, CSID_END_DX2},
		     {SEG6_LOCAL_ACTION_END_DX6, CSID_END_DX6},
		     {SEG6_LOCAL_ACTION_END_DX4, CSID_END_DX4},
		     {SEG6_LOCAL_ACTION_END_DT6, CSID_END_DT6},
		     {SEG6_LOCAL_ACTION_END_DT4, CSID_END_DT4},
		     {SEG6_LOCAL_ACTION_END_DT46, CSID_END_DT46},
		     {SEG6_LOCAL_ACTION_END_B6_ENCAP, CSID_END_B6_ENCAPS}};

	FOR_EACH(entry, known, G_N_ELEMENTS(known))
		if (entry->action == action)
			return entry->behavior;
	return CSID_BEHAVIOR_COUNT;
}

uint8_t mirror_pops(uint32_t flavors)
{
	return (flavors & FLAVOR(PSP) ? CSID_PSP : 0) | (flavors & FLAVOR(USP) ? CSID_USP : 0) |
	       (flavors & FLAVOR(USD) ? CSID_USD : 0);
}

/*
 * Sets a SID's lengths: the kernel's own, or else those of a locator that fit the route, or else
 * any that match the same prefix. Linux shifts only `nflen` bits, and so leaves the function of
 * FRR's uA in the address. The node shifts all that the route matches after the block
 * (RFC 9800 4.1.1).
 */
static const char *set_structure(const struct model *model, const struct sid_info *info,
				 unsigned len, struct structure_spec *given)
{
	struct csid_sid *sid = &given->sid, located = structure_of_sid(model, given);

	if (info->flavors & FLAVOR(NEXT_CSID) && len < 128) {
		if (info->block_len + info->csid_len > len)
			return "its prefix is shorter than its block and its CSID";
		sid->flavor = CSID_NEXT;
		sid->block_len = info->block_len;
		sid->node_len = info->csid_len;
		sid->function_len = len - info->block_len - info->csid_len;
	} else if (!csid_validate(&located) && !csid_has_argument(&located) &&
		   (len == 128 || len == csid_prefix_len(&located))) {
		*sid = located;
	} else if (len < 128) {
		sid->block_len = len / 2;
		sid->node_len = len - len / 2;
	}
	given->has_flavor = true;
	given->given_lengths = (1U << LENGTH_COUNT) - 1;
	return NULL;
}

/*
 * Linux looks the next hop up in the main table, whatever the route's device is, and with no next
 * hop the packet's own destination. Only an `oif`, or a link-local address, ties it to a link.
 */
static const char *set_via(struct batch *batch, const struct sid_info *info,
			   const struct view_link *link, struct sid_spec *sid)
{
	enum csid_behavior behavior = sid->structure.sid.behavior;
	bool is_on_link = info->has_gateway && (info->index || ip_is_link_local(&info->gateway));

	if (is_on_link && !(link && link->port))
		return "its next hop is not on one of the node's ports";
	if (info->has_gateway ? info->gateway.family == IP4 && behavior != CSID_END_DX4
			      : behavior == CSID_END_X)
		return "its next hop is not an IPv6 unicast address";

	struct nexthop_group_spec *via = draft_begin_inner(&batch->draft, &sid->via, sizeof(*via));

	DRAFT_RESERVE(&batch->draft, via->hops, 1);

	struct hop_spec *hop = SPEC_APPEND(via->hops);

	via->via_count = hop->weight = 1;
	hop->is_recursive = info->has_gateway && !is_on_link;
	if ((hop->has_address = info->has_gateway))
		hop->address = info->gateway;
	else
		draft_text(&batch->draft, &hop->vrf, DEFAULT_VRF);
	if (is_on_link)
		draft_text(&batch->draft, &hop->port, link->port);
	draft_end_inner(&batch->draft, &sid->via);
	return NULL;
}

static const char *set_hand_over(struct batch *batch, const struct sid_info *info,
				 const struct hop_info *hop, const char *policy,
				 struct sid_spec *sid)
{
	const struct view_link *link = view_egress(&batch->view, info->index ?: hop->index);
	const char *vrf = batch_vrf_of_table(batch, info->table);

	switch (sid->structure.sid.behavior) {
	case CSID_END:
		return NULL;
	case CSID_END_X:
	case CSID_END_DX6:
	case CSID_END_DX4:
		return set_via(batch, info, link, sid);
	case CSID_END_DX2:
		return link && draft_text(&batch->draft, &sid->port, link->port)
			       ? NULL
			       : "its interface is not one of the node's ports";
	case CSID_END_B6_ENCAPS:
		draft_text(&batch->draft, &sid->policy, policy);
		return info->list.count && !info->list.has_hmac ? NULL : "it needs an HMAC";
	default:
		if (vrf)
			batch_name_vrf(batch, &sid->vrf, vrf);
		return vrf ? NULL : "the table that it looks in is no VRF's";
	}
}

static const char *draft_sid(struct batch *batch, const struct route_key *key,
			     const struct hop_info *hop, const char *policy, struct sid_info *info)
{
	struct sid_spec *sid = batch_draft(
		batch, sizeof(*sid), sizeof(struct nexthop_group_spec) + sizeof(struct hop_spec));
	struct csid_sid *own = &sid->structure.sid;

	if (!parse_sid(hop->encap, info) ||
	    (own->behavior = mirror_behavior(info->action)) == CSID_BEHAVIOR_COUNT)
		return "its action is not one that this program has";
	memcpy(&own->addr, key->prefix.addr.bytes, sizeof(own->addr));
	own->pops = mirror_pops(info->flavors);
	return set_structure(batch->model, info, key->prefix.len, &sid->structure)
		       ?: set_hand_over(batch, info, hop, policy, sid);
}

/* Adds the SID. If there is no hop, or it cannot be mirrored, the old SID is removed instead. */
static void submit_sid(struct batch *batch, const struct route_key *key, const struct hop_info *hop)
{
	g_autofree char *name = g_strdup_printf("kernel %s", ip_prefix_text(&key->prefix).text);
	struct sid_info info = {0};
	const char *problem = hop ? draft_sid(batch, key, hop, name, &info) : NULL;
	bool is_put = hop && !problem,
	     binds = is_put && info.action == SEG6_LOCAL_ACTION_END_B6_ENCAP;
	bool removes = batch->transaction.mode != MODE_SYNC;

	if (problem)
		skips_add(&batch->skips[SKIPS_OF_ROUTES], route_label(key).text, "%s", problem);
	if (!is_put)
		memcpy(batch_draft(batch, sizeof(struct sid_spec), 0), key->prefix.addr.bytes,
		       sizeof(struct csid_addr));
	if (is_put || removes)
		batch_submit(batch, KIND_SID, is_put ? g_strdup(route_label(key).text) : NULL);

	struct policy_spec *policy =
		batch_draft(batch, sizeof(struct named_policy_spec), LIST_ROOM);

	draft_text(&batch->draft, &policy->name, name);
	if (binds) {
		DRAFT_RESERVE(&batch->draft, policy->lists, 1);
		mirror_segments(batch, &info.list, 1, policy);
	}
	if (binds || removes)
		batch_submit(batch, KIND_POLICY, binds ? g_strdup(route_label(key).text) : NULL);
	batch->is_due = true;
}

static bool has_key(const GArray *keys, const struct route_key *key, bool any_metric)
{
	for (unsigned i = 0; keys && i < keys->len; i++) {
		const struct route_key *other = &g_array_index(keys, struct route_key, i);

		if (other->prefix.len == key->prefix.len &&
		    (any_metric || other->metric == key->metric))
			return true;
	}
	return false;
}

/* The model knows a SID by its address alone, so several at one address take a sync. */
void mirror_sid(struct batch *batch, const struct route_key *key, const struct hop_info *hop,
		bool is_hidden)
{
	if (key->prefix.addr.family != IP6 || key->table != RT_TABLE_MAIN) {
		if (hop)
			skips_add(&batch->skips[SKIPS_OF_ROUTES], route_label(key).text,
				  "SIDs are only in the main table of IPv6");
		return;
	}
	if (!hop && !g_hash_table_size(batch->sids))
		return;

	g_autoptr(GBytes) address = g_bytes_new(key->prefix.addr.bytes, sizeof(struct csid_addr));
	GArray *keys = g_hash_table_lookup(batch->sids, address);
	bool is_known = has_key(keys, key, /*any_metric=*/false),
	     syncs = batch->transaction.mode == MODE_SYNC;

	if (syncs ? !hop || is_known : !hop && !has_key(keys, key, /*any_metric=*/true))
		return;
	if (!syncs && keys && keys->len > is_known) {
		batch->needs_sync = true;
		return;
	}
	if (!keys)
		g_hash_table_insert(batch->sids, g_bytes_ref(address),
				    keys = g_array_new(false, false, sizeof(*key)));
	if (!is_known)
		g_array_append_val(keys, *key);
	if (!hop)
		g_hash_table_remove(batch->sids, address);
	if (!is_hidden)
		submit_sid(batch, key, hop);
}
