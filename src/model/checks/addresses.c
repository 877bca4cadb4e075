#include "addresses.h"

#include "model/kinds/neighbor.h"
#include "model/kinds/nexthop_group.h"
#include "model/kinds/port.h"
#include "model/kinds/settings.h"
#include "model/kinds/sid.h"
#include "model/kinds/vrf.h"

struct inquiry {
	const struct model *model;
	const struct item *item;
	struct faults *doubts;
};

/* `field` is in the item's spec. `cause` may be NULL for no doubt. */
static void doubt(const struct inquiry *inquiry, const void *field, const char *text,
		  const char *role, const char *cause)
{
	if (cause)
		faults_add(inquiry->doubts,
			   item_place(inquiry->item,
				      (const char *)field - (const char *)inquiry->item->spec),
			   "%s cannot be %s: %s", text, role, cause);
}

/* RFC 4291 2.5.5 */
static const char *flaw_of_form(const struct ip_addr *address)
{
	u128 head = bits_load(address->bytes) >> 32;

	return address->family == IP6 && (head == 0 || head == 0xffff)
		       ? "it only stands for an IPv4 address; write that, or a real IPv6 one"
		       : NULL;
}

/* RFC 1122 3.2.1.3 */
static const char *flaw_on_link(const struct port_value *port, const struct ip_addr *address)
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
	return flaw_of_form(address);
}

static const char *flaw_of_mac(const struct mac_addr *mac)
{
	return mac_equal(mac, &(struct mac_addr){0}) ? "no station has it; use a real one" : NULL;
}

static const char *flaw_of_neighbor(const struct object *port, const struct ip_addr *address)
{
	const struct port_value *value = port->value;
	struct ip_prefix host = ip_host(address);
	bool is_own = prefix_is_address(table_find(vrf_routes(value->vrf, address->family), &host));

	FOR_EACH(own, value->addresses, value->address_count)
		is_own |= ip_equal(&own->addr, address);
	if (is_own)
		return "it is this node's own address; use the neighbor's";
	if (address->family == IP6 && value->mtu < MIN_IP6_MTU)
		return "IPv6 needs an MTU of at least 1280 (RFC 8200 5); raise the port's";
	return flaw_on_link(value, address);
}

static void examine_port(const struct inquiry *inquiry, const struct port_spec *port,
			 const struct port_value *value)
{
	if (port->has_mac)
		doubt(inquiry, &port->mac, mac_text(&port->mac).text, "a port's MAC",
		      flaw_of_mac(&port->mac));
	SPEC_EACH(address, port->addresses) {
		const struct port_value alone = {.addresses = (struct ip_prefix *)address,
						 .address_count = 1};
		struct ip_prefix host = ip_host(&address->addr);
		const char *cause = flaw_on_link(&alone, &address->addr);

		if (!address->len)
			cause = "it would put every address on the link; give the subnet's length";
		else if (!cause &&
			 offer_of_rank(table_find(vrf_routes(value->vrf, host.addr.family), &host),
				       RANK_BROADCAST))
			cause = "it is the broadcast address of another subnet; use a host's";
		doubt(inquiry, address, ip_prefix_text(address).text, "a port's address", cause);
		pace_step(inquiry->model->pace);
	}
}

static void examine_neighbor(const struct inquiry *inquiry, const struct neighbor_spec *neighbor,
			     const struct neighbor_value *value)
{
	doubt(inquiry, &neighbor->address, ip_text(&neighbor->address).text, "a neighbor",
	      flaw_of_neighbor(value->port, &neighbor->address));
	doubt(inquiry, &neighbor->mac, mac_text(&neighbor->mac).text, "a neighbor's MAC",
	      flaw_of_mac(&neighbor->mac));
}

/* Where a recursive one leads may change, so `show routes` judges that. */
static void examine_target(const struct inquiry *inquiry, const struct target_spec *target,
			   const struct target_value *value)
{
	for (size_t i = 0; i < SPEC_COUNT(target->hops); i++) {
		const struct hop_spec *hop = &SPEC_ITEMS(target->hops)[i];
		const char *cause = hop->is_recursive || !hop->has_address
					    ? NULL
					    : flaw_of_neighbor(value->hops[i], &hop->address);

		if (hop->is_recursive)
			cause = flaw_of_form(&hop->address);
		if (cause)
			doubt(inquiry, hop, ip_text(&hop->address).text, "a next hop", cause);
	}
}

static void examine(const struct inquiry *inquiry, const void *spec, const void *value)
{
	const struct node_spec *node = spec;
	const struct sid_spec *sid = spec;
	enum kind kind = inquiry->item->kind;

	if (kind == KIND_PORT)
		examine_port(inquiry, spec, value);
	else if (kind == KIND_NEIGHBOR)
		examine_neighbor(inquiry, spec, value);
	else if (kind == KIND_TARGET)
		examine_target(inquiry, spec, value);
	else if (kind == KIND_SID && SPEC_COUNT(sid->via))
		examine_target(inquiry, (const void *)SPEC_ITEMS(sid->via),
			       ((const struct sid_value *)value)->via->value);
	else if (kind == KIND_NODE && node->has_source)
		doubt(inquiry, &node->source, ip_text(&node->source).text, "the source",
		      flaw_of_form(&node->source));
}

void doubts_find(const struct commit *commit, struct faults *doubts)
{
	struct inquiry inquiry = {commit->model, .doubts = doubts};

	if (commit->transaction->mode == MODE_DELETE)
		return;
	STAILQ_FOREACH(inquiry.item, &commit->transaction->items, link) {
		if (inquiry.item->object && inquiry.item->object->value)
			examine(&inquiry, inquiry.item->spec, inquiry.item->object->value);
		pace_step(commit->model->pace);
	}
}
