#include "eth_port.h"

#include <sys/stat.h>

#include "base/event_log.h"
#include "plan.h"
#include "runtime/dpdk/log.h"
#include "status.h"

#define BUFFER_SLACK 128 /* some NICs round the MTU up, and virtio adds a header */
#define SMALLEST_PCAP_RECORD 58
#define MAX_LOOPED_FRAMES 262144
#define XDP_MBUFS 8192 /* in the four rings of a queue */
#define SEND_TRIES 4

/* The device itself, or a bond's members. */
static unsigned part_count(const struct port *port)
{
	return port->bond ? port->bond->count : 1;
}

static struct device *nth_part(const struct port *port, unsigned index)
{
	return port->bond ? &port->bond->members[index].device : (struct device *)&port->device;
}

#define FOR_EACH_PART(part, port) \
	for (unsigned part##_at = 0; part##_at < part_count(port); part##_at++) \
		for (struct device * (part) = nth_part(port, part##_at); (part); (part) = NULL)

static bool plan_bond(struct port *port, const struct port_wish *wish, char **error)
{
	static unsigned serial;
	g_autofree char *text = g_strdup_printf("net_bonding_port%u", serial++);

	port->bond = g_new0(struct bond, 1);
	port->bond->is_lacp = port->sends_by_flow = wish->is_lacp;
	port->bond->count = wish->member_count;
	return device_plan(&port->device, text, NULL, wish->mtu, error);
}

bool port_plan(struct port *port, const struct port_wish *wish, struct eal_options *eal,
	       char **error)
{
	*port = (struct port){.name = g_strdup(wish->name),
			      .mac = wish->mac ? *wish->mac : (struct mac_addr){{0}},
			      .has_mac = wish->mac,
			      .numa_node = -1,
			      .lock = PTHREAD_MUTEX_INITIALIZER,
			      .wish_lock = PTHREAD_MUTEX_INITIALIZER};
	if (!wish->devices[0].device && !wish->devices[0].interface)
		return eal_fail(error, "it has no device; add \"device\" or \"interface\"");
	if (wish->member_count && !plan_bond(port, wish, error))
		return false;
	FOR_EACH_PART(part, port) {
		const struct device_wish *given = &wish->devices[part_at];

		if (!device_plan(part, given->device, given->interface, wish->mtu, error))
			return false;
		device_tell_eal(part, eal);
		port->setup.is_software |= device_is_software(part);
		port->numa_node = port->numa_node < 0 ? part->numa_node : port->numa_node;
	}
	port->needs_idle_sends = port->bond ? wish->is_lacp : port->device.driver == DRIVER_STACKED;
	return true;
}

static unsigned mbufs_of(const struct device *device, unsigned workers)
{
	g_autofree char *capture = device_argument(device, "rx_pcap");
	unsigned count = 2 * PORT_DESCRIPTORS * workers;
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

unsigned port_mbufs(const struct port *port, unsigned workers)
{
	unsigned count = 0;

	FOR_EACH_PART(part, port)
		count += mbufs_of(part, workers);
	return count;
}

unsigned port_frame_room(unsigned longest_frame)
{
	/* Many NICs round their receive buffers down to whole kilobytes. */
	return longest_frame <= RTE_MBUF_DEFAULT_DATAROOM - BUFFER_SLACK
		       ? RTE_MBUF_DEFAULT_DATAROOM
		       : RTE_ALIGN(longest_frame + BUFFER_SLACK, 1024);
}

/* A kernel interface keeps its MAC: it is the host's. */
static void impose_mac(struct port *port)
{
	struct rte_ether_addr mac;

	memcpy(&mac, &port->mac, sizeof(mac));
	port->needs_promiscuous = false;
	FOR_EACH_PART(part, port) {
		if (!part->is_open || (port->bond && !part->attachment))
			continue;

		struct mac_addr own = device_mac(part);

		if (!mac_equal(&own, &mac) &&
		    (part->attachment || rte_eth_dev_default_mac_addr_set(part->id, &mac) != 0))
			port->needs_promiscuous = true;
	}
}

bool port_connect(struct port *port, struct device *device, char **error)
{
	impose_mac(port);
	SHARED_STORE(port->filter_is_due, true);
	return !device_is_attached(device) ||
	       !(*error = attachment_connect(device->attachment, device->id, port->setup.queues.rx,
					     port->setup.pool));
}

static unsigned most_queues(const struct port *port)
{
	unsigned most = port->planned.queues.rx
				? MAX(port->planned.queues.rx, port->planned.queues.tx)
				: MAX_WORKERS;

	FOR_EACH_PART(part, port)
		most = MIN(most, part->most_queues);
	return port->peer.has_refused && port->setup.queues.rx > 1 ? port->setup.queues.rx - 1U
								   : most;
}

bool port_restart(struct port *port, char **error)
{
	unsigned most = most_queues(port);

	peer_expect(&port->peer);
	if (!setup_start(&port->setup, &port->device, most, error))
		return false;
	port->id = port->device.id;
	port->restarts++;
	port->filter = (struct filter){0};
	peer_expect(&port->peer);
	FOR_EACH_PART(part, port)
		if (!port_connect(port, part, error))
			return false;
	return true;
}

static bool open_devices(struct port *port, char **error)
{
	FOR_EACH_PART(part, port)
		if (!device_open(part, error))
			return false;
	if (!port->has_mac)
		port->mac = device_mac(nth_part(port, 0));
	return !port->bond || bond_open(port->bond, &port->device, &port->mac, error);
}

bool port_start(struct port *port, char **error)
{
	if (!open_devices(port, error))
		return false;
	if (!port_restart(port, error)) {
		if (!peer_is_server(&port->device))
			return false;
		g_clear_pointer(error, g_free);
		device_report(&port->device, TROUBLE_RESTART);
	}
	port->planned = port->setup;
	port_look(port, &(struct port_link){0});
	return true;
}

void port_close(struct port *port)
{
	/* The bond lets go of its members as it closes. */
	if (port->bond) {
		device_close(&port->device);
		FOR_EACH_PART(part, port)
			device_clear(part);
	}
	device_clear(&port->device);
	g_free(port->bond);
	g_free(port->name);
	*port = (struct port){0};
}

static void serve(struct port *port, struct queue_counts queues)
{
	queues = (struct queue_counts){MIN(queues.rx, port->planned.queues.rx),
				       MIN(queues.tx, port->planned.queues.tx)};
	if (queues.rx != port->in_service.rx)
		SHARED_STORE(port->in_service.rx, queues.rx);
	if (queues.tx != port->in_service.tx)
		SHARED_STORE(port->in_service.tx, queues.tx);
}

static void look_at_bond(struct port *port, struct port_link *link)
{
	struct bond *bond = port->bond;

	link->speed = bond_look(bond, port->name);
	link->is_up = bond_is_up(bond);
	link->cause = link->is_up ? "a member takes traffic" : "no member takes traffic";
	if (!bond->is_lacp && bond->active)
		link->wire = bond->active;
	FOR_EACH(member, bond->members, bond->count)
		if (member->is_enlisted)
			serve(port, port->setup.queues);
}

void port_look(struct port *port, struct port_link *link)
{
	if (SHARED_LOAD(port->device.trouble)) {
		*link = (struct port_link){.cause = "the device has failed, or its peer has gone"};
		return;
	}
	if (pthread_mutex_trylock(&port->lock) != 0)
		return;
	if (port->bond) {
		look_at_bond(port, link);
	} else if (!SHARED_LOAD(port->device.trouble)) {
		link->is_up = device_has_link(&port->device, &link->speed);
		link->cause = link->is_up ? "the device has carrier" : "the device has no carrier";
		link->restarts = port->restarts;
		serve(port,
		      peer_queues(&port->peer, &port->device, link->is_up, port->setup.queues));
	}
	pthread_mutex_unlock(&port->lock);
}

bool port_stats(struct port *port, struct rte_eth_stats *stats)
{
	bool are_read = true;

	if (pthread_mutex_trylock(&port->lock) != 0)
		return false;
	*stats = (struct rte_eth_stats){0};
	FOR_EACH_PART(part, port) {
		struct rte_eth_stats own = {0};

		are_read = are_read && device_stats(part, &own);
		stats->ibytes += own.ibytes;
		stats->obytes += own.obytes;
		stats->imissed += own.imissed + own.ierrors;
		stats->oerrors += own.oerrors;
		stats->rx_nombuf += own.rx_nombuf;
	}
	pthread_mutex_unlock(&port->lock);
	return are_read;
}

void port_add_counts(const struct port *port, struct channel_counts *sum)
{
	FOR_EACH_PART(part, port)
		if (part->attachment)
			attachment_add_counts(part->attachment, sum);
}

void port_apply_filter(struct port *port)
{
	const char *refusal = NULL;

	pthread_mutex_lock(&port->wish_lock);

	struct filter wanted = port->wished;

	SHARED_STORE(port->filter_is_due, false);
	pthread_mutex_unlock(&port->wish_lock);
	wanted.is_promiscuous |= port->needs_promiscuous;
	if (port->bond)
		refusal = bond_apply_filter(port->bond, &wanted);
	else if (!SHARED_LOAD(port->device.trouble))
		refusal = filter_apply(&port->device, &port->filter, &wanted);
	if (refusal && refusal != port->refusal)
		event_log_add(EVENT_OF_DEVICE, port->name, "limited", "the device refuses %s",
			      refusal);
	port->refusal = refusal;
}

void port_set_filter(struct port *port, const struct filter *filter, bool may_wait)
{
	pthread_mutex_lock(&port->wish_lock);
	// NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): it has no padding
	if (memcmp(&port->wished, filter, sizeof(*filter)) != 0)
		SHARED_STORE(port->filter_is_due, true);
	port->wished = *filter;
	pthread_mutex_unlock(&port->wish_lock);
	/* On a NIC each VLAN may be a call to the firmware. */
	if ((may_wait || port->setup.is_software) && SHARED_LOAD(port->filter_is_due) &&
	    pthread_mutex_trylock(&port->lock) == 0) {
		port_apply_filter(port);
		pthread_mutex_unlock(&port->lock);
	}
}

/* IEEE 802.3 3.2.8. Not every device does it, and those that do may show what was in the buffer. */
static void pad(struct rte_mbuf *mbuf)
{
	unsigned missing = ETHER_SHORTEST - mbuf->pkt_len;
	char *end = rte_pktmbuf_append(mbuf, missing);

	if (end)
		memset(end, 0, missing);
}

unsigned port_send(const struct port *port, unsigned queue, struct rte_mbuf **mbufs, unsigned count)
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
