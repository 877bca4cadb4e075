#include "ports.h"

#include <net/if.h>
#include <unistd.h>

#include "datapath/common/headers.h"
#include "responder.h"
#include "runtime/dpdk/eal.h"
#include "runtime/dpdk/interrupts.h"
#include "runtime/machine.h"

#define MBUFS 8192 /* for each pair of queues */
#define ANSWERS 1024
#define BURST 32
#define USUAL_CPUS 8
#define SEEK_MILLISECONDS 100

/* A software device's other end runs on this machine, and needs CPUs too. */
static void choose_cpus(struct rig *rig)
{
	unsigned allowed = g_get_num_processors(), wanted = rig->ports->setup.is_software
								    ? MIN(allowed / 2, 2)
								    : MIN(allowed, USUAL_CPUS);

	do
		rig->cpus[rig->cpu_count] = host_first_cpu(rig->cpus, rig->cpu_count);
	while (++rig->cpu_count < wanted &&
	       host_first_cpu(rig->cpus, rig->cpu_count) != rig->cpus[0]);
}

static bool start_port(struct rig *rig, struct port *port, unsigned queues, char **error)
{
	port->setup = (struct setup){rig->pool, queues, true, port->setup.is_software};
	if (!port_start(port, error))
		return false;
	if (port->device.trouble)
		return eal_fail(error, "%s finds no server; start the device under test first",
				port->device.text);
	port_set_filter(port, &(struct filter){.is_promiscuous = true}, true);
	return true;
}

static struct device_wish wish_for(const char *text)
{
	return if_nametoindex(text) ? (struct device_wish){.interface = text}
				    : (struct device_wish){.device = text};
}

bool rig_open(struct rig *rig, unsigned mtu, unsigned longest_frame, char **error)
{
	g_autoptr(GPtrArray) allowed = g_ptr_array_new_with_free_func(g_free);
	struct eal_options options = {
		.wants_huge_pages = true, .verbose = rig->verbose, .allowed = allowed};
	unsigned count = rig->devices[1] && strcmp(rig->devices[0], rig->devices[1]) != 0 ? 2 : 1;

	rig->port_count = count;
	rig->directions[FORWARD].tx = rig->directions[REVERSE].rx = &rig->ports[0];
	rig->directions[FORWARD].rx = rig->directions[REVERSE].tx = &rig->ports[count - 1];
	for (unsigned i = 0; i < count; i++)
		if (!port_plan(&rig->ports[i],
			       &(struct port_wish){
				       i ? "rx" : "tx", {wish_for(rig->devices[i])}, .mtu = mtu},
			       &options, error))
			return false;
	if (!rig->cpu_count)
		choose_cpus(rig);
	FOR_EACH(cpu, rig->cpus, rig->cpu_count)
		if (!host_cpu_is_usable(*cpu))
			return eal_fail(error, "CPU %u cannot be used", *cpu);

	unsigned queues = MAX(rig->cpu_count / 2, 1), room = port_frame_room(longest_frame);

	options.cpu = rig->cpus[0];
	options.bytes = eal_pool_bytes(MBUFS * queues, room);
	if (!eal_start(&options, error) ||
	    !(rig->pool = eal_pool(MBUFS * queues, room, rig->ports->numa_node, error)))
		return false;
	rig->answers = rte_ring_create("answers", ANSWERS, SOCKET_ID_ANY, RING_F_SC_DEQ);
	if (!rig->answers)
		return eal_fail(error, "there is no memory for a ring");
	FOR_EACH(port, rig->ports, count)
		if (!start_port(rig, port, queues, error))
			return false;
	return true;
}

void rig_close(struct rig *rig)
{
	FOR_EACH(port, rig->ports, G_N_ELEMENTS(rig->ports))
		port_close(port);
	rte_ring_free(rig->answers);
	eal_stop();
}

bool rig_has_links(struct rig *rig)
{
	bool are_up = true;

	for (unsigned i = 0; i < rig->port_count; i++) {
		struct port_link link = {0};

		port_look(&rig->ports[i], &link);
		rig->speeds[i] = link.speed;
		are_up &= link.is_up;
	}
	FOR_EACH(direction, rig->directions, rig->direction_count)
		are_up &= direction->tx->in_service.tx && direction->rx->in_service.rx;
	return are_up;
}

uint64_t rig_count_missed(struct rig *rig)
{
	struct rte_eth_stats stats;
	uint64_t missed = 0;

	FOR_EACH(direction, rig->directions, rig->direction_count)
		if (port_stats(direction->rx, &stats))
			missed += stats.imissed;
	return missed;
}

/* A full ring loses the frame. The device asks again. */
static void say(struct rig *rig, const struct port *port, const uint8_t *frame, unsigned len)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(rig->pool);

	if (!mbuf)
		return;
	memcpy(rte_pktmbuf_append(mbuf, len), frame, len);
	mbuf->port = port - rig->ports;
	if (rte_ring_enqueue(rig->answers, mbuf) != 0)
		rte_pktmbuf_free(mbuf);
}

void rig_hear(struct rig *rig, const struct port *port, const struct rte_mbuf *mbuf)
{
	uint8_t answer[STATION_FRAME_ROOM];
	unsigned len = station_answer(&port->mac, rte_pktmbuf_mtod(mbuf, const uint8_t *),
				      mbuf->data_len, answer);

	if (len)
		say(rig, port, answer, len);
}

static void read_port(struct rig *rig, const struct port *port)
{
	struct rig_direction *direction = &rig->directions[port - rig->ports];
	struct rte_mbuf *mbufs[BURST];

	for (unsigned queue = 0; queue < port->in_service.rx; queue++) {
		unsigned count = rte_eth_rx_burst(port->id, queue, mbufs, BURST);

		FOR_EACH(mbuf, mbufs, count) {
			const struct ether_hdr *ether = rte_pktmbuf_mtod(*mbuf, const void *);

			rig_hear(rig, port, *mbuf);
			if (direction->has_device_mac ||
			    !station_is_sought(&port->mac, direction->gateway,
					       (const uint8_t *)ether, (*mbuf)->data_len))
				continue;
			direction->device_mac = ether->src;
			direction->has_device_mac = true;
		}
		rte_pktmbuf_free_bulk(mbufs, count);
	}
}

void rig_serve(struct rig *rig)
{
	struct rte_mbuf *mbuf;

	if (rig->port_count > rig->direction_count)
		read_port(rig, rig->directions[FORWARD].tx);
	while (rte_ring_dequeue(rig->answers, (void **)&mbuf) == 0) {
		const struct port *port = &rig->ports[mbuf->port];

		rig->answered++;
		if (!port->in_service.tx || !port_send(port, 0, &mbuf, 1))
			rte_pktmbuf_free(mbuf);
	}
}

void rig_pin_rings(struct rig *rig)
{
	rig->has_pinned_rings = (rig->ports[0].device.driver == DRIVER_MEMIF ||
				 rig->ports[1].device.driver == DRIVER_MEMIF) &&
				interrupts_hold();
}

void rig_unpin_rings(struct rig *rig)
{
	if (rig->has_pinned_rings)
		interrupts_release();
}

void rig_listen(struct rig *rig)
{
	rig_pin_rings(rig);
	rig_serve(rig);
	FOR_EACH(direction, rig->directions, rig->direction_count)
		read_port(rig, direction->rx);
	rig_unpin_rings(rig);
	usleep(1000);
}

bool rig_seek_device(struct rig *rig, const struct rig_direction *direction)
{
	uint8_t question[STATION_FRAME_ROOM];

	say(rig, direction->tx, question,
	    station_ask(&direction->tx->mac, direction->gateway, question));
	for (unsigned i = 0; i < SEEK_MILLISECONDS && !direction->has_device_mac; i++)
		rig_listen(rig);
	return direction->has_device_mac;
}
