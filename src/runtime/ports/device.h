/* One of DPDK's devices, from its opening to its removal. */
#pragma once

#include <rte_ethdev.h>

#include "runtime/dpdk/eal.h"
#include "runtime/linux/kernel_device.h"

enum driver {
	DRIVER_NIC,
	DRIVER_STACKED,  /* a bond or a fail-safe device, over others */
	DRIVER_SOFTWARE, /* from here on */
	DRIVER_MEMIF,
	DRIVER_VHOST,
	DRIVER_VIRTIO_USER,
	DRIVER_XDP,
	DRIVER_PACKET, /* these two are our own attachments */
	DRIVER_TAP,
};

/* What a device needs before it works again. Each includes those before it. */
enum device_fault {
	DEVICE_OK,
	DEVICE_NO_LINK, /* a bond's member must stand aside */
	DEVICE_NEEDS_RESTART,
	DEVICE_NEEDS_RESET,
	DEVICE_GONE,
};

struct device {
	char *text; /* the string as it was given, or the interface's name */
	char *name; /* to DPDK */
	char *arguments;
	char *pci; /* its address, for a PCI device */
	enum driver driver;
	const char *driver_name;
	struct kernel_device *kernel_device; /* from DRIVER_XDP on, which uses only its interface */
	unsigned mtu;
	unsigned most_queues; /* that its string allows */
	int numa_node;
	uint16_t id;
	bool is_open;
	bool has_neighbors;      /* unlike a file or a null device */
	enum device_fault fault; /* any thread may raise it */
};

/* For one with an attachment. Returns an error, or NULL. */
char *device_acquire_interface(const struct device *device);
bool device_open(struct device *device, char **error);
/* It may be opened again. */
void device_close(struct device *device);
void device_clear(struct device *device);

/* The value of KEY=VALUE in its string, to be freed; or NULL. */
char *device_argument(const struct device *device, const char *key);
bool device_argument_is(const struct device *device, const char *key, const char *value);
void device_report(struct device *device, enum device_fault fault);

static inline bool device_is_software(const struct device *device)
{
	return device->driver >= DRIVER_SOFTWARE;
}

static inline bool device_is_kernel(const struct device *device)
{
	return device->driver >= DRIVER_PACKET;
}

/* One of the two texts is given. Finds what would stop it. Clear it either way. */
bool device_plan(struct device *device, const char *text, const char *interface, unsigned mtu,
		 char **error);
/* Adds what DPDK must be started with. */
void device_tell_eal(const struct device *device, struct eal_options *options);

struct mac_addr device_mac(const struct device *device);
/* `speed` is in Mbit/s, and 0 if it has none. It notices an interface that has gone. */
bool device_has_link(struct device *device, uint32_t *speed);
/* Returns false if they cannot be read. */
bool device_stats(const struct device *device, struct rte_eth_stats *stats);
