/* Reads a device's MAC, link and counters. */
#include "device.h"

/*
 * The node's MAC on a tap. It must differ from the kernel's, or neither side would take the other's
 * frames.
 */
static struct mac_addr mac_of_tap(const struct device *device)
{
	g_autofree char *given = device_argument(device, "mac");
	struct mac_addr mac = {{0x02, 'd', 't', 'a', 'p', device->id}};

	if (!given || (strcmp(given, "fixed") != 0 && !mac_parse(given, &mac)))
		rte_eth_random_addr(mac.bytes);
	return mac;
}

struct mac_addr device_mac(const struct device *device)
{
	struct rte_ether_addr own = {0};
	struct mac_addr mac;

	if (device->kernel_device)
		return device->kernel_device->is_tap
			       ? mac_of_tap(device)
			       : interface_mac(&device->kernel_device->interface);
	rte_eth_macaddr_get(device->id, &own);
	memcpy(&mac, &own, sizeof(mac));
	return mac;
}

bool device_has_link(struct device *device, uint32_t *speed)
{
	struct rte_eth_link link = {0};

	*speed = 0;
	if (!device->is_open || SHARED_LOAD(device->fault) > DEVICE_NO_LINK)
		return false;
	if (device->kernel_device && interface_is_gone(&device->kernel_device->interface)) {
		device_report(device, DEVICE_GONE);
		return false;
	}
	if (device->kernel_device)
		return interface_has_link(&device->kernel_device->interface);

	/* With link interrupts, this only reads the state that the last interrupt left. */
	int result = rte_eth_link_get_nowait(device->id, &link);

	if (result != 0)
		return result == -ENOTSUP;
	if (!device_is_software(device) && link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN)
		*speed = link.link_speed;
	return link.link_status == RTE_ETH_LINK_UP;
}

bool device_stats(const struct device *device, struct rte_eth_stats *stats)
{
	if (device_is_kernel(device)) {
		kernel_device_stats(device->kernel_device, stats);
		return true;
	}
	return device->is_open && rte_eth_stats_get(device->id, stats) == 0;
}
