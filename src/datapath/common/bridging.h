/* The rules of a bridge that the fast path and the slow path both follow. */
#pragma once

#include "fib/tables.h"

/*
 * How often a MAC's time is written, in milliseconds. Each write costs other workers a cache miss.
 */
#define SEEN_INTERVAL 125

/*
 * Takes a frame's source MAC, whose slot has `path`, and keeps it from ageing out. Returns false if
 * the control thread must learn it on `link` first. `now` is in milliseconds.
 */
ALWAYS_INLINE bool source_is_known(mac_slot *slot, lpm_slot path, const struct fib_link *link,
				   uint32_t now)
{
	if (UNLIKELY(path != low_address(link) + FIB_LINK + MAC_LEARNED))
		return path & MAC_STATIC;
	if (UNLIKELY((int32_t)(now - SHARED_LOAD(*mac_seen(slot))) >= SEEN_INTERVAL))
		SHARED_STORE(*mac_seen(slot), now);
	return true;
}

/* Where the frames for a MAC go while its port carries none; or 0. */
static inline fib_entry backup_of(const struct fib_bridge *bridge, const struct mac_addr *mac)
{
	mac_buckets buckets = SHARED_LOAD(bridge->macs.buckets);
	const mac_slot *slot = mac_find_in(buckets, bridge->macs.secret, mac_key(mac));
	const struct fib_given_mac *given =
		slot ? low_pointer(SHARED_LOAD(*mac_given(buckets, slot))) : NULL;

	return given ? given->backup : 0;
}

/*
 * Whether a bridge must not forward to this MAC, as for PAUSE, LACP and LLDP (IEEE 802.1Q 8.6.3).
 * BPDUs are forwarded, since this bridge runs no spanning tree.
 */
ALWAYS_INLINE bool is_link_constrained(const struct mac_addr *mac)
{
	return memcmp(mac->bytes, "\x01\x80\xc2\x00\x00", 5) == 0 && mac->bytes[5] >= 1 &&
	       mac->bytes[5] <= 0xf;
}

/* Whether one of the bridge's `esi-filters` has this argument and this port. */
static inline bool is_filtered(const struct fib_bridge *bridge, uint16_t arg_fe2,
			       const struct fib_link *link)
{
	const struct fib_bridge_settings *settings = SHARED_LOAD(bridge->settings);

	FOR_EACH(filter, settings->filters, settings->filter_count)
		if (filter->argument == arg_fe2)
			FOR_EACH(port, filter->ports, filter->count)
				if (fib_pointer(*port, FIB_LINK) == link)
					return true;
	return false;
}

/*
 * Whether a frame from the core shows that its source, whose slot has `path`, is no longer local.
 * It does not if other PEs serve that port's Ethernet segment too (RFC 7432 8.3).
 */
ALWAYS_INLINE bool source_has_moved(const struct fib_bridge *bridge, lpm_slot path,
				    uint16_t arg_fe2)
{
	return UNLIKELY(path & MAC_LEARNED) && !SHARED_LOAD(link_of_path(path)->argument) &&
	       !is_filtered(bridge, arg_fe2, link_of_path(path));
}

/*
 * End.DT2U has no Arg.FE2. So if it must flood a frame, this gives the argument of the Ethernet
 * segment on which the frame's source is known, or 0.
 */
ALWAYS_INLINE uint16_t argument_of_source(lpm_slot path)
{
	return link_of_path(path) ? SHARED_LOAD(link_of_path(path)->argument) : 0;
}

/* A frame that is being flooded, and how far flood_next() has come with it. */
struct flood {
	const struct fib_bridge *bridge;
	const struct fib_link *from; /* NULL for a frame from the core */
	uint16_t arg_fe2;            /* of a frame from the core */
	uint8_t lists_begun;
	const struct fib_flood_member *member;
};

/*
 * Whether a local port gets a copy. Only the designated forwarder floods to an Ethernet segment,
 * and never a frame that came from that segment (RFC 7432 8.3 and 8.5).
 */
ALWAYS_INLINE bool floods_to_link(const struct flood *flood, const struct fib_link *link)
{
	if (link == flood->from || SHARED_LOAD(link->role) != FIB_DESIGNATED)
		return false;
	return !flood->arg_fe2 || (SHARED_LOAD(link->argument) != flood->arg_fe2 &&
				   !is_filtered(flood->bridge, flood->arg_fe2, link));
}

/* Where a member's copy goes, or 0 if it gets none. */
ALWAYS_INLINE fib_entry flood_path(const struct flood *flood, const struct fib_flood_member *member)
{
	const struct fib_link *link = link_of_path(member->path);

	if (link)
		return floods_to_link(flood, link) ? member->path : 0;
	if (!flood->from)
		return 0;
	FOR_EACH(segment, member->by_segment, member->count)
		if (segment->argument == SHARED_LOAD(flood->from->argument))
			return segment->path;
	return member->path;
}

/* Returns where the next copy goes: a link or a policy; or 0 after the last. */
ALWAYS_INLINE fib_entry flood_next(struct flood *flood)
{
	fib_entry path = 0;

	while (!path && (flood->member || flood->lists_begun < 2)) {
		if (flood->member) {
			path = flood_path(flood, flood->member);
			flood->member = SHARED_LOAD(flood->member->next);
		} else if (flood->lists_begun++) {
			flood->member = SHARED_LOAD(flood->bridge->members);
		} else {
			flood->member = SHARED_LOAD(flood->bridge->settings)->members;
		}
	}
	return path;
}
