#include "urpf.h"

#include "headers.h"

/*
 * Whether a path of `entry` that is in use leaves by `link`. If `link` is NULL, any way out will
 * do.
 */
// NOLINTNEXTLINE(misc-no-recursion): bounded by `groups_left`
static bool leads_out(fib_entry entry, const struct fib_link *link, unsigned *groups_left)
{
	if (fib_kind(entry) == FIB_ADJACENCY)
		return !link ||
		       ((const struct fib_adjacency *)fib_pointer(entry, FIB_ADJACENCY))->link ==
			       link;
	if (fib_kind(entry) == FIB_LINK)
		return !link || fib_pointer(entry, FIB_LINK) == link;
	if (fib_kind(entry) != FIB_GROUP)
		return !link && (fib_kind(entry) != FIB_OTHER || fib_is_local(entry));

	const struct fib_group *group = fib_pointer(entry, FIB_GROUP);
	uint64_t tried = 0;

	for (unsigned i = 0; i <= group->mask && *groups_left; i++) {
		unsigned word = SHARED_LOAD(group->buckets[i]), path = word - group->first_word;
		fib_entry next = fib_group_word(group, word);

		if (path == group->count || tried >> path & 1)
			continue;
		tried |= 1ULL << path;
		*groups_left -= fib_kind(next) == FIB_GROUP;
		if (leads_out(next, link, groups_left))
			return true;
	}
	return false;
}

bool urpf_passes(const struct fib_interface *port, enum ip_family family, const uint8_t *ip,
		 fib_entry route)
{
	const struct ip6_header *ip6 = (const void *)ip;
	struct ip_addr source =
		ip_from(family, family == IP4 ? ((const struct ip4_header *)ip)->src : ip6->src);
	unsigned groups_left = FIB_MAX_CHOICES;

	if (fib_kind(route) == FIB_GROUP &&
	    fib_is_unresolved(fib_first_choice(fib_pointer(route, FIB_GROUP))))
		route = fib_resolved_match(&port->vrf->routes[family], source.bytes);
	if (LIKELY(leads_out(route, port->verifies_strictly ? port->link : NULL, &groups_left)))
		return true;
	/*
	 * Two sources are exempt. Link-local ones are in no table, and are never forwarded. A
	 * packet from one of our addresses to the same address is our own probe, coming back.
	 */
	return ip_is_link_local(&source) || (family == IP6 && !port->edge &&
					     (fib_is_local(route) || fib_kind(route) == FIB_SID) &&
					     memcmp(ip6->src, ip6->dst, sizeof(ip6->src)) == 0);
}
