/* A local SID: its structure, its behavior, and what it sends packets to. */
#pragma once

#include "structure.h"

#define SIDS_OF_ADDRESS 127

struct vlan_spec {
	uint32_t vlan;
	struct spec_text port;
};

struct sid_spec {
	struct structure_spec structure;
	spec_inner via; /* a struct nhg_spec */
	SPEC_LIST(uint32_t) labels;
	SPEC_LIST(struct vlan_spec) vlans; /* sorted by VLAN ID */
	struct spec_text vrf;
	struct spec_text policy;
	struct spec_text port;
	struct spec_text bridge;
};

struct sid_value {
	struct csid_sid sid;
	bool is_valid;
	struct object *via;
	struct object *vrf;
	struct object *policy;
	struct object *port;
	struct object *bridge;
	struct object **vlan_ports;
};

extern const struct kind_ops sid_kind;

/*
 * With 16-bit CSIDs, a SID's function may arrive as a CSID of its own (RFC 9800 6.4). Sets `local`
 * to that form, and returns whether this SID has it.
 */
bool sid_as_local_csid(const struct csid_sid *whole, struct csid_sid *local);
/* The RIB entry of the SID whose address, with no argument, is this host prefix; or NULL. */
const struct rib_entry *sid_at_address(const struct model *model, const struct rib_prefix *host);
/* The local SID that is the longest match for an address, or NULL. */
const struct object *sid_match(const struct model *model, const struct ip_addr *address);

/* Appends where the SID sends packets, such as "vrf red". */
void print_sid_action(GString *out, const struct object *sid, enum version version);
