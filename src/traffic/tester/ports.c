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
static void choose_cpus(struct tester_ports *tester)
{
	unsigned allowed = g_get_num_processors(), wanted = tester->ports->setup.is_software
								    ? MIN(allowed / 2, 2)
								    : MIN(allowed, USUAL_CPUS);

	do
		tester->cpus[tester->cpu_count] =
			machine_first_cpu(tester->cpus, tester->cpu_count);
	while (++tester->cpu_count < wanted &&
	       machine_first_cpu(tester->cpus, tester->cpu_count) != tester->cpus[0]);
}

static bool start_port(struct tester_ports *tester, struct eth_port *port, unsigned queues,
		       char **error)
{
	port->setup = (struct setup){tester->pool, queues, true, port->setup.is_software};
	if (!eth_port_start(port, error))
		return false;
	if (port->device.fault)
		return eal_fail(error, "%s finds no server; start the device under test first",
				port->device.text);
	eth_port_set_rx_mode(port, &(struct rx_mode){.is_promiscuous = true}, RX_MODE_NOW);
	return true;
}

static struct device_settings settings_for(const char *text)
{
	return if_nametoindex(text) ? (struct device_settings){.interface = text}
				    : (struct device_settings){.device = text};
}

bool tester_open(struct tester_ports *tester, unsigned mtu, unsigned longest_frame, char **error)
{
	g_autoptr(GPtrArray) allowed = g_ptr_array_new_with_free_func(g_free);
	struct eal_options options = {
		.wants_huge_pages = true, .verbose = tester->verbose, .allowed = allowed};
	unsigned count =
		tester->devices[1] && strcmp(tester->devices[0], tester->devices[1]) != 0 ? 2 : 1;

	tester->port_count = count;
	tester->directions[FORWARD].tx = tester->directions[REVERSE].rx = &tester->ports[0];
	tester->directions[FORWARD].rx = tester->directions[REVERSE].tx = &tester->ports[count - 1];
	for (unsigned i = 0; i < count; i++)
		if (!eth_port_plan(&tester->ports[i],
				   &(struct eth_port_settings){i ? "rx" : "tx",
							       {settings_for(tester->devices[i])},
							       .mtu = mtu},
				   &options, error))
			return false;
	if (!tester->cpu_count)
		choose_cpus(tester);
	FOR_EACH(cpu, tester->cpus, tester->cpu_count)
		if (!machine_cpu_is_usable(*cpu))
			return eal_fail(error, "CPU %u cannot be used", *cpu);

	unsigned queues = MAX(tester->cpu_count / 2, 1), room = mbuf_frame_room(longest_frame);

	options.cpu = tester->cpus[0];
	options.bytes = eal_pool_bytes(MBUFS * queues, room);
	if (!eal_start(&options, error) ||
	    !(tester->pool = eal_pool(MBUFS * queues, room, tester->ports->numa_node, error)))
		return false;
	tester->answers = rte_ring_create("answers", ANSWERS, SOCKET_ID_ANY, RING_F_SC_DEQ);
	if (!tester->answers)
		return eal_fail(error, "there is no memory for a ring");
	FOR_EACH(port, tester->ports, count)
		if (!start_port(tester, port, queues, error))
			return false;
	return true;
}

void tester_close(struct tester_ports *tester)
{
	FOR_EACH(port, tester->ports, G_N_ELEMENTS(tester->ports))
		eth_port_close(port);
	rte_ring_free(tester->answers);
	eal_stop();
}

bool tester_has_links(struct tester_ports *tester)
{
	bool are_up = true;

	for (unsigned i = 0; i < tester->port_count; i++) {
		struct link_status link = {0};

		eth_port_poll_link(&tester->ports[i], &link);
		tester->speeds[i] = link.speed;
		are_up &= link.is_up;
	}
	FOR_EACH(direction, tester->directions, tester->direction_count)
		are_up &= direction->tx->in_service.tx && direction->rx->in_service.rx;
	return are_up;
}

uint64_t tester_count_missed(struct tester_ports *tester)
{
	struct rte_eth_stats stats;
	uint64_t missed = 0;

	FOR_EACH(direction, tester->directions, tester->direction_count)
		if (eth_port_stats(direction->rx, &stats))
			missed += stats.imissed;
	return missed;
}

/* Queues a frame for sending. If the ring is full it is lost, and the device will ask again. */
static void say(struct tester_ports *tester, const struct eth_port *port, const uint8_t *frame,
		unsigned len)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(tester->pool);

	if (!mbuf)
		return;
	memcpy(rte_pktmbuf_append(mbuf, len), frame, len);
	mbuf->port = port - tester->ports;
	if (rte_ring_enqueue(tester->answers, mbuf) != 0)
		rte_pktmbuf_free(mbuf);
}

void tester_answer(struct tester_ports *tester, const struct eth_port *port,
		   const struct rte_mbuf *mbuf)
{
	uint8_t answer[RESPONDER_FRAME_ROOM];
	unsigned len = responder_answer(&port->mac, rte_pktmbuf_mtod(mbuf, const uint8_t *),
					mbuf->data_len, answer);

	if (len)
		say(tester, port, answer, len);
}

static void read_port(struct tester_ports *tester, const struct eth_port *port)
{
	struct tester_direction *direction = &tester->directions[port - tester->ports];
	struct rte_mbuf *mbufs[BURST];

	for (unsigned queue = 0; queue < port->in_service.rx; queue++) {
		unsigned count = rte_eth_rx_burst(port->id, queue, mbufs, BURST);

		FOR_EACH(mbuf, mbufs, count) {
			const struct ether_hdr *ether = rte_pktmbuf_mtod(*mbuf, const void *);

			tester_answer(tester, port, *mbuf);
			if (direction->has_device_mac ||
			    !responder_is_sought(&port->mac, direction->gateway,
						 (const uint8_t *)ether, (*mbuf)->data_len))
				continue;
			direction->device_mac = ether->src;
			direction->has_device_mac = true;
		}
		rte_pktmbuf_free_bulk(mbufs, count);
	}
}

void tester_serve(struct tester_ports *tester)
{
	struct rte_mbuf *mbuf;

	if (tester->port_count > tester->direction_count)
		read_port(tester, tester->directions[FORWARD].tx);
	while (rte_ring_dequeue(tester->answers, (void **)&mbuf) == 0) {
		const struct eth_port *port = &tester->ports[mbuf->port];

		tester->answered++;
		if (!port->in_service.tx || !eth_port_send(port, 0, &mbuf, 1))
			rte_pktmbuf_free(mbuf);
	}
}

void tester_pin_rings(struct tester_ports *tester)
{
	tester->has_pinned_rings = (tester->ports[0].device.driver == DRIVER_MEMIF ||
				    tester->ports[1].device.driver == DRIVER_MEMIF) &&
				   interrupts_hold();
}

void tester_unpin_rings(struct tester_ports *tester)
{
	if (tester->has_pinned_rings)
		interrupts_release();
}

void tester_listen(struct tester_ports *tester)
{
	tester_pin_rings(tester);
	tester_serve(tester);
	FOR_EACH(direction, tester->directions, tester->direction_count)
		read_port(tester, direction->rx);
	tester_unpin_rings(tester);
	usleep(1000);
}

bool tester_seek_device(struct tester_ports *tester, const struct tester_direction *direction)
{
	uint8_t question[RESPONDER_FRAME_ROOM];

	say(tester, direction->tx, question,
	    responder_ask(&direction->tx->mac, direction->gateway, question));
	for (unsigned i = 0; i < SEEK_MILLISECONDS && !direction->has_device_mac; i++)
		tester_listen(tester);
	return direction->has_device_mac;
}
