#include "quote.h"

#include "datapath/common/header_chain.h"

#define MOST_LISTS_TRIED 1024

enum match {
	MATCH_NONE,
	MATCH_POLICY,   /* the VRF steers this destination into some policy */
	MATCH_ULTIMATE, /* and that policy ends at the quoted packet's ultimate destination */
	MATCH_PATH,     /* and it passes through the quoted destination */
};

struct walk {
	const struct quote *quote;
	bool has_met_quote;
};

struct search {
	const struct quote *quote;
	list_visitor *visit;
	void *context;
	unsigned groups_left;
};

/*
 * Whether a list's packet is in the state that was quoted. The two SRHs may differ by the entry
 * that a reduced SRH lacks.
 */
static bool is_as_quoted(const struct quote *quote, const struct csid_packet *packet)
{
	const struct csid_srh *one = quote->srh, *other = packet->srh;

	return memcmp(quote->outer->dst, &packet->destination, sizeof(packet->destination)) == 0 &&
	       (!one || !other ||
		(one->segments_left == other->segments_left &&
		 memcmp(one + 1, other + 1, MIN(one->hdr_ext_len, other->hdr_ext_len) * 8UL) == 0));
}

static bool resolve(void *context, const struct csid_packet *packet, struct csid_sid *sid)
{
	struct walk *walk = context;

	walk->has_met_quote |= is_as_quoted(walk->quote, packet);
	return fib_structure(walk->quote->fib, &packet->destination, sid);
}

/* Follows the quoted packet's segments to their end (RFC 9800 9.4). */
static struct csid_addr ultimate_destination(const struct quote *quote)
{
	struct csid_srh_buffer srh;
	struct csid_packet packet = {0};

	memcpy(&packet.destination, quote->outer->dst, sizeof(packet.destination));
	if (quote->srh)
		packet.srh = memcpy(&srh, quote->srh, extension_size(quote->srh));
	csid_walk(&packet, resolve, &(struct walk){quote});
	return packet.destination;
}

static void find_inner(struct quote *quote, const uint8_t *bytes, unsigned len)
{
	struct chain chain = chain_start(quote->outer);
	bool is_whole = chain_skip_all(bytes, len, &chain),
	     is_ip4 = chain.next_header == IPPROTO_IPIP;

	if (is_whole && (is_ip4 || chain.next_header == IPPROTO_IPV6) &&
	    len - chain.at >= (is_ip4 ? IP4_SIZE : IP6_SIZE) &&
	    bytes[chain.at] >> 4 == (is_ip4 ? 4 : 6))
		quote->inner = (struct packet){.data = (uint8_t *)bytes + chain.at,
					       .len = len - chain.at,
					       .payload = is_ip4 ? PAYLOAD_IP4 : PAYLOAD_IP6};
}

/*
 * Whether a pushed header with this source can be ours. A route may have a source other than the
 * node's.
 */
static bool is_own_source(const struct fib_tables *fib, const uint8_t *source)
{
	fib_entry entry = lpm_lookup(&fib->default_vrf->routes[IP6], source);

	return memcmp(source, SHARED_LOAD(fib->settings)->source.bytes, sizeof(struct csid_addr)) ==
		       0 ||
	       entry == FIB_LOCAL || entry == FIB_ENTROPY_SOURCE || fib_kind(entry) == FIB_SID;
}

bool quote_read(struct quote *quote, const struct fib_tables *fib, const uint8_t *bytes,
		unsigned len)
{
	*quote = (struct quote){fib, (const struct ip6_header *)bytes, .pushed = IP6_SIZE};
	if (len < IP6_SIZE || !is_own_source(fib, quote->outer->src))
		return false;
	if (quote->outer->next_header == IPPROTO_ROUTING) {
		quote->srh = (const struct csid_srh *)(quote->outer + 1);
		if (!chain_fits(bytes, len, IP6_SIZE) ||
		    extension_size(quote->srh) > sizeof(struct csid_srh_buffer))
			return false;
		quote->pushed += extension_size(quote->srh);
	}
	quote->ultimate = ultimate_destination(quote);
	find_inner(quote, bytes, len);
	return true;
}

static bool could_have_source(const struct fib_encap *encap, const uint8_t *source)
{
	u128 own = bits_load(encap->header + offsetof(struct ip6_header, src));

	return (own ^ bits_load(source)) >> fib_header_options(encap)->entropy_bits == 0;
}

static enum match match_list(const struct search *search, struct fib_list_info *list)
{
	struct walk walk = {search->quote};
	struct csid_srh_buffer srh;

	if (!could_have_source(low_pointer(list->encap), search->quote->outer->src))
		return MATCH_NONE;
	if (list->inserts ||
	    memcmp(&list->ultimate, &search->quote->ultimate, sizeof(list->ultimate)) != 0)
		return MATCH_POLICY;

	struct csid_packet packet = fib_encap_packet(low_pointer(list->encap), &srh);

	csid_walk(&packet, resolve, &walk);
	if (!walk.has_met_quote)
		return MATCH_ULTIMATE;
	search->visit(search->context, list);
	return MATCH_PATH;
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by `groups_left`
static enum match match_entry(struct search *search, fib_entry entry)
{
	enum match best = MATCH_NONE;

	if (fib_kind(entry) == FIB_ENCAP)
		entry = fib_current(entry);
	if (fib_kind(entry) == FIB_ENCAP)
		return match_list(
			search,
			low_pointer(
				((const struct fib_encap *)fib_pointer(entry, FIB_ENCAP))->info));
	if (fib_kind(entry) == FIB_GROUP && search->groups_left) {
		const struct fib_group *group = fib_pointer(entry, FIB_GROUP);

		search->groups_left--;
		for (unsigned i = 0; i < group->count; i++) {
			enum match match =
				match_entry(search, fib_group_word(group, group->first_word + i));

			best = MAX(best, match);
		}
	}
	return best;
}

static enum match search_routes(struct search *search, const struct fib_vrf **found)
{
	const struct packet *inner = &search->quote->inner;
	struct ip_addr source = packet_source(inner), destination = packet_destination(inner);
	enum match best = MATCH_NONE;

	for (const struct fib_vrf *vrf = SHARED_LOAD(search->quote->fib->vrfs); vrf;
	     vrf = SHARED_LOAD(vrf->next)) {
		const struct lpm *table = &vrf->routes[source.family];

		if (!SHARED_LOAD(vrf->steers) || lpm_lookup(table, source.bytes) == FIB_NO_ROUTE)
			continue;
		search->groups_left = FIB_MAX_CHOICES;

		enum match match =
			match_entry(search, fib_resolved_match(table, destination.bytes));

		if (match >= best)
			*found = match > best ? vrf : NULL;
		best = MAX(best, match);
	}
	return best;
}

/*
 * Searches the lists of named policies, for a packet that a port or a SID steered. Returns whether
 * it was a SID: a binding SID, or one with a repair policy. Such a packet came from the default
 * VRF.
 */
static bool search_named(const struct search *search)
{
	const struct quote *quote = search->quote;
	fib_entry first = lpm_lookup(&quote->fib->list_ends, quote->ultimate.bytes);
	struct fib_list_info *list = first == FIB_NO_ROUTE ? NULL : fib_pointer(first, 0);
	bool is_in_transit = quote->inner.len && quote->inner.payload == PAYLOAD_IP6 &&
			     touches_domain(quote->fib, packet_ip6(&quote->inner));
	bool is_from_sid = false;

	for (unsigned tried = 0; list && tried < MOST_LISTS_TRIED;
	     tried++, list = low_pointer(SHARED_LOAD(list->next)))
		if (match_list(search, list) == MATCH_PATH)
			is_from_sid |= list->is_binding || is_in_transit;
	return is_from_sid;
}

const struct fib_vrf *quote_trace_back(const struct quote *quote, list_visitor *visit,
				       void *context)
{
	struct search search = {quote, visit, context};
	const struct fib_vrf *vrf = NULL;

	if (quote->inner.len && search_routes(&search, &vrf) == MATCH_PATH)
		return vrf;
	return search_named(&search) ? quote->fib->default_vrf : vrf;
}
