/*
 * Preloaded, it makes the device "nic" out of a null one, with receive queues that are filled as a
 * NIC's would be: by rte_flow rules, and else by the Toeplitz hash of the outer header. It receives
 * the frames of the capture $RSS_FRAMES once. $RSS_DRIVER is the driver that it imitates: net_mlx5
 * takes all rules, net_ice accepts the flow label and then ignores it, and net_ena takes none.
 * $RSS_RULES, if set, limits the rules. It also lets workers start on CPUs that do not exist.
 */
#include <dlfcn.h>
#include <glib.h>
#include <pcap.h>
#include <pthread.h>
#include <rte_ethdev.h>
#include <rte_flow.h>
#include <rte_thash.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))
#define NULL_NAME "net_null_nic"
#define RETA_SIZE 128
#define MOST_QUEUES 8
#define MOST_RULES 256
#define HEADERS 58 /* Ethernet, IPv6 and two ports */
#define IP6_AT 14
#define PORTS_AT 54

/* A rule, as a value and a mask over the start of an IPv6 frame. */
struct rte_flow {
	uint8_t value[HEADERS];
	uint8_t mask[HEADERS];
	unsigned priority;
	unsigned queue;
	bool is_used;
};

static struct rte_flow rules[MOST_RULES];
static uint16_t reta[RETA_SIZE], nic = UINT16_MAX;
static struct rte_mempool *pool;
static GPtrArray *frames;
static unsigned next_frame[MOST_QUEUES];

static bool is_driver(const char *name)
{
	return g_strcmp0(getenv("RSS_DRIVER"), name) == 0;
}

int sched_setaffinity(pid_t pid G_GNUC_UNUSED, size_t size G_GNUC_UNUSED,
		      const cpu_set_t *cpus G_GNUC_UNUSED)
{
	return 0;
}

int pthread_attr_setaffinity_np(pthread_attr_t *attributes G_GNUC_UNUSED, size_t size G_GNUC_UNUSED,
				const cpu_set_t *cpus G_GNUC_UNUSED)
{
	return 0;
}

int rte_dev_probe(const char *text G_GNUC_UNUSED)
{
	return REAL(rte_dev_probe)(NULL_NAME ",no-rx=1");
}

int rte_eth_dev_get_port_by_name(const char *name, uint16_t *id)
{
	bool is_nic = strcmp(name, "nic") == 0;
	int result = REAL(rte_eth_dev_get_port_by_name)(is_nic ? NULL_NAME : name, id);

	if (is_nic && result == 0)
		nic = *id;
	return result;
}

int rte_eth_dev_info_get(uint16_t id, struct rte_eth_dev_info *info)
{
	int result = REAL(rte_eth_dev_info_get)(id, info);

	if (id != nic)
		return result;
	info->driver_name = getenv("RSS_DRIVER");
	info->flow_type_rss_offloads = RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP;
	info->max_rx_queues = MOST_QUEUES;
	info->reta_size = RETA_SIZE;
	return result;
}

int rte_eth_dev_configure(uint16_t id, uint16_t rx, uint16_t tx, const struct rte_eth_conf *conf)
{
	for (unsigned i = 0; id == nic && i < RETA_SIZE; i++)
		reta[i] = conf->rxmode.mq_mode == RTE_ETH_MQ_RX_RSS ? i % rx : 0;
	return REAL(rte_eth_dev_configure)(id, rx, tx, conf);
}

int rte_eth_dev_rss_reta_update(uint16_t id G_GNUC_UNUSED, struct rte_eth_rss_reta_entry64 *table,
				uint16_t size)
{
	for (unsigned i = 0; i < size; i++)
		if (table[i / 64].mask >> i % 64 & 1)
			reta[i] = table[i / 64].reta[i % 64];
	return 0;
}

static void add_item(struct rte_flow *rule, const struct rte_flow_item *item, size_t at,
		     size_t size)
{
	if (!item->spec)
		return;
	memcpy(rule->value + at, item->spec, size);
	memcpy(rule->mask + at, item->mask, size);
}

static void add_byte(struct rte_flow *rule, size_t at, uint8_t value)
{
	rule->value[at] = value;
	rule->mask[at] = UINT8_MAX;
}

int rte_flow_validate(uint16_t id G_GNUC_UNUSED, const struct rte_flow_attr *attr G_GNUC_UNUSED,
		      const struct rte_flow_item *items G_GNUC_UNUSED,
		      const struct rte_flow_action *actions G_GNUC_UNUSED,
		      struct rte_flow_error *error G_GNUC_UNUSED)
{
	return is_driver("net_ena") ? -ENOSYS : 0;
}

struct rte_flow *rte_flow_create(uint16_t id G_GNUC_UNUSED, const struct rte_flow_attr *attr,
				 const struct rte_flow_item *items,
				 const struct rte_flow_action *actions,
				 struct rte_flow_error *error G_GNUC_UNUSED)
{
	const char *limit = getenv("RSS_RULES");
	struct rte_flow *rule = rules;

	while (rule->is_used)
		rule++;
	if (is_driver("net_ena") ||
	    rule - rules >= (limit ? g_ascii_strtoll(limit, NULL, 10) : MOST_RULES - 1))
		return NULL;
	*rule = (struct rte_flow){
		.priority = attr->priority,
		.queue = ((const struct rte_flow_action_queue *)actions->conf)->index,
		.is_used = true};
	for (; items->type != RTE_FLOW_ITEM_TYPE_END; items++) {
		if (items->type == RTE_FLOW_ITEM_TYPE_ETH) {
			add_item(rule, items, 0, IP6_AT);
		} else if (items->type == RTE_FLOW_ITEM_TYPE_IPV6) {
			add_item(rule, items, IP6_AT, PORTS_AT - IP6_AT);
			add_byte(rule, IP6_AT - 1, RTE_ETHER_TYPE_IPV6 & UINT8_MAX);
		} else if (items->type == RTE_FLOW_ITEM_TYPE_IPV4) {
			add_byte(rule, IP6_AT - 1, RTE_ETHER_TYPE_IPV4 & UINT8_MAX);
		} else {
			add_item(rule, items, PORTS_AT, HEADERS - PORTS_AT);
			add_byte(rule, IP6_AT + offsetof(struct rte_ipv6_hdr, proto),
				 items->type == RTE_FLOW_ITEM_TYPE_UDP ? IPPROTO_UDP : IPPROTO_TCP);
		}
	}
	if (is_driver("net_ice"))
		memset(rule->mask + IP6_AT + 2, 0, 2);
	return rule;
}

int rte_flow_destroy(uint16_t id G_GNUC_UNUSED, struct rte_flow *rule,
		     struct rte_flow_error *error G_GNUC_UNUSED)
{
	rule->is_used = false;
	return 0;
}

int rte_flow_flush(uint16_t id G_GNUC_UNUSED, struct rte_flow_error *error G_GNUC_UNUSED)
{
	memset(rules, 0, sizeof(rules));
	return 0;
}

static bool matches(const struct rte_flow *rule, const uint8_t *frame)
{
	for (unsigned i = 0; i < HEADERS; i++)
		if ((frame[i] ^ rule->value[i]) & rule->mask[i])
			return false;
	return rule->is_used;
}

static unsigned queue_of(const uint8_t *frame)
{
	/* Any key will do that is long enough for two addresses and two ports. */
	static const uint32_t key[] = {0x9e3779b9, 0x7f4a7c15, 0xf39cc060, 0x5cedc834, 0x1082276b,
				       0xf3a27251, 0xf86c6a11, 0xd0c18e95, 0x2767f0b1, 0x53d27b7f};
	uint8_t protocol = frame[IP6_AT + offsetof(struct rte_ipv6_hdr, proto)];
	const struct rte_flow *best = NULL;
	uint32_t tuple[9];

	for (const struct rte_flow *rule = rules; rule < rules + MOST_RULES; rule++)
		if (matches(rule, frame) && (!best || rule->priority < best->priority))
			best = rule;
	if (best)
		return best->queue;
	memcpy(tuple, frame + HEADERS - sizeof(tuple), sizeof(tuple));
	for (unsigned i = 0; i < G_N_ELEMENTS(tuple); i++)
		tuple[i] = be32toh(tuple[i]);
	return reta[rte_softrss(tuple,
				G_N_ELEMENTS(tuple) -
					(protocol != IPPROTO_UDP && protocol != IPPROTO_TCP),
				(const uint8_t *)key) %
		    RETA_SIZE];
}

/* It pauses before each burst, so that workers who share a CPU can all keep up. */
static uint16_t receive(uint16_t id G_GNUC_UNUSED, uint16_t queue, struct rte_mbuf **mbufs,
			uint16_t count, uint16_t most, void *context G_GNUC_UNUSED)
{
	usleep(1000);
	while (count < most && next_frame[queue] < frames->len) {
		const GByteArray *frame = frames->pdata[next_frame[queue]++];

		if (queue_of(frame->data) != queue)
			continue;
		mbufs[count] = rte_pktmbuf_alloc(pool);
		memcpy(rte_pktmbuf_append(mbufs[count++], frame->len), frame->data, frame->len);
	}
	return count;
}

static void keep_frame(uint8_t *context G_GNUC_UNUSED, const struct pcap_pkthdr *header,
		       const uint8_t *bytes)
{
	g_ptr_array_add(frames, g_byte_array_append(g_byte_array_new(), bytes, header->caplen));
}

int rte_eth_rx_queue_setup(uint16_t id, uint16_t queue, uint16_t size, unsigned node,
			   const struct rte_eth_rxconf *conf, struct rte_mempool *mbufs)
{
	static bool has_callback[MOST_QUEUES];
	int result = REAL(rte_eth_rx_queue_setup)(id, queue, size, node, conf, mbufs);

	if (id != nic || has_callback[queue])
		return result;
	if (!frames) {
		pcap_t *capture =
			pcap_open_offline(getenv("RSS_FRAMES"), (char[PCAP_ERRBUF_SIZE]){0});

		frames = g_ptr_array_new();
		pcap_loop(capture, -1, keep_frame, NULL);
		pcap_close(capture);
	}
	pool = mbufs;
	has_callback[queue] = rte_eth_add_rx_callback(id, queue, receive, NULL);
	return result;
}
