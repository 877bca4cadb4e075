#include "relay.h"

#include "datapath/ip/chain.h"
#include "icmp.h"
#include "model/kinds/structure.h"

#define RELAY_BURST 50

enum match {
	MATCH_NONE,
	MATCH_POLICY,   /* the VRF steers this destination into some policy */
	MATCH_ULTIMATE, /* and that policy ends where the quoted packet was going */
};

// NOLINTNEXTLINE(misc-no-recursion): bounded by `budget`
static enum match match_entry(fib_entry entry, const struct csid_addr *ultimate, unsigned *budget)
{
	enum match best = MATCH_NONE;

	if (fib_kind(entry) == FIB_ENCAP)
		entry = fib_current(entry);
	if (fib_kind(entry) == FIB_ENCAP)
		return memcmp(&fib_policy_notes(entry)->ultimate, ultimate, sizeof(*ultimate))
			       ? MATCH_POLICY
			       : MATCH_ULTIMATE;
	if (fib_kind(entry) == FIB_GROUP && *budget) {
		const struct fib_group *group = fib_object(entry, FIB_GROUP);

		--*budget;
		for (unsigned i = 0; i < group->count; i++) {
			enum match match = match_entry(fib_group_word(group, group->first_word + i),
						       ultimate, budget);

			best = MAX(best, match);
		}
	}
	return best;
}

static const struct csid_sid *structure_in(const struct lpm *table, const struct csid_addr *address)
{
	fib_entry entry = lpm_lookup(table, address->bytes);

	return entry == FIB_NO_ROUTE ? NULL : fib_object(entry, 0);
}

static bool resolve(void *tables, const struct csid_packet *packet, struct csid_sid *sid)
{
	const struct fib_tables *fib = tables;
	const struct csid_addr *destination = &packet->destination;

	return structure_infer(structure_in(&fib->structures, destination),
			       structure_in(&fib->locators, destination), destination, sid);
}

/* RFC 9800 9.4. The quoted headers are known to be whole. */
static struct csid_addr ultimate_destination(const struct fib_tables *fib,
					     const struct ip6_header *outer)
{
	struct csid_srh_buffer srh;
	struct csid_packet packet = {0};

	memcpy(&packet.destination, outer->dst, sizeof(outer->dst));
	if (outer->next_header == IPPROTO_ROUTING && extension_size(outer + 1) <= sizeof(srh))
		packet.srh = memcpy(&srh, outer + 1, extension_size(outer + 1));
	csid_walk(&packet, resolve, (void *)fib);
	return packet.destination;
}

/* The one VRF that would have sent `inner` there; NULL if none or several would. */
static const struct fib_vrf *find_vrf(const struct packet *inner, const struct csid_addr *ultimate)
{
	const struct fib_tables *fib = inner->dp->fib;
	struct ip_addr source = packet_source(inner), destination = packet_destination(inner);
	const struct fib_vrf *found = NULL;
	enum match best = MATCH_NONE;

	for (const struct fib_vrf *vrf = SHARED_LOAD(fib->vrfs); vrf;
	     vrf = SHARED_LOAD(vrf->next)) {
		const struct lpm *table = &vrf->routes[source.family];

		if (!SHARED_LOAD(vrf->steers) || lpm_lookup(table, source.bytes) == FIB_NO_ROUTE)
			continue;

		enum match match = match_entry(fib_resolved_match(table, destination.bytes),
					       ultimate, &(unsigned){FIB_MAX_CHOICES});

		if (match > best)
			found = vrf;
		else if (match == best)
			found = NULL;
		best = MAX(best, match);
	}
	return found;
}

static bool find_inner(struct packet *inner, const struct ip6_header *outer, unsigned len)
{
	struct chain chain = chain_start(outer);

	if (!chain_skip_all((const uint8_t *)outer, len, &chain))
		return false;
	inner->data = (uint8_t *)outer + chain.at;
	inner->len = len - chain.at;
	inner->payload = chain.next_header == IPPROTO_IPIP ? PAYLOAD_IP4 : PAYLOAD_IP6;
	if (chain.next_header == IPPROTO_IPIP)
		return inner->len >= IP4_SIZE && inner->data[0] >> 4 == 4;
	return chain.next_header == IPPROTO_IPV6 && inner->len >= IP6_SIZE &&
	       inner->data[0] >> 4 == 6;
}

/* RFC 2473 8.2 and 8.3 */
static void report_too_big(const struct packet *inner, uint32_t mtu, unsigned added)
{
	mtu = MIN(mtu, UINT16_MAX);
	mtu = mtu > added ? mtu - added : 0;
	if (inner->payload == PAYLOAD_IP6)
		icmp_report(inner, ERROR_TOO_BIG, MAX(mtu, IP6_MIN_MTU));
	else if (packet_ip4(inner)->fragment & htobe16(IP4_DONT_FRAGMENT))
		icmp_report(inner, ERROR_TOO_BIG, MAX(mtu, IP4_MIN_MTU));
}

bool relay_error(const struct packet *pkt, const struct icmp_header *error, unsigned len)
{
	struct datapath *dp = pkt->dp;
	const struct fib_settings *node = SHARED_LOAD(dp->fib->settings);
	const struct ip6_header *outer = (const void *)(error + 1);
	struct packet inner = {.dp = dp, .level = pkt->level, .story = pkt->story};

	/* Our headers travel in the default VRF and inside the domain; all else would be forged. */
	if (pkt->vrf != dp->fib->default_vrf || (pkt->ingress && pkt->ingress->edge) ||
	    len < ICMP_SIZE + IP6_SIZE || memcmp(outer->src, node->source.bytes, 16) != 0 ||
	    !find_inner(&inner, outer, len - ICMP_SIZE) ||
	    !rate_allows(&dp->relays_paid_until, dp->now, node->icmp_rate, RELAY_BURST))
		return false;

	struct csid_addr ultimate = ultimate_destination(dp->fib, outer);

	inner.vrf = find_vrf(&inner, &ultimate);
	if (!inner.vrf)
		return false;
	NOTE(pkt, "an error about a packet on its way to %s", ip6_text(&ultimate).text);
	if (error->type == ICMP6_TOO_BIG)
		report_too_big(&inner, be32toh(error->word), inner.data - (const uint8_t *)outer);
	else
		icmp_report(&inner, ERROR_NO_HOST, 0);
	return true;
}
