/* Mirrors the kernel's seg6local routes as SIDs. */
#pragma once

#include "batch.h"
#include "model/kinds/policy.h"

/*
 * Call it for every route message. `hop` is the route's seg6local hop, or NULL if it has none or is
 * deleted. `is_hidden` says that a route of the same prefix has a lower metric.
 */
void mirror_sid(struct batch *batch, const struct route_key *key, const struct hop_info *hop,
		bool is_hidden);

/* Appends one of the kernel's lists to a policy that has room for it. */
void mirror_segments(struct batch *batch, const struct segments_info *info, uint32_t weight,
		     struct policy_spec *policy);

/* The behavior of a seg6local action, or CSID_BEHAVIOR_COUNT if it is not mirrored. */
enum csid_behavior mirror_behavior(uint32_t action);
/* PSP, USP and USD, from a bit for each SEG6_LOCAL_FLV_OP. */
uint8_t mirror_pops(uint32_t flavors);
