#include "port.h"

#include <rte_dev.h>
#include <sys/stat.h>

#include "runtime/eal.h"
#include "runtime/host.h"

#define AF_PACKET_OVERHEAD 128 /* the kernel's frame header, Ethernet and two tags */
#define AF_PACKET_BLOCK 65536
#define AF_PACKET_FRAMES 2048
#define SMALLEST_PCAP_RECORD 58
#define MAX_LOOPED_FRAMES 262144
#define SEND_TRIES 4
#define LONGEST_HOT_PLUG 127 /* some releases of rte_dev_probe() refuse a longer string */

/* The value of KEY=VALUE in a device string, to be freed. */
static char *argument_of(const char *device, const char *key)
{
	g_autofree char *pattern = g_strdup_printf(",%s=", key);
	const char *at = strstr(device, pattern);

	return at ? g_strndup(at + strlen(pattern), strcspn(at + strlen(pattern), ",")) : NULL;
}

/* af_packet cuts frames off at its frame size, which is about 2 KB unless it is told more. */
static void size_af_packet(struct port *port)
{
	unsigned size = RTE_ALIGN(port->mtu + AF_PACKET_OVERHEAD, 16);
	g_autofree char *plain = port->device;

	if (strstr(plain, "framesz=") || strstr(plain, "blocksz=") || strstr(plain, "framecnt="))
		port->device = g_steal_pointer(&plain);
	else
		port->device = g_strdup_printf(
			"%s,framesz=%u,blocksz=%u,framecnt=%u", plain, MAX(size, 2048),
			AF_PACKET_BLOCK,
			RTE_ALIGN_MUL_CEIL(AF_PACKET_FRAMES, AF_PACKET_BLOCK / MAX(size, 2048)));
}

bool port_plan(struct port *port, const struct port_wish *wish, char **error)
{
	*port = (struct port){.mtu = wish->mtu,
			      .mac = wish->mac ? *wish->mac : (struct mac_addr){{0}},
			      .has_mac = wish->mac,
			      .numa_node = -1};
	if (!wish->device && !wish->interface)
		return eal_fail(error, "it has no device; add \"device\" or \"interface\"");
	port->device = wish->device ? g_strdup(wish->device)
				    : g_strdup_printf("net_af_packet_%s,iface=%s", wish->interface,
						      wish->interface);
	port->pci = host_pci_address(port->device);
	port->is_software = g_str_has_prefix(port->device, "net_") ||
			    g_str_has_prefix(port->device, "eth_") ||
			    g_str_has_prefix(port->device, "virtio_user");
	if (g_str_has_prefix(port->device, "net_bond") ||
	    g_str_has_prefix(port->device, "net_failsafe"))
		port->is_software = false;
	if (strstr(port->device, "af_packet") == port->device + strlen("net_"))
		port->interface = argument_of(port->device, "iface");
	*error = NULL;
	if (port->pci) {
		port->numa_node = host_pci_numa_node(port->pci);
		*error = host_pci_problem(port->pci);
	} else if (port->interface) {
		size_af_packet(port);
		*error = host_interface_prepare(port->interface, port->mtu, &port->was_promiscuous);
	}
	if (port->pci || strlen(port->device) > LONGEST_HOT_PLUG)
		port->argument =
			g_strconcat(port->pci ? "--allow=" : "--vdev=", port->device, NULL);
	return !*error;
}

unsigned port_mbufs(const struct port *port, unsigned queues)
{
	g_autofree char *capture = argument_of(port->device, "rx_pcap");
	unsigned count = 2 * PORT_DESCRIPTORS * queues;
	struct stat status;

	/* An endless pcap port keeps its whole file in mbufs. */
	if (capture && strstr(port->device, "infinite_rx=1") && stat(capture, &status) == 0)
		count += MIN(status.st_size / SMALLEST_PCAP_RECORD, MAX_LOOPED_FRAMES);
	return count;
}

unsigned port_frame_room(unsigned longest_frame)
{
	/* Many NICs round their receive buffers down to whole kilobytes. */
	return longest_frame <= RTE_MBUF_DEFAULT_DATAROOM - AF_PACKET_OVERHEAD
		       ? RTE_MBUF_DEFAULT_DATAROOM
		       : RTE_ALIGN(longest_frame + AF_PACKET_OVERHEAD, 1024);
}

static bool find_id(struct port *port)
{
	g_autofree char *name = g_strndup(port->device, strcspn(port->device, ","));
	struct rte_dev_iterator iterator;

	if (rte_eth_dev_get_port_by_name(port->pci ? port->pci : name, &port->id) == 0)
		return true;
	RTE_ETH_FOREACH_MATCHING_DEV(port->id, name, &iterator) {
		rte_eth_iterator_cleanup(&iterator);
		return true;
	}
	return false;
}

static bool open_device(struct port *port, char **error)
{
	g_autofree char *name = g_strndup(port->device, strcspn(port->device, ","));

	if (port->argument) {
		port->is_open = find_id(port);
		eal_recall_start_log();
	} else {
		port->is_open = rte_eth_dev_get_port_by_name(name, &port->id) == 0;
		eal_forget_log();
		port->is_open =
			port->is_open || (rte_dev_probe(port->device) == 0 && find_id(port));
	}
	if (port->is_open)
		return true;
	if (port->pci)
		return eal_fail(
			error,
			"DPDK could not take over %s; check that its driver is installed "
			"(librte-meta-net), that the IOMMU is on, and that no other process has it",
			port->pci);
	return eal_fail(error,
			"cannot create \"%s\"; check its name and arguments, and that its driver "
			"is installed (for a kernel interface, write \"interface: NAME\")",
			port->device);
}

static void ask_for_rss(struct port *port, const struct rte_eth_dev_info *info,
			struct rte_eth_conf *conf)
{
	uint64_t fields = RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP;

	/* Without RSS a NIC fills only its first queue; a software device has a source for each. */
	if (!(info->flow_type_rss_offloads & fields) && !port->is_software)
		port->rx_queues = 1;
	if (port->rx_queues == 1 || !(info->flow_type_rss_offloads & fields))
		return;
#ifdef RTE_ETH_RSS_IPV6_FLOW_LABEL
	fields |= RTE_ETH_RSS_IPV6_FLOW_LABEL;
	port->hashes_label = info->flow_type_rss_offloads & RTE_ETH_RSS_IPV6_FLOW_LABEL;
#endif
	conf->rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
	conf->rx_adv_conf.rss_conf.rss_hf = info->flow_type_rss_offloads & fields;
}

/* Scatter and multi-segment offloads stay off, which lets drivers choose their vector paths. */
static bool configure(struct port *port, unsigned queues, bool one_pool, char **error)
{
	struct rte_eth_dev_info info;
	struct rte_eth_conf conf = {0};
	int result = rte_eth_dev_info_get(port->id, &info);

	if (result != 0)
		return eal_fail(error, "the device does not answer: %s", rte_strerror(-result));
	port->driver = info.driver_name;
	port->rx_queues = MIN(queues, info.max_rx_queues);
	port->tx_queues = MIN(queues, info.max_tx_queues);
	if (!port->is_software) {
		if (port->mtu > info.max_mtu)
			return eal_fail(error,
					"the device's largest MTU is %u; lower the port's mtu",
					info.max_mtu);
		conf.rxmode.mtu = port->mtu;
		conf.rxmode.offloads = info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_IPV4_CKSUM;
	}
	if (one_pool)
		conf.txmode.offloads = info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
	port->frees_fast = conf.txmode.offloads;
	ask_for_rss(port, &info, &conf);
	result = rte_eth_dev_configure(port->id, port->rx_queues, port->tx_queues, &conf);
	return result == 0 || eal_fail(error,
				       "the device refuses %u queues with an MTU of %u (%s); try "
				       "fewer workers or a lower mtu",
				       port->rx_queues, port->mtu, rte_strerror(-result));
}

static bool start_queues(struct port *port, char **error)
{
	uint16_t rx_size = PORT_DESCRIPTORS, tx_size = PORT_DESCRIPTORS;
	unsigned node = port->pool->socket_id;
	int result = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &rx_size, &tx_size);

	for (unsigned queue = 0; result == 0 && queue < port->rx_queues; queue++)
		result = rte_eth_rx_queue_setup(port->id, queue, rx_size, node, NULL, port->pool);
	for (unsigned queue = 0; result == 0 && queue < port->tx_queues; queue++)
		result = rte_eth_tx_queue_setup(port->id, queue, tx_size, node, NULL);
	if (result == 0)
		result = rte_eth_dev_start(port->id);
	return result == 0 || eal_fail(error,
				       "the device does not start (%s); check its arguments, and "
				       "raise dataplane.mbufs if that is set",
				       rte_strerror(-result));
}

static void take_mac(struct port *port)
{
	struct rte_ether_addr own = {0};

	rte_eth_macaddr_get(port->id, &own);
	if (!port->has_mac)
		memcpy(&port->mac, &own, sizeof(port->mac));
	if (mac_equal(&port->mac, &own))
		return;
	memcpy(&own, &port->mac, sizeof(own));
	/* A kernel interface keeps its MAC: it is the host's. */
	if (port->interface || rte_eth_dev_default_mac_addr_set(port->id, &own) != 0)
		port->needs_promiscuous = true;
}

bool port_start(struct port *port, unsigned queues, bool one_pool, char **error)
{
	if (!open_device(port, error))
		return false;
	eal_forget_log();
	if (!configure(port, queues, one_pool, error) || !start_queues(port, error))
		return false;
	take_mac(port);
	/* ND needs multicast. */
	if (rte_eth_allmulticast_enable(port->id) != 0)
		port->needs_promiscuous = true;
	port_set_promiscuous(port, false);
	return true;
}

void port_set_promiscuous(struct port *port, bool wanted)
{
	if (wanted || port->needs_promiscuous)
		rte_eth_promiscuous_enable(port->id);
	else if (!port->is_software)
		rte_eth_promiscuous_disable(port->id);
}

void port_close(struct port *port)
{
	if (port->is_open) {
		if (port->interface && !port->was_promiscuous)
			rte_eth_promiscuous_disable(port->id);
		rte_eth_dev_stop(port->id);
		rte_eth_dev_close(port->id);
	}
	g_free(port->device);
	g_free(port->pci);
	g_free(port->argument);
	g_free(port->interface);
	*port = (struct port){0};
}

bool port_link(const struct port *port, uint32_t *speed)
{
	struct rte_eth_link link = {0};

	*speed = 0;
	/* af_packet always reports its link as up. */
	if (port->interface)
		return host_interface_has_link(port->interface);
	if (rte_eth_link_get_nowait(port->id, &link) != 0)
		return true;
	if (!port->is_software && link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN)
		*speed = link.link_speed;
	return link.link_status == RTE_ETH_LINK_UP;
}

unsigned port_send(const struct port *port, unsigned queue, struct rte_mbuf **mbufs, unsigned count)
{
	unsigned sent = 0;

	for (unsigned tries = 0; sent < count && tries < SEND_TRIES;) {
		unsigned taken = rte_eth_tx_burst(port->id, queue, mbufs + sent, count - sent);

		sent += taken;
		tries += !taken;
	}
	return sent;
}
