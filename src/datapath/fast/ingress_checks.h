/*
 * The fast path's ingress checks, for ports that have any: the edge of the SR domain, uRPF and the
 * ACL.
 */
#pragma once

#include "datapath/common/acl.h"
#include "datapath/common/urpf.h"
#include "ip_input.h"
#include "lookup.h"

/*
 * Runs before IP input. It leaves to the slow path the packets that an edge port must drop, that
 * need their HMAC verified, or that may be Neighbor Discovery, which is exempt from uRPF and the
 * ACL.
 */
static NOINLINE void check_edge_and_hmac(struct burst *b, packet_mask packets)
{
	FOR_EACH_PACKET(i, packets) {
		const struct fib_interface *port = burst_ingress(b, i);
		const struct ip6_header *ip = (const void *)(b->frame[i] + ETHER_SIZE);
		bool is_plain = has_ports(ip->next_header),
		     is_tunnel = ip->next_header == IPPROTO_IPIP || ip->next_header == IPPROTO_IPV6;

		if (((port->edge || port->requires_hmac) && touches_domain(b->fib, ip)) ||
		    (!is_plain && !is_tunnel &&
		     (port->requires_hmac || ((port->filter || port->verifies_source) &&
					      ip->next_header != IPPROTO_ROUTING))))
			to_slow_path_unparsed(b, mask_of(i));
	}
}

/*
 * The keys and results of each packet's lookups in the ACL's fields. The destination's key is the
 * burst's own.
 */
struct ingress_lookups {
	lookup_key sources[DATAPATH_BURST];
	lookup_key ports[ENDS][DATAPATH_BURST];
	uint32_t found[FIELDS][DATAPATH_BURST];
	const struct fib_interface *port[DATAPATH_BURST];
	packet_mask portless;
} __attribute__((aligned(64)));

ALWAYS_INLINE enum ip_family family_of(const struct burst *b, size_t i)
{
	return mask_has(b->ip4, i) ? IP4 : IP6;
}

ALWAYS_INLINE void look_up_field(uint32_t *entries, lookup_key *keys, packet_mask packets)
{
	packets &= mask_having(entries, LPM_NODE);
	if (packets)
		lookup(entries, keys, packets);
}

/* `verdict` is a constant entry that names the reason for the drop. */
ALWAYS_INLINE void drop_in_slow_path(struct burst *b, size_t i, fib_entry verdict)
{
	b->next[i] = verdict;
	to_slow_path(b, i);
}

ALWAYS_INLINE void check_urpf(struct burst *b, struct ingress_lookups *in, packet_mask packets)
{
	uint32_t *routes = in->found[0];

	values_copy(routes, b->next);
	look_up_field(routes, in->sources, packets);
	FOR_EACH_PACKET(i, packets)
		if (UNLIKELY(!urpf_passes(in->port[i], family_of(b, i), b->frame[i] + ETHER_SIZE,
					  routes[i])))
			drop_in_slow_path(b, i, FIB_UNVERIFIED);
}

ALWAYS_INLINE void read_fields(packet_mask packets, enum density density, struct burst *b,
			       struct ingress_lookups *in, enum ip_family family)
{
	FOR_EACH_PACKET_AS(i, packets, density) {
		const struct classifier *classifier =
			&((const struct fib_filter *)low_pointer(in->port[i]->filter))->classifier;
		const uint8_t *ip = b->frame[i] + ETHER_SIZE;
		struct transport transport =
			acl_transport(b->dp, in->port[i], family, ip, b->len[i] - ETHER_SIZE);

		if (UNLIKELY(!transport.has_ports)) {
			in->portless |= mask_of(i);
			if (transport.is_hidden)
				drop_in_slow_path(b, i, FIB_UNINSPECTABLE);
		}
		for (enum end end = 0; end < ENDS; end++) {
			acl_port_key(in->ports[end][i], transport, end);
			in->found[FIELD_ADDRESSES + end][i] =
				classifier->addresses[end][family].root;
			in->found[FIELD_PORTS + end][i] = classifier->ports[end].root;
		}
		in->found[FIELD_PROTOCOL][i] = classifier->protocols[transport.protocol];
		in->found[FIELD_DSCP][i] = classifier->dscps[dscp_of(family, ip)];
	}
}

/*
 * Finds each packet's first matching rule. It tries one word of rules for every packet in each
 * round, since a loop for each packet would be mispredicted.
 */
ALWAYS_INLINE void find_rules(packet_mask packets, enum density density,
			      const struct ingress_lookups *in, uint32_t *rules)
{
	uint64_t summaries[DATAPATH_BURST];

	FOR_EACH_PACKET_AS(i, packets, density)
		summaries[i] = classifier_summary(&in->found[0][i], DATAPATH_BURST);
	while (packets)
		FOR_EACH_PACKET(i, packets)
			packets ^= (packet_mask)classifier_try(&in->found[0][i], DATAPATH_BURST,
							       &summaries[i], &rules[i])
				   << i;
}

ALWAYS_INLINE void apply_acls(struct burst *b, struct ingress_lookups *in, packet_mask packets)
{
	uint32_t rules[DATAPATH_BURST];

	in->portless = 0;
	DENSE_OR_SPARSE(read_fields, packets & b->ip4, b, in, IP4);
	read_fields(packets & ~b->ip4, SPARSE, b, in, IP6);
	packets &= b->active;
	look_up_field(in->found[FIELD_ADDRESSES + END_SOURCE], in->sources, packets);
	look_up_field(in->found[FIELD_ADDRESSES + END_DESTINATION], b->key, packets);
	for (enum end end = 0; end < ENDS; end++)
		look_up_field(in->found[FIELD_PORTS + end], in->ports[end], packets);
	DENSE_OR_SPARSE(find_rules, packets, in, rules);
	FOR_EACH_PACKET(i, packets) {
		const struct fib_filter *filter = low_pointer(in->port[i]->filter);

		if (rules[i] != filter->rule_count)
			__builtin_prefetch(acl_policer(in->port[i], &filter->rules[rules[i]]), 1);
	}
	FOR_EACH_PACKET(i, packets) {
		const struct fib_filter *filter = low_pointer(in->port[i]->filter);
		fib_entry instead =
			rules[i] == filter->rule_count
				? 0
				: acl_apply_rule(b->dp, in->port[i], &filter->rules[rules[i]],
						 !mask_has(in->portless, i), family_of(b, i),
						 b->frame[i] + ETHER_SIZE, b->len[i] - ETHER_SIZE);

		b->next[i] = instead ?: b->next[i];
	}
}

/* Runs after IP input, while each packet's `next` is still the root of its VRF. */
static NOINLINE void check_urpf_and_acl(struct burst *b, packet_mask packets)
{
	struct ingress_lookups in;
	packet_mask verified = 0, filtered = 0;

	FOR_EACH_PACKET(i, packets) {
		const struct fib_interface *port = in.port[i] = burst_ingress(b, i);

		verified |= (packet_mask)port->verifies_source << i;
		filtered |= (packet_mask)(port->filter != 0) << i;
		vec_store(
			in.sources[i],
			vec_load(b->frame[i] + (mask_has(b->ip4, i) ? IP4_AT(src) : IP6_AT(src))));
	}
	if (verified)
		check_urpf(b, &in, verified);
	if (filtered & b->active)
		apply_acls(b, &in, filtered & b->active);
}
