/* A tester's ports and CPUs. The thread that opens it runs on the first CPU. */
#pragma once

#include "runtime/ports/eth_port.h"
#include "search.h"

#define TESTER_MAX_CPUS 32

struct tester_ports {
	/* The caller sets these before tester_open(). With no CPUs, that chooses some. */
	const char *devices[2]; /* the device to send on, and the one to receive on or NULL */
	unsigned cpus[TESTER_MAX_CPUS];
	unsigned cpu_count;
	unsigned direction_count;
	bool verbose;
	struct tester_direction {
		const struct ip_addr *gateway; /* may be NULL */
		struct mac_addr device_mac;    /* of the port by which frames enter the device */
		bool has_device_mac;
		struct eth_port *tx; /* tester_open() sets the ports */
		struct eth_port *rx;
	} directions[DIRECTIONS];

	struct eth_port ports[2];
	unsigned port_count;
	uint32_t speeds[2]; /* of the ports in Mbit/s, or 0; tester_has_links() sets them */
	struct rte_mempool *pool;
	struct rte_ring *answers; /* answers to ND and ARP, queued by any thread */
	uint64_t answered;
	bool has_pinned_rings;
};

/* Starts DPDK and the ports. `longest_frame` sizes the mbufs. Call tester_close() either way. */
bool tester_open(struct tester_ports *tester, unsigned mtu, unsigned longest_frame, char **error);
void tester_close(struct tester_ports *tester);
bool tester_has_links(struct tester_ports *tester);
/* How many frames the tester's own ports have dropped on receiving. */
uint64_t tester_count_missed(struct tester_ports *tester);

/*
 * Call these around any use of the ports, or memif would unmap its rings if the device
 * disconnected.
 */
void tester_pin_rings(struct tester_ports *tester);
void tester_unpin_rings(struct tester_ports *tester);

/* Queues the answer to a frame, if it is ND or ARP. Any thread may call it. */
void tester_answer(struct tester_ports *tester, const struct eth_port *port,
		   const struct rte_mbuf *mbuf);
/* Sends the answers, and reads the sending port unless test frames return there. */
void tester_serve(struct tester_ports *tester);
/* Between trials: serves both ports, and sleeps for a millisecond. */
void tester_listen(struct tester_ports *tester);
/* Asks for the device's MAC, and waits a moment. Returns `has_device_mac`. */
bool tester_seek_device(struct tester_ports *tester, const struct tester_direction *direction);
