/* Reads a device string before DPDK starts, so that a mistake gets a clear message. */
#include "device.h"

#include "runtime/machine.h"

static enum driver driver_of(const char *name)
{
	static const struct {
		const char *prefix;
		enum driver driver;
	} drivers[] = {{"net_af_packet", DRIVER_PACKET},
		       {"eth_af_packet", DRIVER_PACKET},
		       {"net_tap", DRIVER_TAP},
		       {"eth_tap", DRIVER_TAP},
		       {"net_af_xdp", DRIVER_XDP},
		       {"net_memif", DRIVER_MEMIF},
		       {"net_vhost", DRIVER_VHOST},
		       {"eth_vhost", DRIVER_VHOST},
		       {"net_virtio_user", DRIVER_VIRTIO_USER},
		       {"virtio_user", DRIVER_VIRTIO_USER},
		       {"net_bond", DRIVER_STACKED},
		       {"eth_bond", DRIVER_STACKED},
		       {"net_failsafe", DRIVER_STACKED},
		       {"net_", DRIVER_SOFTWARE},
		       {"eth_", DRIVER_SOFTWARE}};

	FOR_EACH(known, drivers, G_N_ELEMENTS(drivers))
		if (g_str_has_prefix(name, known->prefix))
			return known->driver;
	return DRIVER_NIC;
}

static unsigned number_of(const struct device *device, const char *key, unsigned fallback)
{
	g_autofree char *text = device_argument(device, key);
	uint64_t number;

	return text && number_parse(text, &number) ? MIN(number, UINT16_MAX) : fallback;
}

static char *plan_kernel_device(struct device *device)
{
	struct kernel_device *kernel_device = device->kernel_device =
		g_aligned_alloc0(1, sizeof(*kernel_device), _Alignof(struct kernel_device));
	g_autofree char *name = device_argument(device, "iface");

	kernel_device->is_tap = device->driver == DRIVER_TAP;
	kernel_device->persists = device_argument_is(device, "persist", NULL);
	kernel_device->bypasses_qdisc = number_of(device, "qdisc_bypass", true);
	if (!kernel_device->is_tap)
		device->most_queues =
			MAX(number_of(device,
				      device->driver == DRIVER_XDP ? "queue_count" : "qpairs", 1),
			    1);
	if (device_is_kernel(device))
		device->driver_name = kernel_device->is_tap ? "net_tap" : "net_af_packet";
	if (name ? !*name || strlen(name) >= IF_NAMESIZE : !kernel_device->is_tap)
		return g_strdup_printf("%s needs iface=NAME, of up to %d bytes", device->name,
				       IF_NAMESIZE - 1);
	g_strlcpy(kernel_device->interface.name, name ?: "dtap%d", IF_NAMESIZE);
	return device_acquire_interface(device);
}

bool device_plan(struct device *device, const char *text, const char *interface, unsigned mtu,
		 char **error)
{
	g_autofree char *whole =
		text ? g_strdup(text + (g_str_has_prefix(text, "vdev:") ? strlen("vdev:") : 0))
		     : g_strdup_printf("net_af_packet_%s,iface=%s", interface, interface);
	size_t end = strcspn(whole, ",");

	*device = (struct device){g_strdup(text ?: interface),
				  g_strndup(whole, end),
				  g_strdup(whole + end + (whole[end] != 0)),
				  machine_pci_address(whole),
				  driver_of(whole),
				  .mtu = mtu,
				  .most_queues = MAX_WORKERS,
				  .numa_node = -1};
	device->has_neighbors =
		!g_str_has_prefix(device->name, "net_null") &&
		(!g_str_has_prefix(device->name, "net_pcap") || strstr(device->arguments, "iface"));
	*error = NULL;
	/* Only DPDK's own tap driver has the argument `remote`. */
	if (device_is_kernel(device) && device_argument_is(device, "remote", NULL))
		device->driver = DRIVER_SOFTWARE;
	if (device->pci) {
		device->numa_node = machine_pci_numa_node(device->pci);
		*error = machine_pci_problem(device->pci);
	} else if (device->driver >= DRIVER_XDP) {
		*error = plan_kernel_device(device);
	}
	return !*error;
}

/*
 * Adds a PCI device to the EAL's allow list, once for each address. Further representors are probed
 * later.
 */
static void allow(struct eal_options *options, const char *text)
{
	g_autofree char *address = machine_pci_address(text);
	bool is_new = address;

	for (size_t i = 0; is_new && i < options->allowed->len; i++) {
		g_autofree char *other = machine_pci_address(options->allowed->pdata[i]);

		is_new = strcmp(address, other) != 0;
	}
	if (is_new)
		g_ptr_array_add(options->allowed, g_strdup(text));
}

void device_tell_eal(const struct device *device, struct eal_options *options)
{
	g_auto(GStrv) words = g_strsplit(device->arguments, ",", -1);

	allow(options, device->text);
	for (char **word = words; device->driver == DRIVER_STACKED && *word; word++)
		if (g_str_has_prefix(*word, "slave=") || g_str_has_prefix(*word, "member="))
			allow(options, strchr(*word, '=') + 1);
	options->shares_memory |= device->driver == DRIVER_VIRTIO_USER ||
				  device_argument_is(device, "zero-copy", "yes");
}
