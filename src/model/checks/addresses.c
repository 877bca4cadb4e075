#include "addresses.h"

#include "model/kinds/neighbor.h"
#include "model/kinds/nexthop_group.h"
#include "model/kinds/port.h"
#include "model/kinds/settings.h"
#include "model/kinds/sid.h"
#include "model/kinds/vrf.h"

struct checker {
	const struct model *model;
	const struct item *item;
	struct diagnostics *soft_errors;
};

/* Adds a soft error for a field of the item's spec, unless `cause` is NULL. */
static void report(const struct checker *checker, const void *field, const char *text,
		   const char *role, const char *cause)
{
	if (cause)
		diag_add(checker->soft_errors,
			 item_place(checker->item,
				    (const char *)field - (const char *)checker->item->spec),
			 "%s cannot be %s: %s", text, role, cause);
}

/* Refuses IPv4-compatible and IPv4-mapped IPv6 addresses (RFC 4291 2.5.5). */
static const char *error_of_form(const struct ip_addr *address)
{
	u128 head = bits_load(address->bytes) >> 32;

	return address->family == IP6 && (head == 0 || head == 0xffff)
		       ? "it only stands for an IPv4 address; write that, or a real IPv6 one"
		       : NULL;
}

/* Refuses the network and broadcast addresses of the port's subnets (RFC 1122 3.2.1.3). */
static const char *error_on_link(const struct port_value *port, const struct ip_addr *address)
{
	FOR_EACH(own, port->addresses, port->address_count) {
		u128 host_bits = bits_range(own->len, 32 - MIN(own->len, 32)),
		     bits = bits_load(address->bytes);

		if (!ip_has_broadcast(own) || !ip_covers(own, address))
			continue;
		if ((bits & host_bits) == host_bits)
			return "it is the broadcast address of the port's subnet; use a host's";
		if (!(bits & host_bits))
			return "it is the network address of the port's subnet; use a host's";
	}
	return error_of_form(address);
}

static const char *error_of_mac(const struct mac_addr *mac)
{
	return mac_equal(mac, &(struct mac_addr){0}) ? "no station has it; use a real one" : NULL;
}

static const char *error_of_neighbor(const struct object *port, const struct ip_addr *address)
{
	const struct port_value *value = port->value;
	struct ip_prefix host = ip_host(address);
	bool is_own = prefix_is_address(rib_find(vrf_routes(value->vrf, address->family), &host));

	FOR_EACH(own, value->addresses, value->address_count)
		is_own |= ip_equal(&own->addr, address);
	if (is_own)
		return "it is this node's own address; use the neighbor's";
	if (address->family == IP6 && value->mtu < MIN_IP6_MTU)
		return "IPv6 needs an MTU of at least 1280 (RFC 8200 5); raise the port's";
	return error_on_link(value, address);
}

static void check_port(const struct checker *checker, const struct port_spec *port,
		       const struct port_value *value)
{
	if (port->has_mac)
		report(checker, &port->mac, mac_text(&port->mac).text, "a port's MAC",
		       error_of_mac(&port->mac));
	SPEC_EACH(address, port->addresses) {
		const struct port_value alone = {.addresses = (struct ip_prefix *)address,
						 .address_count = 1};
		struct ip_prefix host = ip_host(&address->addr);
		const char *cause = error_on_link(&alone, &address->addr);

		if (!address->len)
			cause = "it would put every address on the link; give the subnet's length";
		else if (!cause &&
			 rib_entry_of_rank(
				 rib_find(vrf_routes(value->vrf, host.addr.family), &host),
				 RANK_BROADCAST))
			cause = "it is the broadcast address of another subnet; use a host's";
		report(checker, address, ip_prefix_text(address).text, "a port's address", cause);
		yield_step(checker->model->yield);
	}
}

static void check_neighbor(const struct checker *checker, const struct neighbor_spec *neighbor,
			   const struct neighbor_value *value)
{
	report(checker, &neighbor->address, ip_text(&neighbor->address).text, "a neighbor",
	       error_of_neighbor(value->port, &neighbor->address));
	report(checker, &neighbor->mac, mac_text(&neighbor->mac).text, "a neighbor's MAC",
	       error_of_mac(&neighbor->mac));
}

/* The route of a recursive next hop may change, so only the form of its address is checked. */
static void check_nhg(const struct checker *checker, const struct nexthop_group_spec *nhg,
		      const struct nexthop_group_value *value)
{
	for (size_t i = 0; i < SPEC_COUNT(nhg->hops); i++) {
		const struct hop_spec *hop = &SPEC_ITEMS(nhg->hops)[i];
		const char *cause = hop->is_recursive || !hop->has_address
					    ? NULL
					    : error_of_neighbor(value->hops[i], &hop->address);

		if (hop->is_recursive)
			cause = error_of_form(&hop->address);
		if (cause)
			report(checker, hop, ip_text(&hop->address).text, "a next hop", cause);
	}
}

/*
 * Refuses a range of sources that would take the traffic of a subnet's hosts or of a SID's
 * argument.
 */
static void check_entropy(const struct checker *checker, const struct node_spec *node)
{
	struct ip_prefix range = ip_network(&node->source, 128 - node->source_entropy);
	const char *cause = NULL;

	for (const struct rib_prefix *at =
		     rib_cover(vrf_routes(checker->model->default_vrf, IP6), &range);
	     at; at = rib_next_cover(at)) {
		const struct rib_entry *sid = rib_entry_of_rank(at, RANK_SID);

		if (rib_entry_of_rank(at, RANK_CONNECTED))
			cause = "it is in a port's subnet; take the source from the locator";
		else if (sid && ((const struct sid_value *)sid->object->value)->sid.function_len)
			cause = "it is in the argument of a SID; use a source whose function bits "
				"are zero";
	}
	report(checker, &node->source_entropy, ip_prefix_text(&range).text,
	       "the range of source-entropy", cause);
}

static void check(const struct checker *checker, const void *spec, const void *value)
{
	const struct node_spec *node = spec;
	const struct sid_spec *sid = spec;
	enum kind kind = checker->item->kind;

	if (kind == KIND_PORT)
		check_port(checker, spec, value);
	else if (kind == KIND_NEIGHBOR)
		check_neighbor(checker, spec, value);
	else if (kind == KIND_NEXTHOP_GROUP)
		check_nhg(checker, spec, value);
	else if (kind == KIND_SID && SPEC_COUNT(sid->via))
		check_nhg(checker, (const void *)SPEC_ITEMS(sid->via),
			  ((const struct sid_value *)value)->via->value);
	else if (kind == KIND_NODE && node->has_source)
		report(checker, &node->source, ip_text(&node->source).text, "the source",
		       error_of_form(&node->source));
	if (kind == KIND_NODE && node->has_source && node->source_entropy)
		check_entropy(checker, node);
}

void addresses_check(const struct commit *commit, struct diagnostics *soft_errors)
{
	struct checker checker = {commit->model, .soft_errors = soft_errors};

	if (commit->transaction->mode == MODE_DELETE)
		return;
	STAILQ_FOREACH(checker.item, &commit->transaction->items, link) {
		if (checker.item->object && checker.item->object->value)
			check(&checker, checker.item->spec, checker.item->object->value);
		yield_step(commit->model->yield);
	}
}
