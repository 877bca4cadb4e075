/*
 * Applies a port's filter (an ACL) to a packet: reads the fields that rules match, and does a
 * rule's actions.
 */
#pragma once

#include "fib/acl.h"
#include "header_chain.h"
#include "instance.h"
#include "rewrite.h"

/* The transport header, as far as rules match on it. */
struct transport {
	uint32_t ports; /* source and destination, in network order */
	uint8_t protocol;
	bool has_ports;
	bool is_hidden; /* not even the protocol can be told */
};

/*
 * Finds the transport header of a fragment, behind extension headers, or in a packet that is cut
 * short.
 */
struct transport acl_search_transport(struct datapath *dp, const struct fib_interface *port,
				      enum ip_family family, const uint8_t *ip, unsigned len);

/* Finds the transport header of any IP packet of `len` bytes. */
ALWAYS_INLINE struct transport acl_transport(struct datapath *dp, const struct fib_interface *port,
					     enum ip_family family, const uint8_t *ip, unsigned len)
{
	const struct ip4_header *ip4 = (const void *)ip;
	uint8_t protocol =
		family == IP4 ? ip4->protocol : ((const struct ip6_header *)ip)->next_header;
	unsigned at = family == IP4 ? ip4_header_size(ip4) : IP6_SIZE;

	if (LIKELY(has_ports(protocol) && at + 4 <= len &&
		   (family == IP6 ||
		    !(ip4->fragment & htobe16(IP4_MORE_FRAGMENTS | IP4_OFFSET_MASK)))))
		return (struct transport){load32(ip + at), protocol, true};
	return acl_search_transport(dp, port, family, ip, len);
}

/* Writes the source or destination port as a key for the classifier's trie. */
ALWAYS_INLINE void acl_port_key(uint8_t *key, struct transport transport, enum end end)
{
	uint32_t port = be16toh(transport.ports >> 16 * end),
		 word = htobe32(transport.has_ports ? CLASSIFIER_PORT(port) : 0);

	memcpy(key, &word, sizeof(word));
}

/* Rewrites the DSCP, and keeps the ECN bits and the IPv4 checksum right. */
void acl_set_dscp(enum ip_family family, uint8_t *ip, unsigned dscp);

ALWAYS_INLINE struct fib_policer *acl_policer(const struct fib_interface *port,
					      const struct fib_rule *rule)
{
	return low_pointer(port->policers + rule->policer * sizeof(struct fib_policer));
}

/*
 * Charges a packet to a policer, unless it is over the rate. All workers share the bucket, so the
 * rate holds however the packets are spread over them.
 */
ALWAYS_INLINE bool policer_allows(const struct datapath *dp, struct fib_policer *policer,
				  const struct fib_rule *rule, unsigned len)
{
	uint64_t now = dp->now << POLICER_TICK_BITS,
		 cost = len * rule->byte_cost >> POLICER_COST_BITS,
		 seen = __atomic_load_n(&policer->full_at, __ATOMIC_RELAXED), backlog;

	do {
		/*
		 * If the bucket is full already, the difference wraps round to an impossibly long
		 * backlog.
		 */
		backlog = seen && seen - now < 2 * POLICER_LONGEST_BACKLOG ? seen - now : 0;
		if (backlog + cost > MAX(rule->depth, cost))
			return false;
		if (dp->fib->has_one_worker) {
			policer->full_at = now + backlog + cost;
			return true;
		}
	} while (!__atomic_compare_exchange_n(&policer->full_at, &seen, now + backlog + cost, true,
					      __ATOMIC_RELAXED, __ATOMIC_RELAXED));
	return true;
}

/*
 * Counts, polices and marks a packet as a rule says. Returns a drop or a policy for it, or 0 to
 * route it as usual.
 */
ALWAYS_INLINE fib_entry acl_apply_rule(struct datapath *dp, const struct fib_interface *port,
				       const struct fib_rule *rule, bool shows_ports,
				       enum ip_family family, uint8_t *ip, unsigned len)
{
	if (UNLIKELY(!shows_ports) && rule->has_ports)
		return FIB_UNINSPECTABLE;
	counter_add(&dp->counters[rule->counter], 1, len);
	if (rule->policed_counter && !policer_allows(dp, acl_policer(port, rule), rule, len)) {
		counter_add(&dp->counters[rule->policed_counter], 1, len);
		return FIB_POLICED;
	}
	if (rule->sets_dscp)
		acl_set_dscp(family, ip, rule->new_dscp);
	return fib_kind(rule->verdict) == FIB_ENCAP && fib_policy_is_absent(rule->verdict)
		       ? 0
		       : rule->verdict;
}
