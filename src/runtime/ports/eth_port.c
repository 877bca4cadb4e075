#include "eth_port.h"

#include <sys/stat.h>

#include "base/event_log.h"
#include "device.h"
#include "runtime/dpdk/log.h"

#define BUFFER_SLACK 128 /* some NICs round the MTU up, and virtio adds a header */
#define SMALLEST_PCAP_RECORD 58
#define MAX_LOOPED_FRAMES 262144
#define XDP_MBUFS 8192 /* the mbufs in the four rings of a queue */
#define SEND_TRIES 4

/* A port has one device, or a bond's members. */
static unsigned device_count(const struct eth_port *port)
{
	return port->bond ? port->bond->count : 1;
}

static struct device *nth_device(const struct eth_port *port, unsigned index)
{
	return port->bond ? &port->bond->members[index].device : (struct device *)&port->device;
}

#define FOR_EACH_DEVICE(device, port) \
	for (unsigned device##_at = 0; device##_at < device_count(port); device##_at++) \
		for (struct device * (device) = nth_device(port, device##_at); (device); \
		     (device) = NULL)

static bool plan_bond(struct eth_port *port, const struct eth_port_settings *settings, char **error)
{
	static unsigned serial;
	g_autofree char *text = g_strdup_printf("net_bonding_port%u", serial++);

	port->bond = g_new0(struct bond, 1);
	port->bond->is_lacp = port->sends_by_flow = settings->is_lacp;
	port->bond->count = settings->member_count;
	for (unsigned i = 0; settings->lacp.first_port && i < settings->member_count; i++)
		port->bond->members[i].actor = (struct lacp_actor){
			settings->lacp.system, settings->lacp.key, settings->lacp.first_port + i};
	return device_plan(&port->device, text, NULL, settings->mtu, error);
}

bool eth_port_plan(struct eth_port *port, const struct eth_port_settings *settings,
		   struct eal_options *eal, char **error)
{
	*port = (struct eth_port){.name = g_strdup(settings->name),
				  .mac = settings->mac ? *settings->mac : (struct mac_addr){{0}},
				  .has_mac = settings->mac,
				  .numa_node = -1,
				  .lock = PTHREAD_MUTEX_INITIALIZER,
				  .wanted_lock = PTHREAD_MUTEX_INITIALIZER};
	if (!settings->devices[0].device && !settings->devices[0].interface)
		return eal_fail(error, "it has no device; add \"device\" or \"interface\"");
	if (settings->member_count && !plan_bond(port, settings, error))
		return false;
	FOR_EACH_DEVICE(device, port) {
		const struct device_settings *given = &settings->devices[device_at];

		if (!device_plan(device, given->device, given->interface, settings->mtu, error))
			return false;
		device_tell_eal(device, eal);
		port->setup.is_software |= device_is_software(device);
		port->numa_node = port->numa_node < 0 ? device->numa_node : port->numa_node;
	}
	port->needs_idle_sends =
		port->bond ? settings->is_lacp : port->device.driver == DRIVER_STACKED;
	return true;
}

bool eth_port_uses_memif(const struct eth_port *port)
{
	FOR_EACH_DEVICE(device, port)
		if (device->driver == DRIVER_MEMIF || device->driver == DRIVER_STACKED)
			return true;
	return false;
}

static unsigned mbufs_of(const struct device *device, unsigned workers)
{
	g_autofree char *capture = device_argument(device, "rx_pcap");
	/* A NIC may get one more receive queue, for control traffic. */
	unsigned count = PORT_DESCRIPTORS * (2 * workers + (device->driver == DRIVER_NIC));
	struct stat status;

	/* An endless pcap port keeps its whole file in mbufs. */
	if (capture && device_argument_is(device, "infinite_rx", "1") &&
	    stat(capture, &status) == 0)
		count += MIN(status.st_size / SMALLEST_PCAP_RECORD, MAX_LOOPED_FRAMES);
	if (device->driver == DRIVER_STACKED)
		count *= MAX_BOND_MEMBERS;
	return device->driver == DRIVER_XDP ? XDP_MBUFS * MIN(device->most_queues, MAX_WORKERS)
					    : count;
}

unsigned eth_port_mbufs(const struct eth_port *port, unsigned workers)
{
	unsigned count = 0;

	FOR_EACH_DEVICE(device, port)
		count += mbufs_of(device, workers);
	return count;
}

unsigned mbuf_frame_room(unsigned longest_frame)
{
	/* Many NICs round their receive buffers down to whole kilobytes. */
	return longest_frame <= RTE_MBUF_DEFAULT_DATAROOM - BUFFER_SLACK
		       ? RTE_MBUF_DEFAULT_DATAROOM
		       : RTE_ALIGN(longest_frame + BUFFER_SLACK, 1024);
}

/*
 * Gives each device the port's MAC, or else makes it promiscuous. A kernel interface keeps its own
 * MAC.
 */
static void impose_mac(struct eth_port *port)
{
	struct rte_ether_addr mac;

	memcpy(&mac, &port->mac, sizeof(mac));
	port->needs_promiscuous = false;
	FOR_EACH_DEVICE(device, port) {
		if (!device->is_open || (port->bond && !device->kernel_device))
			continue;

		struct mac_addr own = device_mac(device);

		if (!mac_equal(&own, &mac) &&
		    (device->kernel_device ||
		     rte_eth_dev_default_mac_addr_set(device->id, &mac) != 0))
			port->needs_promiscuous = true;
	}
}

bool eth_port_connect(struct eth_port *port, struct device *device, char **error)
{
	impose_mac(port);
	SHARED_STORE(port->rx_mode_is_due, true);
	if (port->bond && !bond_connect_member(CONTAINER_OF(device, struct member, device), error))
		return false;
	return !device_is_kernel(device) ||
	       !(*error = kernel_device_connect(device->kernel_device, device->id,
						port->setup.queues.rx, port->setup.pool));
}

static unsigned most_queues(const struct eth_port *port)
{
	unsigned most = port->planned.queues.rx
				? MAX(port->planned.queues.rx, port->planned.queues.tx)
				: MAX_WORKERS;

	FOR_EACH_DEVICE(device, port)
		most = MIN(most, device->most_queues);
	return port->peer.has_refused && port->setup.queues.rx > 1 ? port->setup.queues.rx - 1U
								   : most;
}

bool eth_port_restart(struct eth_port *port, char **error)
{
	unsigned most = most_queues(port);

	peer_expect(&port->peer);
	if (!setup_start(&port->setup, &port->device, most, error))
		return false;
	port->id = port->device.id;
	port->restarts++;
	port->rx_mode = (struct rx_mode){0};
	peer_expect(&port->peer);
	FOR_EACH_DEVICE(device, port)
		if (!eth_port_connect(port, device, error))
			return false;
	return true;
}

static bool open_devices(struct eth_port *port, char **error)
{
	FOR_EACH_DEVICE(device, port)
		if (!device_open(device, error))
			return false;
	if (!port->has_mac)
		port->mac = device_mac(nth_device(port, 0));
	return !port->bond || bond_open(port->bond, &port->device, &port->mac, error);
}

bool eth_port_start(struct eth_port *port, char **error)
{
	if (!open_devices(port, error))
		return false;
	if (!eth_port_restart(port, error)) {
		if (!peer_is_server(&port->device))
			return false;
		g_clear_pointer(error, g_free);
		device_report(&port->device, DEVICE_NEEDS_RESTART);
	}
	port->planned = port->setup;
	eth_port_poll_link(port, &(struct link_status){0});
	return true;
}

void eth_port_close(struct eth_port *port)
{
	/* The bond lets go of its members as it closes. */
	if (port->bond) {
		FOR_EACH(member, port->bond->members, port->bond->count)
			lacp_actor_detach(&member->actor);
		device_close(&port->device);
		FOR_EACH_DEVICE(device, port)
			device_clear(device);
	}
	device_clear(&port->device);
	g_free(port->bond);
	g_free(port->name);
	*port = (struct eth_port){0};
}

static enum handover choose_handover(const struct eth_port *port)
{
	if (port->spread == SPREAD_NEVER)
		return HANDOVER_NONE;
	if (port->spread == SPREAD_ALWAYS ||
	    port->in_service.rx < port->setup.workers + port->setup.has_control_queue)
		return HANDOVER_ALL;
	return port->setup.steering == STEERING_ADDRESSES ? HANDOVER_TUNNELS : HANDOVER_NONE;
}

static void serve(struct eth_port *port, struct queue_counts queues)
{
	queues = (struct queue_counts){MIN(queues.rx, port->planned.queues.rx),
				       MIN(queues.tx, port->planned.queues.tx)};
	if (queues.rx != port->in_service.rx)
		SHARED_STORE(port->in_service.rx, queues.rx);
	if (queues.tx != port->in_service.tx)
		SHARED_STORE(port->in_service.tx, queues.tx);
	if (choose_handover(port) != port->handover)
		SHARED_STORE(port->handover, choose_handover(port));
}

static void poll_bond(struct eth_port *port, struct link_status *link)
{
	struct bond *bond = port->bond;

	link->speed = bond_poll_links(bond, port->name);
	link->is_up = bond_is_up(bond);
	link->cause = link->is_up ? "a member takes traffic" : "no member takes traffic";
	if (!bond->is_lacp && bond->active)
		link->wire = bond->active;
	FOR_EACH(member, bond->members, bond->count)
		if (member->is_added)
			serve(port, port->setup.queues);
}

void eth_port_poll_link(struct eth_port *port, struct link_status *link)
{
	if (SHARED_LOAD(port->device.fault)) {
		*link = (struct link_status){.cause =
						     "the device has failed, or its peer has gone"};
		return;
	}
	if (pthread_mutex_trylock(&port->lock) != 0)
		return;
	if (port->bond) {
		poll_bond(port, link);
	} else if (!SHARED_LOAD(port->device.fault)) {
		link->is_up = device_has_link(&port->device, &link->speed);
		link->cause = link->is_up ? "the device has carrier" : "the device has no carrier";
		link->restarts = port->restarts;
		serve(port,
		      peer_queues(&port->peer, &port->device, link->is_up, port->setup.queues));
	}
	pthread_mutex_unlock(&port->lock);
}

bool eth_port_stats(struct eth_port *port, struct rte_eth_stats *stats)
{
	bool are_read = true;

	if (pthread_mutex_trylock(&port->lock) != 0)
		return false;
	*stats = (struct rte_eth_stats){0};
	FOR_EACH_DEVICE(device, port) {
		struct rte_eth_stats own = {0};

		are_read = are_read && device_stats(device, &own);
		stats->ibytes += own.ibytes;
		stats->obytes += own.obytes;
		stats->imissed += own.imissed + own.ierrors;
		stats->oerrors += own.oerrors;
		stats->rx_nombuf += own.rx_nombuf;
	}
	pthread_mutex_unlock(&port->lock);
	return are_read;
}

void eth_port_add_counts(const struct eth_port *port, struct kernel_queue_counts *sum)
{
	FOR_EACH_DEVICE(device, port)
		if (device->kernel_device)
			kernel_device_add_counts(device->kernel_device, sum);
}

void eth_port_apply_rx_mode(struct eth_port *port)
{
	const char *refusal = NULL;

	pthread_mutex_lock(&port->wanted_lock);

	struct rx_mode wanted = port->wanted_rx_mode;

	SHARED_STORE(port->rx_mode_is_due, false);
	pthread_mutex_unlock(&port->wanted_lock);
	wanted.is_promiscuous |= port->needs_promiscuous;
	if (port->bond)
		refusal = bond_apply_rx_mode(port->bond, &wanted);
	else if (!SHARED_LOAD(port->device.fault))
		refusal = rx_mode_apply(&port->device, &port->rx_mode, &wanted);
	if (refusal && refusal != port->refusal)
		event_log_add(EVENT_OF_DEVICE, port->name, "limited", "the device refuses %s",
			      refusal);
	port->refusal = refusal;
}

void eth_port_set_rx_mode(struct eth_port *port, const struct rx_mode *rx_mode,
			  enum rx_mode_timing timing)
{
	pthread_mutex_lock(&port->wanted_lock);
	// NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): it has no padding
	if (memcmp(&port->wanted_rx_mode, rx_mode, sizeof(*rx_mode)) != 0)
		SHARED_STORE(port->rx_mode_is_due, true);
	port->wanted_rx_mode = *rx_mode;
	pthread_mutex_unlock(&port->wanted_lock);
	/*
	 * On a NIC each VLAN may take a call to the firmware, for which the control thread cannot
	 * wait.
	 */
	if ((timing == RX_MODE_NOW || port->setup.is_software) &&
	    SHARED_LOAD(port->rx_mode_is_due) && pthread_mutex_trylock(&port->lock) == 0) {
		eth_port_apply_rx_mode(port);
		pthread_mutex_unlock(&port->lock);
	}
}

/*
 * Pads a frame with zeros to the minimum size (IEEE 802.3 3.2.8). Some devices do not pad, and
 * others leak the buffer's contents.
 */
static void pad(struct rte_mbuf *mbuf)
{
	unsigned missing = ETHER_SHORTEST - mbuf->pkt_len;
	char *end = rte_pktmbuf_append(mbuf, missing);

	if (end)
		memset(end, 0, missing);
}

unsigned eth_port_send(const struct eth_port *port, unsigned queue, struct rte_mbuf **mbufs,
		       unsigned count)
{
	unsigned sent = 0;

	FOR_EACH(mbuf, mbufs, count)
		if (UNLIKELY((*mbuf)->pkt_len < ETHER_SHORTEST))
			pad(*mbuf);
	for (unsigned tries = 0; sent < count && tries < SEND_TRIES;) {
		unsigned taken =
			UNLIKELY(port->sends_by_flow)
				? bond_send(port->bond, queue, mbufs + sent, count - sent)
				: rte_eth_tx_burst(port->id, queue, mbufs + sent, count - sent);

		sent += taken;
		tries += !taken;
	}
	return sent;
}
