/* A tester's ports and CPUs. The thread that opens it runs on the first CPU. */
#pragma once

#include "runtime/ports/eth_port.h"
#include "search.h"

#define RIG_MAX_CPUS 32

struct rig {
	/* The caller sets these before rig_open(). With no CPUs, that chooses some. */
	const char *devices[2]; /* to send on, and to receive on or NULL; or kernel interfaces */
	unsigned cpus[RIG_MAX_CPUS];
	unsigned cpu_count;
	unsigned direction_count;
	bool verbose;
	struct rig_direction {
		const struct ip_addr *gateway; /* may be NULL */
		struct mac_addr device_mac;    /* of the port by which frames enter the device */
		bool has_device_mac;
		struct port *tx; /* rig_open() sets the ports */
		struct port *rx;
	} directions[DIRECTIONS];

	struct port ports[2];
	unsigned port_count;
	uint32_t speeds[2]; /* of the ports in Mbit/s, or 0; rig_has_links() sets them */
	struct rte_mempool *pool;
	struct rte_ring *answers; /* to ND and ARP, from any thread */
	uint64_t answered;
	bool has_pinned_rings;
};

/* Starts DPDK and the ports. `longest_frame` sizes the mbufs. Call rig_close() either way. */
bool rig_open(struct rig *rig, unsigned mtu, unsigned longest_frame, char **error);
void rig_close(struct rig *rig);
bool rig_has_links(struct rig *rig);
/* How many frames the tester's own ports have dropped on receiving. */
uint64_t rig_count_missed(struct rig *rig);

/* Around any use of the ports: memif would unmap its rings at once if the device went. */
void rig_pin_rings(struct rig *rig);
void rig_unpin_rings(struct rig *rig);

/* Any thread may show it a frame that is no test frame. */
void rig_hear(struct rig *rig, const struct port *port, const struct rte_mbuf *mbuf);
/* Sends the answers, and reads the sending port unless test frames return there. */
void rig_serve(struct rig *rig);
/* Between trials: serves both ports, and sleeps for a millisecond. */
void rig_listen(struct rig *rig);
/* Asks for the device's MAC, and waits a moment. Returns `has_device_mac`. */
bool rig_seek_device(struct rig *rig, const struct rig_direction *direction);
