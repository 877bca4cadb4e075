#include "device.h"

#include <net/if.h>
#include <rte_bus_vdev.h>
#include <rte_kvargs.h>

#include "runtime/dpdk/log.h"
#include "runtime/machine.h"

static const enum rte_eth_event_type events[] = {RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_INTR_RMV,
						 RTE_ETH_EVENT_RECOVERY_FAILED};

char *device_argument(const struct device *device, const char *key)
{
	struct rte_kvargs *list = rte_kvargs_parse(device->arguments, NULL);
	char *value = list && rte_kvargs_count(list, key)
			      ? g_strdup(rte_kvargs_get(list, key) ?: "")
			      : NULL;

	rte_kvargs_free(list);
	return value;
}

bool device_argument_is(const struct device *device, const char *key, const char *value)
{
	g_autofree char *given = device_argument(device, key);

	return value ? g_strcmp0(given, value) == 0 : given != NULL;
}

char *device_acquire_interface(const struct device *device)
{
	return device->driver == DRIVER_XDP
		       ? interface_acquire(&device->kernel_device->interface, device->mtu,
					   MTU_AT_LEAST)
		       : kernel_device_acquire(device->kernel_device, device->mtu);
}

void device_report(struct device *device, enum device_fault fault)
{
	for (enum device_fault known = SHARED_LOAD(device->fault);
	     known < fault && !__atomic_compare_exchange_n(&device->fault, &known, fault, true,
							   __ATOMIC_RELEASE, __ATOMIC_RELAXED);)
		;
}

/*
 * This and on_unplugged() run on DPDK's interrupt thread, where a device cannot be closed, so they
 * only report.
 */
static int on_event(uint16_t id, enum rte_eth_event_type event, void *device, void *detail)
{
	(void)id;
	(void)detail;
	device_report(device, event == RTE_ETH_EVENT_INTR_RESET ? DEVICE_NEEDS_RESET : DEVICE_GONE);
	return 0;
}

/* vfio wants the device back, and the kernel blocks until it is closed. */
static void on_unplugged(const char *name, enum rte_dev_event_type event, void *device)
{
	(void)name;
	if (event == RTE_DEV_EVENT_REMOVE)
		device_report(device, DEVICE_GONE);
}

/*
 * Finds DPDK's port ID. A representor has the PCI address of its PF, and differs only by that
 * argument.
 */
static bool find_id(struct device *device)
{
	g_autofree char *representor = device_argument(device, "representor");
	const char *name = device->pci ?: device->name;
	g_autofree char *pattern =
		g_strconcat(name, representor ? ",representor=" : NULL, representor, NULL);
	struct rte_dev_iterator iterator;

	if (!representor && rte_eth_dev_get_port_by_name(name, &device->id) == 0)
		return true;
	if (device->driver != DRIVER_NIC)
		return false;
	RTE_ETH_FOREACH_MATCHING_DEV(device->id, pattern, &iterator) {
		rte_eth_iterator_cleanup(&iterator);
		return true;
	}
	return false;
}

static bool open_kernel_device(struct device *device)
{
	g_autofree char *name =
		g_strdup_printf("net_null_%s", device->kernel_device->interface.name);

	return rte_vdev_init(name, "no-rx=1") == 0 &&
	       rte_eth_dev_get_port_by_name(name, &device->id) == 0;
}

static bool probe(struct device *device)
{
	if (device_is_kernel(device))
		return open_kernel_device(device);
	if (find_id(device))
		return true;
	if (device->driver == DRIVER_NIC)
		rte_dev_probe(device->text);
	else
		rte_vdev_init(device->name, device->arguments);
	return find_id(device);
}

static bool fail_to_open(const struct device *device, char **error)
{
	if (rte_eth_dev_count_total() == RTE_MAX_ETHPORTS)
		return eal_fail(
			error,
			"DPDK has room for %d devices, with bonds and their members; use fewer",
			RTE_MAX_ETHPORTS);
	if (log_mentions("DDP package"))
		return eal_fail(error,
				"%s needs its DDP package; put Intel's ice.pkg, uncompressed, in "
				"/lib/firmware/intel/ice/ddp/",
				device->name);
	if (device->pci)
		return eal_fail(
			error,
			"DPDK could not take over %s; check that its driver is installed "
			"(librte-meta-net), that the IOMMU is on, and that no other process has it",
			device->text);
	return eal_fail(error,
			"cannot create \"%s\"; check its name and arguments, and that its driver "
			"is installed%s",
			device->text,
			if_nametoindex(device->text)
				? "; for a kernel interface, write \"interface: NAME\""
				: "; no kernel interface has that name either");
}

/*
 * The e1000 driver advertises a link interrupt that never fires under MSI-X. Clearing the flag
 * makes DPDK poll the link, which is only a register read.
 */
static void hide_dead_interrupt(const struct rte_eth_dev_info *info)
{
	if (strcmp(info->driver_name, "net_e1000_em") == 0)
		*(uint32_t *)info->dev_flags &= ~RTE_ETH_DEV_INTR_LSC;
}

bool device_open(struct device *device, char **error)
{
	struct rte_eth_dev_info info;

	if (device->kernel_device && !device->kernel_device->interface.index &&
	    (*error = device_acquire_interface(device)))
		return false;
	if (device->pci && (*error = machine_pci_problem(device->pci)))
		return false;
	if (device->pci && !device->driver_name)
		log_recall_start();
	else
		log_forget();
	if (!(device->is_open = probe(device)))
		return fail_to_open(device, error);
	if (log_mentions("Entering Safe Mode") && !device->driver_name)
		fprintf(stderr,
			"srv6fwd: an ice device has no DDP package, and so no RSS; put Intel's "
			"ice.pkg, uncompressed, in /lib/firmware/intel/ice/ddp/\n");
	log_forget();
	FOR_EACH(event, events, G_N_ELEMENTS(events))
		rte_eth_dev_callback_register(device->id, *event, on_event, device);
	if (device->pci)
		rte_dev_event_callback_register(device->pci, on_unplugged, device);

	int result = rte_eth_dev_info_get(device->id, &info);

	if (result != 0)
		return eal_fail(error, "the device does not answer: %s", rte_strerror(-result));
	if (!device->driver_name)
		device->driver_name = info.driver_name;
	hide_dead_interrupt(&info);
	return true;
}

static void close_in_dpdk(struct device *device)
{
	struct rte_eth_dev_info info = {0};
	int result = rte_eth_dev_info_get(device->id, &info);

	FOR_EACH(event, events, G_N_ELEMENTS(events))
		rte_eth_dev_callback_unregister(device->id, *event, on_event, device);
	if (device->pci)
		rte_dev_event_callback_unregister(device->pci, on_unplugged, device);
	/*
	 * A closed memif device would go on listening with memory that it has freed, so it stays
	 * open until eal_stop().
	 */
	if (device->driver == DRIVER_MEMIF)
		return;
	rte_eth_dev_stop(device->id);
	rte_eth_dev_close(device->id);
	/* Other ports may be on the same PCI function. */
	if (result == 0 && rte_eth_find_next_of(0, info.device) == RTE_MAX_ETHPORTS)
		rte_dev_remove(info.device);
}

void device_close(struct device *device)
{
	if (device->kernel_device)
		kernel_device_release(device->kernel_device);
	if (device->is_open)
		close_in_dpdk(device);
	device->is_open = false;
}

void device_clear(struct device *device)
{
	device_close(device);
	g_free(device->text);
	g_free(device->name);
	g_free(device->arguments);
	g_free(device->pci);
	g_aligned_free(device->kernel_device);
	*device = (struct device){0};
}
