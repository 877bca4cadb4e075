/*
 * One DPDK device: what its device string asks for, opening and closing it, and its MAC, link and
 * counters.
 */
#pragma once

#include <rte_ethdev.h>

#include "runtime/dpdk/eal.h"
#include "runtime/linux/kernel_device.h"

enum driver {
	DRIVER_NIC,
	DRIVER_STACKED,  /* a bond or a fail-safe device, over others */
	DRIVER_SOFTWARE, /* this and all below are software devices */
	DRIVER_MEMIF,
	DRIVER_VHOST,
	DRIVER_VIRTIO_USER,
	DRIVER_XDP,
	DRIVER_PACKET, /* this and the next are kernel devices (linux/kernel_device.h) */
	DRIVER_TAP,
};

/*
 * Why a device does not work. The recovery from each fault includes that from the ones before it.
 */
enum device_fault {
	DEVICE_OK,
	DEVICE_NO_LINK, /* a bond's member must be taken out until its link returns */
	DEVICE_NEEDS_RESTART,
	DEVICE_NEEDS_RESET,
	DEVICE_GONE,
};

struct device {
	char *text; /* the string as it was given, or the interface's name */
	char *name; /* DPDK's name for it */
	char *arguments;
	char *pci; /* its address, for a PCI device */
	enum driver driver;
	const char *driver_name;
	/* from DRIVER_XDP on; AF_XDP uses only its interface */
	struct kernel_device *kernel_device;
	unsigned mtu;
	unsigned most_queues; /* the most queues that its device string allows */
	int numa_node;
	uint16_t id;
	bool is_open;
	bool has_neighbors;      /* false for a pcap file or a null device */
	enum device_fault fault; /* any thread may raise it */
};

/* Acquires the kernel interface of a device that has one. Returns an error to be freed, or NULL. */
char *device_acquire_interface(const struct device *device);
bool device_open(struct device *device, char **error);
/* Closes the device, which may then be opened again. */
void device_close(struct device *device);
void device_clear(struct device *device);

/* The value of KEY=VALUE in its string, to be freed; or NULL. */
char *device_argument(const struct device *device, const char *key);
bool device_argument_is(const struct device *device, const char *key, const char *value);
/* Raises the device's `fault`, for the recovery thread. Any thread may call it. */
void device_report(struct device *device, enum device_fault fault);

static inline bool device_is_software(const struct device *device)
{
	return device->driver >= DRIVER_SOFTWARE;
}

static inline bool device_is_kernel(const struct device *device)
{
	return device->driver >= DRIVER_PACKET;
}

/*
 * Fills in a device from its string or its kernel interface, before DPDK starts. Returns false if
 * it cannot work. Call device_clear() either way.
 */
bool device_plan(struct device *device, const char *text, const char *interface, unsigned mtu,
		 char **error);
/* Adds to `options` what the device needs of DPDK's start. */
void device_tell_eal(const struct device *device, struct eal_options *options);

struct mac_addr device_mac(const struct device *device);
/*
 * Polls the link. `speed` is in Mbit/s, or 0 if the device has none. It also reports a kernel
 * interface that has gone.
 */
bool device_has_link(struct device *device, uint32_t *speed);
/* Reads the device's counters. Returns false if that fails. */
bool device_stats(const struct device *device, struct rte_eth_stats *stats);
