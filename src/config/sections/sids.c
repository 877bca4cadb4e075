/* Reads and writes the section `sids`. */
#include "config/section.h"

#include "hops.h"
#include "model/kinds/sid.h"
#include "structure.h"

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
				error_at(r, f->at[key], "%s is empty; %s needs at least one",
					 keys[key], f->what);
		} else if (f->at[key] && !(keys_of[behavior] & KEY(key))) {
			error_at(r, f->at[key],
				 "%s has no use for \"%s\"; remove it, or change the behavior",
				 f->what, keys[key]);
		}
	}
}

static void read_labels(struct reader *r, node_ref list, struct sid_spec *sid)
{
	DRAFT_RESERVE(&r->spec, sid->labels, item_count(list));
	FOR_EACH_ITEM(r, item, list)
		*SPEC_APPEND(sid->labels) = read_number(r, item, 0, (1U << 20) - 1, 0);
	if (SPEC_COUNT(sid->labels) > MAX_LABELS)
		error_at(r, list, "more than the limit of %u labels", MAX_LABELS);
}

static void read_via(struct reader *r, const struct fields *f, struct sid_spec *sid)
{
	enum csid_behavior behavior = sid->structure.sid.behavior;
	bool carries_ip6 = behavior != CSID_END_DX4 && behavior != CSID_END_BM;
	struct nexthop_group_spec *via = draft_begin_inner(&r->spec, &sid->via, sizeof(*via));

	read_hops(r, f->at[VIA], f->at[BACKUP], &(struct hop_user){carries_ip6 ? IP6 : IP_FAMILIES},
		  via);
	draft_end_inner(&r->spec, &sid->via);

	bool is_neighbor = !via->backup_policy.at;

	SPEC_EACH(hop, via->hops)
		is_neighbor = is_neighbor && hop->has_address && !hop->is_recursive;
	if (f->at[LABELS] && f->at[VIA] && !is_neighbor)
		error_at(r, f->at[VIA],
			 "labelled packets go to a neighbor; give each next hop an address on a "
			 "port");
}

static const char *const vlan_keys[] = {"vlan", "port", NULL};

/* Reads the VLANs of End.DX2V, and stores them sorted by ID. */
static void read_vlans(struct reader *r, node_ref list, struct sid_spec *sid)
{
	node_ref ports[4095] = {0};

	FOR_EACH_ITEM(r, item, list) {
		struct fields f;

		read_fields(r, item, "a VLAN entry", vlan_keys, &f);

		unsigned vlan = read_number(r, required(r, &f, 0), 1, 4094, 0);

		if (vlan && ports[vlan])
			error_at(r, item, "duplicate VLAN %u; remove one", vlan);
		ports[vlan] = required(r, &f, 1);
	}
	DRAFT_RESERVE(&r->spec, sid->vlans, item_count(list));
	for (unsigned vlan = 0; vlan < G_N_ELEMENTS(ports); vlan++)
		if (ports[vlan]) {
			struct vlan_spec *entry = SPEC_APPEND(sid->vlans);

			entry->vlan = vlan;
			spec_read_text(r, &entry->port, ports[vlan]);
		}
}

static bool read_settings(struct reader *r, struct fields *f, struct sid_spec *sid)
{
	bool has_address = read_structure(r, f, &sid->structure);

	if (required(r, f, KEY_BEHAVIOR) && sid->structure.sid.behavior < CSID_BEHAVIOR_COUNT)
		check_keys(r, f, sid->structure.sid.behavior);
	if (f->at[VIA] || f->at[BACKUP])
		read_via(r, f, sid);
	spec_read_vrf(r, &sid->vrf, f->at[VRF]);
	spec_read_text(r, &sid->policy, f->at[POLICY]);
	spec_read_text(r, &sid->port, f->at[PORT]);
	spec_read_text(r, &sid->bridge, f->at[BRIDGE]);
	read_labels(r, f->at[LABELS], sid);
	if (f->at[VLANS])
		read_vlans(r, f->at[VLANS], sid);
	return has_address;
}

static void read_sid(struct reader *r, node_ref item)
{
	struct sid_spec *sid = spec_begin(r, item, sizeof(*sid));
	struct fields f;

	if (!sid || !read_fields(r, item, "a SID", keys, &f))
		return;
	spec_note_place(r, sid, f.at[KEY_SID]);
	if (reads_only_keys(r) ? read_ip6(r, required(r, &f, KEY_SID), &sid->structure.sid.addr)
			       : read_settings(r, &f, sid))
		spec_submit(r, KIND_SID, item);
}

static void write_sid(struct printer *p, const struct model *model, const struct object *object)
{
	const struct sid_spec *sid = object->spec;

	(void)model;
	write_structure(p, &sid->structure);
	if (SPEC_COUNT(sid->labels)) {
		put_open(p, keys[LABELS], '[');
		SPEC_EACH(label, sid->labels)
			put_number(p, NULL, *label);
		put_close(p, ']');
	}
	if (SPEC_COUNT(sid->via))
		write_hops(p, (const void *)SPEC_ITEMS(sid->via));
	put_spec_text(p, keys[VRF], &sid->vrf);
	put_spec_text(p, keys[POLICY], &sid->policy);
	put_spec_text(p, keys[PORT], &sid->port);
	put_spec_text(p, keys[BRIDGE], &sid->bridge);
	if (!SPEC_COUNT(sid->vlans))
		return;
	put_open(p, keys[VLANS], '[');
	SPEC_EACH(entry, sid->vlans) {
		put_open(p, NULL, '{');
		put_number(p, vlan_keys[0], entry->vlan);
		put_spec_text(p, vlan_keys[1], &entry->port);
		put_close(p, '}');
	}
	put_close(p, ']');
}

const struct section sids_section = {"sids", KIND_SID, false, read_sid, write_sid};
