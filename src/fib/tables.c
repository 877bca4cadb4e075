#include "tables.h"

#include <netinet/ip6.h>
#include <stdlib.h>

#include "model/kinds/structure.h"

const struct ip_addr *fib_source(const struct fib_interface *interface, const struct ip_addr *to)
{
	const struct ip_addr *found = NULL;

	if (to->family == IP6 && ip_is_link_local(to))
		return &interface->link_local;
	FOR_EACH(address, interface->addresses, interface->address_count) {
		if (ip_covers(address, to))
			return &address->addr;
		if (!found && address->addr.family == to->family &&
		    !ip_is_link_local(&address->addr))
			found = &address->addr;
	}
	if (!found && to->family == IP4 && interface->borrowed.family == IP4)
		return &interface->borrowed;
	return found ? found : SHARED_LOAD(interface->vrf->source[to->family]);
}

bool fib_has_macvlan(const struct fib_interface *interface, const struct mac_addr *mac)
{
	return interface->macvlan_count &&
	       bsearch(mac, interface->macvlans, interface->macvlan_count, sizeof(*mac),
		       mac_compare);
}

bool fib_has_address(const struct fib_interface *interface, const struct ip_addr *address)
{
	FOR_EACH(own, interface->addresses, interface->address_count)
		if (ip_equal(&own->addr, address))
			return true;
	return ip_equal(&interface->link_local, address);
}

bool fib_has_anycast(const struct fib_interface *interface, const struct ip_addr *address)
{
	bool is_found = ip_equal(address, &(struct ip_addr){{0xfe, 0x80}, IP6});

	FOR_EACH(own, interface->addresses, interface->address_count) {
		struct ip_prefix subnet = ip_network(&own->addr, own->len);

		is_found |= ip_has_anycast(own) && ip_equal(&subnet.addr, address);
	}
	return is_found && !fib_has_address(interface, address);
}

const struct ip_addr *fib_address_at(const struct fib_interface *interface, unsigned index)
{
	if (index < interface->address_count)
		return &interface->addresses[index].addr;
	FOR_EACH(own, interface->addresses, interface->address_count)
		if (ip_equal(&own->addr, &interface->link_local))
			return NULL;
	return &interface->link_local;
}

static bool is_resolved(fib_entry route)
{
	return fib_kind(route) != FIB_GROUP ||
	       !fib_is_unresolved(fib_first_choice(fib_pointer(route, FIB_GROUP)));
}

fib_entry fib_resolved_match(const struct lpm *table, const uint8_t *key)
{
	for (struct lpm_route match = {.len = 129}; lpm_next_match(table, key, &match);)
		if (is_resolved(match.value))
			return match.value;
	return FIB_NO_ROUTE;
}

fib_entry fib_first_path(const struct lpm *table, const uint8_t *key)
{
	fib_entry entry = lpm_lookup(table, key);

	if (!is_resolved(entry))
		entry = fib_resolved_match(table, key);
	for (unsigned i = 0; i < FIB_MAX_CHOICES && fib_kind(entry) == FIB_GROUP; i++)
		entry = fib_first_choice(fib_pointer(entry, FIB_GROUP));
	return entry;
}

struct csid_packet fib_encap_packet(const struct fib_encap *encap, struct csid_srh_buffer *srh)
{
	struct csid_packet packet = {.srh = encap->size > IP6_HEADER_SIZE ? &srh->header : NULL};

	memcpy(&packet.destination, encap->header + offsetof(struct ip6_hdr, ip6_dst),
	       sizeof(packet.destination));
	memcpy(srh, encap->header + IP6_HEADER_SIZE, encap->size - IP6_HEADER_SIZE);
	return packet;
}

static const struct csid_sid *structure_in(const struct lpm *table, const struct csid_addr *address)
{
	fib_entry entry = lpm_lookup(table, address->bytes);

	return entry == FIB_NO_ROUTE ? NULL : fib_pointer(entry, 0);
}

bool fib_structure(const struct fib_tables *fib, const struct csid_addr *destination,
		   struct csid_sid *sid)
{
	return structure_infer(structure_in(&fib->structures, destination),
			       structure_in(&fib->locators, destination), destination, sid);
}

const struct fib_list_info *fib_policy_info(fib_entry entry)
{
	if (fib_kind(entry) == FIB_ENCAP)
		entry = fib_current(entry);
	while (fib_kind(entry) == FIB_GROUP) {
		const struct fib_group *group = fib_pointer(entry, FIB_GROUP);

		entry = fib_group_word(group, group->first_word);
	}
	return low_pointer(((const struct fib_encap *)fib_pointer(entry, FIB_ENCAP))->info);
}
