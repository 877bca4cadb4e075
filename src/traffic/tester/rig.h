/* A tester's ports and CPUs. The thread that opens it runs on the first CPU. */
#pragma once

#include "runtime/ports/port.h"

#define RIG_MAX_CPUS 32

struct rig {
	/* These are set before it is opened. With no CPUs, it chooses some. */
	const char *devices[2]; /* to send on, and to receive on or NULL */
	unsigned cpus[RIG_MAX_CPUS];
	unsigned cpu_count;
	bool verbose;

	struct port ports[2];
	struct port *tx;
	struct port *rx;
	struct rte_mempool *pool;
	struct rte_ring *answers; /* to ND and ARP, from any thread */
	uint64_t answered;
	const struct ip_addr *gateway; /* may be NULL */
	struct mac_addr device_mac;
	bool has_device_mac;
	bool has_pinned_rings;
};

bool rig_open(struct rig *rig, unsigned longest_frame, char **error);
void rig_close(struct rig *rig);
/* Sets `speed` to that of the sending port, in Mbit/s or 0. */
bool rig_has_links(struct rig *rig, uint32_t *speed);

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
bool rig_seek_device(struct rig *rig);
