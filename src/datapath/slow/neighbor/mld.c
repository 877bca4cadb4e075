#include "mld.h"

#include "datapath/slow/ip/icmp.h"

#define MODE_IS_EXCLUDE 2
#define CHANGE_TO_EXCLUDE 4
#define QUERY_SIZE (ICMP_SIZE + 16)
#define MLD2_QUERY_SIZE (QUERY_SIZE + 4)
/* A querier may ask every VLAN at once. */
#define ANSWER_RATE 4096
#define ANSWER_BURST 16384

struct WIRE record {
	uint8_t type;
	uint8_t nothing[3]; /* no auxiliary data, and no sources */
	uint8_t group[16];
};

struct groups {
	unsigned count;
	struct ip_addr items[2 * ANNOUNCED_AT_ONCE];
};

/*
 * Adds the solicited-node group of an address, if that is the `wanted` group or `wanted` is NULL.
 */
static void add_group(struct groups *groups, const struct ip_addr *address,
		      const struct ip_addr *wanted)
{
	struct ip_addr group = ip_solicited_node(address);

	FOR_EACH(known, groups->items, groups->count)
		if (ip_equal(known, &group))
			return;
	if (!wanted || ip_equal(wanted, &group))
		groups->items[groups->count++] = group;
}

/* Finds the groups of the interface's addresses, and of their subnets' anycast addresses. */
static void find_groups(struct groups *groups, const struct fib_interface *interface,
			unsigned first, const struct ip_addr *wanted)
{
	groups->count = 0;
	for (unsigned i = first; i < first + ANNOUNCED_AT_ONCE && i <= interface->address_count;
	     i++) {
		struct ip_prefix own = i < interface->address_count
					       ? interface->addresses[i]
					       : (struct ip_prefix){interface->link_local, 64};
		struct ip_prefix subnet = ip_network(&own.addr, own.len);

		if (own.addr.family != IP6 || interface->mtu < IP6_MIN_MTU)
			continue;
		add_group(groups, &own.addr, wanted);
		if (ip_has_anycast(&own))
			add_group(groups, &subnet.addr, wanted);
	}
}

/*
 * Sends an MLD message from the link-local address, with a hop limit of 1 and Router Alert
 * (RFC 3810 5).
 */
static void send_message(struct packet *pkt, const struct fib_interface *interface,
			 const struct ip_addr *to)
{
	static const uint8_t router_alert[8] = {IPPROTO_ICMPV6, 0, 5, 2, 0, 0, 1, 0};
	struct mac_addr mac = mac_of_group(to);

	icmp_wrap(pkt, &interface->link_local, to, 1);

	struct ip6_header ip = *packet_ip6(pkt);

	ip.next_header = IPPROTO_HOPOPTS;
	ip.payload_len = htobe16(be16toh(ip.payload_len) + sizeof(router_alert));
	memcpy(packet_push(pkt, sizeof(router_alert)), &ip, IP6_SIZE);
	memcpy(pkt->data + IP6_SIZE, router_alert, sizeof(router_alert));
	pkt->is_control = true;
	packet_transmit_to(pkt, interface, &mac, htobe16(ETHER_IP6));
}

/* Sends MLDv2 reports (RFC 3810 5.2). */
static void send_records(struct datapath *dp, const struct packet *cause,
			 const struct fib_interface *interface, const struct groups *groups)
{
	static const struct ip_addr all_mld2_routers = {{0xff, 0x02, [15] = 0x16}, IP6};

	for (unsigned first = 0; first < groups->count; first += ANNOUNCED_AT_ONCE) {
		unsigned count = MIN(groups->count - first, ANNOUNCED_AT_ONCE);
		struct packet pkt;

		if (!packet_create(&pkt, dp, cause, PAYLOAD_IP6,
				   ICMP_SIZE + count * sizeof(struct record)))
			return;

		struct record *records = (struct record *)(pkt.data + ICMP_SIZE);

		*(struct icmp_header *)pkt.data =
			(struct icmp_header){.type = ICMP6_MLD2_REPORT, .word = htobe32(count)};
		for (unsigned i = 0; i < count; i++) {
			records[i] = (struct record){cause ? MODE_IS_EXCLUDE : CHANGE_TO_EXCLUDE};
			memcpy(records[i].group, groups->items[first + i].bytes, 16);
		}
		send_message(&pkt, interface, &all_mld2_routers);
	}
}

/* Sends MLDv1 reports, one for each group (RFC 2710 3). */
static void send_old_reports(const struct packet *query, const struct groups *groups)
{
	FOR_EACH(group, groups->items, groups->count) {
		struct packet pkt;

		if (!packet_create(&pkt, query->dp, query, PAYLOAD_IP6, QUERY_SIZE))
			return;
		*(struct icmp_header *)pkt.data = (struct icmp_header){.type = ICMP6_MLD1_REPORT};
		memcpy(pkt.data + ICMP_SIZE, group->bytes, sizeof(group->bytes));
		send_message(&pkt, query->ingress, group);
	}
}

void mld_report(struct datapath *dp, const struct fib_interface *interface, unsigned first)
{
	struct groups groups;

	find_groups(&groups, interface, first, NULL);
	send_records(dp, NULL, interface, &groups);
}

/*
 * A query's length tells its version (RFC 3810 8.1). The answer is sent at once, with no random
 * delay.
 */
bool mld_answer(const struct packet *query, unsigned at)
{
	struct datapath *dp = query->dp;
	struct ip_addr querier = packet_source(query);
	unsigned size = query->len - at;
	struct groups groups;

	if ((size != QUERY_SIZE && size < MLD2_QUERY_SIZE) || !ip_is_link_local(&querier) ||
	    packet_ip6(query)->hop_limit != 1)
		return false;

	struct ip_addr wanted = ip_from(IP6, query->data + at + ICMP_SIZE);

	TRACE_LINE(query, "MLD query");
	for (unsigned first = 0;
	     first <= query->ingress->address_count &&
	     token_bucket_take(&dp->mld_reports_full_at, dp->now, ANSWER_RATE, ANSWER_BURST);
	     first += ANNOUNCED_AT_ONCE) {
		find_groups(&groups, query->ingress, first,
			    bits_load(wanted.bytes) ? &wanted : NULL);
		if (size == QUERY_SIZE)
			send_old_reports(query, &groups);
		else
			send_records(dp, query, query->ingress, &groups);
	}
	return true;
}
