#include "header.h"

#include <netinet/ip6.h>

/* An HMAC needs an SRH, so a single entry is not reduced to nothing. */
static bool is_reduced(const struct header_plan *plan, size_t entries)
{
	return plan->reduced && (entries > 1 || !plan->key);
}

size_t header_size(const struct header_plan *plan, const struct compressed_list *list)
{
	size_t entries = list->entry_count + plan->inserts;

	return IP6_HEADER_SIZE + csid_srh_size(entries, is_reduced(plan, entries)) +
	       (plan->key && !plan->inserts ? HMAC_TLV_SIZE : 0);
}

void header_write(const struct header_plan *plan, const struct compressed_list *list, uint8_t *out)
{
	struct ip6_hdr ip = {.ip6_nxt = IPPROTO_ROUTING, .ip6_hlim = plan->hop_limit};
	struct csid_list entries;
	struct csid_srh_buffer srh;
	struct csid_packet packet;

	entries.count = list->entry_count + plan->inserts;
	entries.entries[entries.count - 1] = (struct csid_addr){{0}};
	memcpy(entries.entries, list->entries, list->entry_count * sizeof(*list->entries));
	csid_start(&entries, is_reduced(plan, entries.count), &srh, &packet);
	if (plan->key && !plan->inserts)
		hmac_append(plan->key, plan->source->bytes, &srh.header);
	memcpy(&ip.ip6_src, plan->source->bytes, sizeof(ip.ip6_src));
	memcpy(&ip.ip6_dst, &packet.destination, sizeof(ip.ip6_dst));
	memcpy(out, &ip, sizeof(ip));
	*(struct fib_header_options *)out =
		(struct fib_header_options){header_size(plan, list) > sizeof(ip), plan->sets_dscp,
					    plan->dscp, plan->entropy_bits};
	memcpy(out + sizeof(ip), &srh, header_size(plan, list) - sizeof(ip));
}
