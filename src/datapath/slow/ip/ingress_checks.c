#include "ingress_checks.h"

#include "datapath/common/acl.h"
#include "datapath/common/urpf.h"
#include "datapath/slow/srv6/hmac_check.h"

/*
 * Whether a packet is Neighbor Discovery or an MLD query. Like ARP these are never filtered, since
 * the link would stop working.
 */
static bool is_link_maintenance(const struct packet *pkt, bool is_for_this_link)
{
	struct ip_addr to = packet_destination(pkt);
	struct chain chain = chain_start(packet_ip6(pkt));

	if (to.family != IP6 || chain.next_header == IPPROTO_ROUTING ||
	    !(is_for_this_link || fib_has_address(pkt->ingress, &to)) ||
	    !chain_skip_all(pkt->data, pkt->len, &chain) || chain.next_header != IPPROTO_ICMPV6 ||
	    chain.at >= pkt->len)
		return false;

	uint8_t type = pkt->data[chain.at];

	return type == ICMP6_SOLICITATION || type == ICMP6_ADVERTISEMENT || type == ICMP6_MLD_QUERY;
}

static fib_entry apply_acl(struct packet *pkt, const struct fib_filter *filter)
{
	const struct classifier *classifier = &filter->classifier;
	enum ip_family family = packet_family(pkt);
	struct transport transport =
		acl_transport(pkt->dp, pkt->ingress, family, pkt->data, pkt->len);
	struct ip_addr addresses[ENDS] = {packet_source(pkt), packet_destination(pkt)};
	lpm_slot found[FIELDS] = {[FIELD_PROTOCOL] = classifier->protocols[transport.protocol],
				  [FIELD_DSCP] = classifier->dscps[dscp_of(family, pkt->data)]};

	if (transport.is_hidden)
		return FIB_UNINSPECTABLE;
	for (enum end end = 0; end < ENDS; end++) {
		uint8_t key[16] = {0};

		acl_port_key(key, transport, end);
		found[FIELD_ADDRESSES + end] =
			lpm_lookup(&classifier->addresses[end][family], addresses[end].bytes);
		found[FIELD_PORTS + end] = lpm_lookup(&classifier->ports[end], key);
	}

	uint32_t rule;

	for (uint64_t summary = classifier_summary(found, 1);
	     !classifier_try(found, 1, &summary, &rule);)
		;
	if (rule == filter->rule_count) {
		TRACE_LINE(pkt, "filter %s: no rule matches", filter->name);
		return 0;
	}
	TRACE_LINE(pkt, "filter %s: rule %u", filter->name, rule + 1);
	TRACE_STEP(pkt, STEP_FILTERED, .filter = filter->name, .rule = rule + 1);
	return acl_apply_rule(pkt->dp, pkt->ingress, &filter->rules[rule], transport.has_ports,
			      family, pkt->data, pkt->len);
}

bool ingress_checks_pass(struct packet *pkt, bool is_for_this_link, fib_entry *instead)
{
	const struct fib_interface *port = pkt->ingress;
	struct ip_addr source = packet_source(pkt);

	if (port->edge && source.family == IP6 && touches_domain(pkt->dp->fib, packet_ip6(pkt))) {
		packet_drop(pkt, DROP_EDGE);
		return false;
	}
	if (is_link_maintenance(pkt, is_for_this_link))
		return true;
	if (port->requires_hmac && source.family == IP6 && !hmac_check_passes(pkt))
		return false;
	if (port->verifies_source && !is_for_this_link &&
	    !urpf_passes(port, source.family, pkt->data,
			 lpm_lookup(&port->vrf->routes[source.family], source.bytes)))
		*instead = FIB_UNVERIFIED;
	else if (port->filter)
		*instead = apply_acl(pkt, low_pointer(port->filter));
	return true;
}
