#include "flow_rules.h"

#include <rte_flow.h>

#include "base/protocol.h"

#define LABEL_VALUES_A_QUEUE 16 /* with this many, the queues' shares differ by at most 6% */

enum priority {
	PRIORITY_CONTROL,
	PRIORITY_LABELS
};

/* One sort of control traffic. A field that is zero matches everything. */
static const struct control_match {
	uint16_t ether_type;
	uint8_t protocol;
	uint16_t ports[ENDS];
	struct rte_ether_addr group;
} control_matches[] = {
	{ETHER_ARP},
	{ETHER_IP6, IPPROTO_ICMPV6},
	{ETHER_IP6, IPPROTO_UDP, {0, PORT_BFD}},
	{ETHER_IP4, IPPROTO_UDP, {0, PORT_BFD}},
	{ETHER_IP6, IPPROTO_UDP, {0, PORT_BFD_MULTIHOP}},
	{ETHER_IP4, IPPROTO_UDP, {0, PORT_BFD_MULTIHOP}},
	{ETHER_IP6, IPPROTO_UDP, {0, PORT_PROBE_LOOP}},
	{ETHER_IP6, IPPROTO_UDP, {PORT_STAMP, 0}},
	{ETHER_IP6, IPPROTO_TCP, {0, PORT_BGP}},
	{ETHER_IP6, IPPROTO_TCP, {PORT_BGP, 0}},
	{ETHER_IP4, IPPROTO_TCP, {0, PORT_BGP}},
	{ETHER_IP4, IPPROTO_TCP, {PORT_BGP, 0}},
	/* IS-IS: the routers of level 1 and of level 2, and all routers (RFC 5309 4.1) */
	{.group = {{0x01, 0x80, 0xc2, 0, 0, 0x14}}},
	{.group = {{0x01, 0x80, 0xc2, 0, 0, 0x15}}},
	{.group = {{0x09, 0x00, 0x2b, 0, 0, 0x05}}},
};

/* A pattern, with the values and the masks that its items point to. */
struct pattern {
	struct rte_flow_item items[4];
	struct {
		struct rte_flow_item_eth eth;
		struct rte_flow_item_ipv6 ip6;
		struct rte_flow_item_udp udp;
		struct rte_flow_item_tcp tcp;
	} spec, mask;
};

#define PATTERN_ITEM(pattern, type, header) \
	((struct rte_flow_item){RTE_FLOW_ITEM_TYPE_##type, &(pattern)->spec.header, NULL, \
				&(pattern)->mask.header})

static void match_ports(void *spec, void *mask, const uint16_t ports[ENDS])
{
	memcpy(spec, (uint16_t[]){htobe16(ports[0]), htobe16(ports[1])}, ENDS * sizeof(*ports));
	memcpy(mask, (uint16_t[]){ports[0] ? UINT16_MAX : 0, ports[1] ? UINT16_MAX : 0},
	       ENDS * sizeof(*ports));
}

static void match_control(struct pattern *p, const struct control_match *match)
{
	*p = (struct pattern){{{RTE_FLOW_ITEM_TYPE_ETH},
			       {match->ether_type == ETHER_IP6 ? RTE_FLOW_ITEM_TYPE_IPV6
							       : RTE_FLOW_ITEM_TYPE_IPV4}}};
	if (match->protocol == IPPROTO_UDP) {
		match_ports(&p->spec.udp, &p->mask.udp, match->ports);
		p->items[2] = PATTERN_ITEM(p, UDP, udp);
	} else if (match->protocol == IPPROTO_TCP) {
		match_ports(&p->spec.tcp, &p->mask.tcp, match->ports);
		p->items[2] = PATTERN_ITEM(p, TCP, tcp);
	} else if (match->protocol) {
		p->spec.ip6.hdr.proto = match->protocol;
		p->mask.ip6.hdr.proto = UINT8_MAX;
		p->items[1] = PATTERN_ITEM(p, IPV6, ip6);
	} else {
		p->spec.eth.hdr.ether_type = htobe16(match->ether_type);
		p->spec.eth.hdr.dst_addr = match->group;
		if (match->ether_type)
			p->mask.eth.hdr.ether_type = UINT16_MAX;
		else
			memset(&p->mask.eth.hdr.dst_addr, UINT8_MAX, sizeof(match->group));
		p->items[0] = PATTERN_ITEM(p, ETH, eth);
		p->items[1] = (struct rte_flow_item){RTE_FLOW_ITEM_TYPE_END};
	}
}

#define TO_QUEUE(queue) \
	((struct rte_flow_action[]){ \
		{RTE_FLOW_ACTION_TYPE_QUEUE, &(struct rte_flow_action_queue){queue}}, \
		{RTE_FLOW_ACTION_TYPE_END}})

static struct rte_flow *add_rule(const struct device *device, enum priority priority,
				 const struct pattern *pattern, uint16_t queue)
{
	return rte_flow_create(device->id,
			       &(struct rte_flow_attr){.priority = priority, .ingress = true},
			       pattern->items, TO_QUEUE(queue), &(struct rte_flow_error){0});
}

bool flow_rules_can_take_control(const struct device *device)
{
	struct pattern pattern;

	FOR_EACH(match, control_matches, G_N_ELEMENTS(control_matches)) {
		match_control(&pattern, match);
		if (rte_flow_validate(device->id, &(struct rte_flow_attr){.ingress = true},
				      pattern.items, TO_QUEUE(0), &(struct rte_flow_error){0}) == 0)
			return true;
	}
	return false;
}

/* If the device refuses the table, the control queue also gets a share of the other traffic. */
static void limit_rss(const struct device *device, unsigned queues)
{
	struct rte_eth_dev_info info;

	if (rte_eth_dev_info_get(device->id, &info) != 0 || !info.reta_size)
		return;

	g_autofree struct rte_eth_rss_reta_entry64 *table = g_new0(
		struct rte_eth_rss_reta_entry64, info.reta_size / RTE_ETH_RETA_GROUP_SIZE + 1);

	for (unsigned i = 0; i < info.reta_size; i++) {
		table[i / RTE_ETH_RETA_GROUP_SIZE].mask |= 1ULL << i % RTE_ETH_RETA_GROUP_SIZE;
		table[i / RTE_ETH_RETA_GROUP_SIZE].reta[i % RTE_ETH_RETA_GROUP_SIZE] = i % queues;
	}
	rte_eth_dev_rss_reta_update(device->id, table, info.reta_size);
}

unsigned flow_rules_steer_control(const struct device *device, uint16_t queue)
{
	struct pattern pattern;
	unsigned taken = 0;

	if (queue > 1)
		limit_rss(device, queue);
	FOR_EACH(match, control_matches, G_N_ELEMENTS(control_matches)) {
		match_control(&pattern, match);
		taken += add_rule(device, PRIORITY_CONTROL, &pattern, queue) != NULL;
	}
	return taken;
}

bool flow_rules_steer_labels(const struct device *device, unsigned queues)
{
	struct rte_flow *rules[MAX_WORKERS * LABEL_VALUES_A_QUEUE];
	unsigned values = rte_align32pow2(queues * LABEL_VALUES_A_QUEUE), value = 1;
	struct pattern p = {.mask.ip6.hdr.vtc_flow = htobe32(values - 1)};

	/* i40e, iavf and ice accept such a rule too, but then compare only the traffic class. */
	if (!strstr(device->driver_name, "mlx5"))
		return false;
	p.items[0] = (struct rte_flow_item){RTE_FLOW_ITEM_TYPE_ETH};
	p.items[1] = PATTERN_ITEM(&p, IPV6, ip6);
	/* The value 0 gets no rule, so that packets without a label are left to RSS. */
	for (; value < values; value++) {
		p.spec.ip6.hdr.vtc_flow = htobe32(value);
		if (!(rules[value] = add_rule(device, PRIORITY_LABELS, &p, value % queues)))
			break;
	}
	if (value == values)
		return true;
	while (--value)
		rte_flow_destroy(device->id, rules[value], &(struct rte_flow_error){0});
	return false;
}
