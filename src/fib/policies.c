/* The ready-made headers of policies, and where they lead. */
#include <netinet/ip6.h>

#include "build.h"

#define MAX_OWN_SIDS CSID_MAX_SEGMENTS

static const uint8_t *destination_of(const struct fib_encap *encap)
{
	return encap->header + offsetof(struct ip6_hdr, ip6_dst);
}

static fib_entry route_to(const struct fib *fib, const uint8_t *destination)
{
	return lpm_lookup(&fib->vrfs[CONFIG_DEFAULT_VRF].routes[IP6], destination);
}

int fib_compare_destinations(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct csid_addr));
}

void fib_reroute_encaps(struct fib *fib, const struct ip_prefix *prefix)
{
	for (GTreeNode *node = g_tree_lower_bound(fib->encaps, prefix->addr.bytes); node;
	     node = g_tree_node_next(node)) {
		struct ip_addr destination = ip_from(IP6, g_tree_node_key(node));

		if (!ip_covers(prefix, &destination))
			return;
		for (struct fib_encap *encap = g_tree_node_value(node); encap;
		     encap = encap->sibling)
			SHARED_STORE(encap->then, route_to(fib, destination.bytes));
	}
}

static fib_entry encap_entry(struct fib *fib, const struct config_list *list, bool reduced,
			     uint32_t counter)
{
	size_t srh_size = csid_srh_size(list->entry_count, reduced);
	struct fib_encap *encap =
		pool_alloc(fib->pool, sizeof(*encap) + IP6_HEADER_SIZE + srh_size);
	struct ip6_hdr ip = {.ip6_nxt = IPPROTO_ROUTING, .ip6_hlim = fib->config->node.hop_limit};
	struct csid_list entries = {.count = list->entry_count};
	struct csid_srh_buffer srh;
	struct csid_packet packet;

	memcpy(entries.entries, list->entries, list->entry_count * sizeof(*list->entries));
	csid_start(&entries, reduced, &srh, &packet);
	memcpy(&ip.ip6_src, fib->config->node.source.bytes, sizeof(ip.ip6_src));
	memcpy(&ip.ip6_dst, &packet.destination, sizeof(ip.ip6_dst));
	memcpy(encap->header, &ip, sizeof(ip));
	memcpy(encap->header + sizeof(ip), &srh, srh_size);
	encap->size = sizeof(ip) + srh_size;
	encap->counter = counter;
	encap->list = list;
	encap->then = route_to(fib, destination_of(encap));
	encap->sibling = g_tree_lookup(fib->encaps, destination_of(encap));
	g_tree_insert(fib->encaps, (void *)destination_of(encap), encap);
	return (fib_entry)encap + FIB_ENCAP;
}

fib_entry fib_policy_entry(struct fib *fib, uint32_t index, bool reduced)
{
	const struct config_policy *policy = &fib->config->policies[index];
	fib_entry *entry = &fib->policies[index][reduced];
	struct fib_path paths[CONFIG_MAX_PATHS];
	unsigned count = 0;

	if (*entry)
		return *entry;
	FOR_EACH(list, policy->lists, policy->list_count)
		paths[count++] = (struct fib_path){
			encap_entry(fib, list, reduced, fib_policy_counter(fib, index)),
			list->weight};
	*entry = fib_paths_entry(fib, paths, count, count, 1);
	return *entry;
}

fib_entry fib_headend_entry(struct fib *fib, uint32_t policy)
{
	return fib_policy_entry(fib, policy, fib->config->policies[policy].reduced);
}

const struct config_policy *fib_encap_policy(const struct fib *fib, const struct fib_encap *encap)
{
	return &fib->config->policies[encap->counter - fib_policy_counter(fib, 0)];
}

struct csid_packet fib_encap_packet(const struct fib_encap *encap, struct csid_srh_buffer *srh)
{
	struct csid_packet packet = {.srh = encap->size > IP6_HEADER_SIZE ? &srh->header : NULL};

	memcpy(&packet.destination, destination_of(encap), sizeof(packet.destination));
	memcpy(srh, encap->header + IP6_HEADER_SIZE, encap->size - IP6_HEADER_SIZE);
	return packet;
}

fib_entry fib_follow(const struct fib_encap *encap)
{
	struct csid_srh_buffer srh;
	struct csid_packet packet = fib_encap_packet(encap, &srh);
	fib_entry entry = encap->then;

	for (unsigned steps = 0; steps < MAX_OWN_SIDS; steps++) {
		entry = lpm_resolve(entry, packet.destination.bytes);
		if (fib_kind(entry) != FIB_SID)
			return entry;

		const struct fib_sid *sid = fib_object(entry, FIB_SID);

		if (csid_step(&sid->config->sid, &packet) > CSID_FORWARD_POP)
			return entry;
		entry = *sid->then;
	}
	return FIB_DISCARD;
}
