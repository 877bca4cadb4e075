#include "setup.h"

#include "flow_rules.h"
#include "runtime/dpdk/log.h"

#define STANDARD_MTU 1500U

enum interrupts {
	WITHOUT_INTERRUPTS,
	WITH_INTERRUPTS
};

static void choose_queues(struct setup *setup, const struct device *device,
			  const struct rte_eth_dev_info *info, unsigned most)
{
	unsigned queues = MIN(setup->workers, most);

	setup->queues = (struct queue_counts){MIN(queues, info->max_rx_queues),
					      MIN(queues, info->max_tx_queues)};
	/* These devices receive on all their queues, so each must be read. */
	if (device->driver == DRIVER_VHOST || device->driver == DRIVER_XDP)
		setup->queues.rx = MIN(most, info->max_rx_queues);
	if (device->driver == DRIVER_XDP)
		setup->queues.tx = setup->queues.rx;
}

static enum rx_steering ask_for_rss(struct setup *setup, const struct device *device,
				    const struct rte_eth_dev_info *info, struct rte_eth_conf *conf)
{
	uint64_t fields =
		info->flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP);

	/*
	 * Without RSS a NIC fills only its first queue. virtio is the exception, since it returns a
	 * flow on the queue that last sent it.
	 */
	if (!setup->is_software && !fields && strcmp(info->driver_name, "net_virtio") != 0)
		setup->queues.rx = 1;
	if (setup->queues.rx == 1)
		return STEERING_ONE_QUEUE;
	if (setup->is_software || !fields)
		return device->driver == DRIVER_MEMIF || device->driver == DRIVER_VHOST
			       ? STEERING_PEER
			       : STEERING_ADDRESSES;
	conf->rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
	conf->rx_adv_conf.rss_conf.rss_hf = fields;
#ifdef RTE_ETH_RSS_IPV6_FLOW_LABEL
	/*
	 * The label's hash covers the addresses too, and some bnxt chips refuse to be asked for
	 * both.
	 */
	if (info->flow_type_rss_offloads & RTE_ETH_RSS_IPV6_FLOW_LABEL) {
		conf->rx_adv_conf.rss_conf.rss_hf =
			(fields & ~RTE_ETH_RSS_IPV6) | RTE_ETH_RSS_IPV6_FLOW_LABEL;
		return STEERING_LABEL_HASH;
	}
#endif
	return STEERING_ADDRESSES;
}

/* Scatter and multi-segment offloads stay off, which lets drivers choose their vector paths. */
static bool configure(struct setup *setup, const struct device *device, unsigned most,
		      enum interrupts interrupts, char **error)
{
	struct rte_eth_dev_info info;
	struct rte_eth_conf conf = {0};
	int result = rte_eth_dev_info_get(device->id, &info);

	if (result != 0)
		return eal_fail(error, "the device does not answer: %s", rte_strerror(-result));
	if (!setup->is_software && device->mtu > info.max_mtu)
		return eal_fail(error, "the device's largest MTU is %u; lower the port's mtu",
				info.max_mtu);
	if (!setup->is_software)
		conf.rxmode.mtu = device->mtu;
	conf.intr_conf.lsc =
		interrupts == WITH_INTERRUPTS && *info.dev_flags & RTE_ETH_DEV_INTR_LSC;
	conf.intr_conf.rmv =
		interrupts == WITH_INTERRUPTS && *info.dev_flags & RTE_ETH_DEV_INTR_RMV;
	/*
	 * Fast free needs all mbufs to be from one pool, and a bond's LACP frames are from its own.
	 */
	if (setup->has_one_pool && device->driver != DRIVER_STACKED)
		conf.txmode.offloads = info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
	setup->frees_fast = conf.txmode.offloads;
	setup->has_link_interrupt = conf.intr_conf.lsc;
	choose_queues(setup, device, &info, most);
	setup->steering = ask_for_rss(setup, device, &info, &conf);
	setup->has_control_queue &= setup->queues.rx < info.max_rx_queues;
	setup->queues.rx += setup->has_control_queue;
	result = rte_eth_dev_configure(device->id, setup->queues.rx, setup->queues.tx, &conf);
	return result == 0 || eal_fail(error,
				       "the device refuses %u queues with an MTU of %u (%s); try "
				       "fewer workers or a lower mtu",
				       setup->queues.rx, device->mtu, rte_strerror(-result));
}

static int set_up_queues(const struct setup *setup, uint16_t id)
{
	uint16_t rx_size = PORT_DESCRIPTORS, tx_size = PORT_DESCRIPTORS;
	unsigned node = setup->pool->socket_id;
	int result = rte_eth_dev_adjust_nb_rx_tx_desc(id, &rx_size, &tx_size);

	for (unsigned queue = 0; result == 0 && queue < setup->queues.rx; queue++)
		result = rte_eth_rx_queue_setup(id, queue, rx_size, node, NULL, setup->pool);
	for (unsigned queue = 0; result == 0 && queue < setup->queues.tx; queue++)
		result = rte_eth_tx_queue_setup(id, queue, tx_size, node, NULL);
	return result;
}

/*
 * Sets the MTU a second time, since some drivers use only the configuration's and others only this
 * call's.
 */
static bool set_mtu(const struct setup *setup, const struct device *device, char **error)
{
	int result = device->kernel_device ? 0 : rte_eth_dev_set_mtu(device->id, device->mtu);

	if (result == 0 || result == -ENOTSUP || setup->is_software ||
	    device->mtu <= STANDARD_MTU) {
		log_forget();
		return true;
	}
	return eal_fail(error, "the device refuses an MTU of %u (%s); lower the port's mtu",
			device->mtu, rte_strerror(-result));
}

static bool start(struct setup *setup, const struct device *device, unsigned most,
		  enum interrupts interrupts, char **error)
{
	if (!configure(setup, device, most, interrupts, error))
		return false;

	int result = set_up_queues(setup, device->id);

	if (result == 0 && !set_mtu(setup, device, error))
		return false;
	if (result == 0)
		result = rte_eth_dev_start(device->id);
	return result == 0 || eal_fail(error,
				       "the device does not start (%s); check its arguments, and "
				       "raise dataplane.mbufs if that is set",
				       rte_strerror(-result));
}

/*
 * Tries again without interrupts, which some kernel drivers, such as uio_pci_generic, cannot
 * deliver.
 */
static bool start_with_best_interrupts(struct setup *setup, const struct device *device,
				       unsigned most, char **error)
{
	if (start(setup, device, most,
		  device->driver == DRIVER_NIC ? WITH_INTERRUPTS : WITHOUT_INTERRUPTS, error))
		return true;
	if (!setup->has_link_interrupt)
		return false;
	g_clear_pointer(error, g_free);
	return start(setup, device, most, WITHOUT_INTERRUPTS, error);
}

/* Starts a running device again with one more receive queue, or as it was if it refuses that. */
static bool add_control_queue(struct setup *setup, const struct device *device, unsigned most,
			      char **error)
{
	rte_eth_dev_stop(device->id);
	setup->has_control_queue = true;
	if (start_with_best_interrupts(setup, device, most, error))
		return true;
	g_clear_pointer(error, g_free);
	setup->has_control_queue = false;
	return start_with_best_interrupts(setup, device, most, error);
}

bool setup_start(struct setup *setup, const struct device *device, unsigned most, char **error)
{
	/* Workers poll only the queues of the first start, so only that may add one. */
	bool is_first = !setup->queues.rx;

	if (!start_with_best_interrupts(setup, device, most, error))
		return false;
	if (!setup->wants_flow_rules || device->driver != DRIVER_NIC)
		return true;
	/* Most drivers can judge a rule only once they run. */
	if (is_first && flow_rules_can_take_control(device) &&
	    !add_control_queue(setup, device, most, error))
		return false;
	rte_flow_flush(device->id, &(struct rte_flow_error){0});
	setup->control_rules = setup->has_control_queue
				       ? flow_rules_steer_control(device, setup->queues.rx - 1)
				       : 0;
	if (setup->steering == STEERING_ADDRESSES &&
	    flow_rules_steer_labels(device, setup_data_queues(setup)))
		setup->steering = STEERING_LABEL_RULES;
	log_forget();
	return true;
}
