/* The `sids` section. */
#include "reader.h"

static const char *const keys[] = {STRUCTURE_KEYS, "via",   "vrf",    "policy", "labels",
				   "port",         "vlans", "bridge", "backup", NULL};
enum {
	VIA = STRUCTURE_KEY_COUNT,
	VRF,
	POLICY,
	LABELS,
	PORT,
	VLANS,
	BRIDGE,
	BACKUP,
	KEY_COUNT
};
_Static_assert(KEY_COUNT <= READER_MAX_KEYS, "struct fields holds every key");

#define KEY(key) (1U << (key))
#define OPTIONAL (KEY(VRF) | KEY(BACKUP))

static const unsigned keys_of[CSID_BEHAVIOR_COUNT] = {
	[CSID_END_X] = KEY(VIA) | KEY(BACKUP),
	[CSID_END_T] = KEY(VRF),
	[CSID_END_B6_ENCAPS] = KEY(POLICY),
	[CSID_END_B6_ENCAPS_RED] = KEY(POLICY),
	[CSID_END_BM] = KEY(LABELS) | KEY(VIA) | KEY(BACKUP),
	[CSID_END_XLBS] = KEY(VIA) | KEY(BACKUP),
	[CSID_END_DX6] = KEY(VIA) | KEY(BACKUP),
	[CSID_END_DX4] = KEY(VIA) | KEY(BACKUP),
	[CSID_END_DT6] = KEY(VRF),
	[CSID_END_DT4] = KEY(VRF),
	[CSID_END_DT46] = KEY(VRF),
	[CSID_END_DX2] = KEY(PORT),
	[CSID_END_DX2V] = KEY(VLANS),
	[CSID_END_DT2U] = KEY(BRIDGE),
	[CSID_END_DT2M] = KEY(BRIDGE),
};

static void check_keys(struct reader *r, struct fields *f, enum csid_behavior behavior)
{
	f->what = csid_behavior_name(behavior);
	for (unsigned key = VIA; key < KEY_COUNT; key++) {
		if (keys_of[behavior] & KEY(key) & ~OPTIONAL) {
			if (required(r, f, key) && !item_count(f->at[key]))
				fault(r, f->at[key], "%s is empty; %s needs at least one",
				      keys[key], f->what);
		} else if (f->at[key] && !(keys_of[behavior] & KEY(key))) {
			fault(r, f->at[key],
			      "%s has no use for \"%s\"; remove it, or change the behavior",
			      f->what, keys[key]);
		}
	}
}

static void read_labels(struct reader *r, const struct fields *f, struct config_sid *sid)
{
	ALLOC_FOR(r, sid->labels, f->at[LABELS]);
	FOR_EACH_ITEM(r, item, f->at[LABELS])
		sid->labels[sid->label_count++] = read_number(r, item, 0, (1U << 20) - 1, 0);
	if (sid->label_count > CONFIG_MAX_LABELS)
		fault(r, f->at[LABELS], "more than the limit of %u labels", CONFIG_MAX_LABELS);
	if (!f->at[VIA])
		return;

	bool addressed = sid->via->backup_policy == CONFIG_NONE;

	FOR_EACH(hop, sid->via->hops, sid->via->via_count + sid->via->backup_count)
		addressed = addressed && hop->has_address;
	if (!addressed)
		fault(r, f->at[VIA],
		      "labelled packets go to a neighbor; give each next hop an address");
}

static int by_vlan(const void *a, const void *b)
{
	return (int)((const struct config_vlan *)a)->vlan -
	       (int)((const struct config_vlan *)b)->vlan;
}

static void read_vlans(struct reader *r, node_ref list, struct config_sid *sid)
{
	static const char *const vlan_keys[] = {"vlan", "port", NULL};
	bool seen[4095] = {0};

	ALLOC_FOR(r, sid->vlans, list);
	FOR_EACH_ITEM(r, item, list) {
		struct config_vlan *entry = &sid->vlans[sid->vlan_count++];
		struct fields f;

		read_fields(r, item, "a VLAN entry", vlan_keys, &f);
		entry->vlan = read_number(r, required(r, &f, 0), 1, 4094, 0);
		entry->port = read_port(r, required(r, &f, 1));
		if (entry->vlan && seen[entry->vlan])
			fault(r, item, "duplicate VLAN %u; remove one", entry->vlan);
		seen[entry->vlan] = true;
	}
	qsort(sid->vlans, sid->vlan_count, sizeof(*sid->vlans), by_vlan);
}

static void check_address(struct reader *r, const struct fields *f, const struct config_sid *sid)
{
	struct ip_prefix prefix = ip_sid_prefix(&sid->sid);
	const char *problem = csid_validate(&sid->sid);
	const struct config_sid *other;

	if (problem)
		fault(r, f->owner, "SID %s: %s", ip6_text(&sid->sid.addr).text, problem);
	else if (csid_has_argument(&sid->sid))
		fault(r, f->at[KEY_SID],
		      "SID %s has argument bits set after its first %u; did you mean \"%s\", or "
		      "longer lengths?",
		      ip6_text(&sid->sid.addr).text, prefix.len, ip_text(&prefix.addr).text);
	else if (!ip_is_routable(&prefix.addr))
		fault(r, f->at[KEY_SID], "%s cannot be a SID; use a routable unicast address",
		      ip_text(&prefix.addr).text);
	else if ((other = prefix_map_add(&r->config->sid_map, &prefix, sid)))
		fault(r, f->at[KEY_SID], "duplicate SID %s, first at line %u; remove one",
		      ip_prefix_text(&prefix).text, other->place.line);
}

static void read_sid(struct reader *r, node_ref item, struct config_sid *sid)
{
	struct fields f;

	sid->place = item->place;
	sid->policy = CONFIG_NONE;
	if (!read_fields(r, item, "a SID", keys, &f))
		return;
	if (read_structure(r, &f, &sid->sid))
		check_address(r, &f, sid);
	if (required(r, &f, KEY_BEHAVIOR) && sid->sid.behavior < CSID_BEHAVIOR_COUNT)
		check_keys(r, &f, sid->sid.behavior);

	bool carries_ip6 = sid->sid.behavior != CSID_END_DX4 && sid->sid.behavior != CSID_END_BM;

	if (f.at[VIA] || f.at[BACKUP])
		sid->via = read_target(r, f.at[VIA], NULL, f.at[BACKUP], CONFIG_NONE,
				       carries_ip6 ? IP6 : IP_FAMILIES);
	sid->vrf = read_vrf(r, f.at[VRF]);
	sid->policy = read_policy(r, f.at[POLICY]);
	sid->port = read_port(r, f.at[PORT]);
	sid->bridge = read_reference(r, f.at[BRIDGE], &r->config->bridge_names, "bridge");
	if (f.at[LABELS])
		read_labels(r, &f, sid);
	if (f.at[VLANS])
		read_vlans(r, f.at[VLANS], sid);
}

void read_sids(struct reader *r, node_ref list)
{
	struct config *config = r->config;

	ALLOC_FOR(r, config->sids, list);
	FOR_EACH_ITEM(r, item, list)
		read_sid(r, item, &config->sids[config->sid_count++]);
}
