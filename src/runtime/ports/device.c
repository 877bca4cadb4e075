#include "device.h"

#include <rte_bus_vdev.h>

#include "runtime/host.h"
#include "runtime/log.h"

static const enum rte_eth_event_type events[] = {RTE_ETH_EVENT_INTR_RESET, RTE_ETH_EVENT_INTR_RMV,
						 RTE_ETH_EVENT_RECOVERY_FAILED};

static enum driver driver_of(const char *name)
{
	static const struct {
		const char *prefix;
		enum driver driver;
	} drivers[] = {{"net_af_packet", DRIVER_ATTACHED},
		       {"eth_af_packet", DRIVER_ATTACHED},
		       {"net_tap", DRIVER_ATTACHED},
		       {"eth_tap", DRIVER_ATTACHED},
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

/* A value in brackets may have commas. */
char *device_argument(const struct device *device, const char *key)
{
	g_autofree char *pattern =
		g_strdup_printf("(?:^|,)%s(?:=((?:\\[.*?]|[^,])*))?(?:,|$)", key);
	g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_RAW, 0, NULL);
	g_autoptr(GMatchInfo) match = NULL;

	return g_regex_match(regex, device->arguments, 0, &match)
		       ? g_match_info_fetch(match, 1) ?: g_strdup("")
		       : NULL;
}

bool device_argument_is(const struct device *device, const char *key, const char *value)
{
	g_autofree char *given = device_argument(device, key);

	return value ? g_strcmp0(given, value) == 0 : given != NULL;
}

static unsigned number_of(const struct device *device, const char *key, unsigned fallback)
{
	g_autofree char *text = device_argument(device, key);
	uint64_t number;

	return text && number_parse(text, &number) ? MIN(number, UINT16_MAX) : fallback;
}

static char *hold_interface(const struct device *device)
{
	return device->driver == DRIVER_XDP
		       ? interface_hold(&device->attachment->interface, device->mtu, false)
		       : attachment_hold(device->attachment, device->mtu);
}

static char *plan_attachment(struct device *device)
{
	struct attachment *attachment = device->attachment =
		g_aligned_alloc0(1, sizeof(*attachment), _Alignof(struct attachment));
	g_autofree char *name = device_argument(device, "iface");

	attachment->is_tap = device->driver == DRIVER_ATTACHED && device->name[4] == 't';
	attachment->persists = device_argument_is(device, "persist", NULL);
	attachment->bypasses_qdisc = number_of(device, "qdisc_bypass", true);
	if (!attachment->is_tap)
		device->most_queues =
			MAX(number_of(device,
				      device->driver == DRIVER_XDP ? "queue_count" : "qpairs", 1),
			    1);
	if (device->driver == DRIVER_ATTACHED)
		device->driver_name = attachment->is_tap ? "net_tap" : "net_af_packet";
	if (name ? !*name || strlen(name) >= IF_NAMESIZE : !attachment->is_tap)
		return g_strdup_printf("%s needs iface=NAME, of up to %d bytes", device->name,
				       IF_NAMESIZE - 1);
	g_strlcpy(attachment->interface.name, name ?: "dtap%d", IF_NAMESIZE);
	return hold_interface(device);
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
				  host_pci_address(whole),
				  driver_of(whole),
				  .mtu = mtu,
				  .most_queues = MAX_WORKERS,
				  .numa_node = -1};
	device->has_neighbors =
		!g_str_has_prefix(device->name, "net_null") &&
		(!g_str_has_prefix(device->name, "net_pcap") || strstr(device->arguments, "iface"));
	*error = NULL;
	/* Only DPDK's own tap can stand in for another interface. */
	if (device->driver == DRIVER_ATTACHED && device_argument_is(device, "remote", NULL))
		device->driver = DRIVER_SOFTWARE;
	if (device->pci) {
		device->numa_node = host_pci_numa_node(device->pci);
		*error = host_pci_problem(device->pci);
	} else if (device->driver >= DRIVER_XDP) {
		*error = plan_attachment(device);
	}
	return !*error;
}

/* Further representors of a device are added once it is open. */
static void allow(struct eal_options *options, const char *text)
{
	g_autofree char *address = host_pci_address(text);
	bool is_new = address;

	for (size_t i = 0; is_new && i < options->allowed->len; i++) {
		g_autofree char *other = host_pci_address(options->allowed->pdata[i]);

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

void device_report(struct device *device, enum trouble trouble)
{
	for (enum trouble known = SHARED_LOAD(device->trouble);
	     known < trouble &&
	     !__atomic_compare_exchange_n(&device->trouble, &known, trouble, true, __ATOMIC_RELEASE,
					  __ATOMIC_RELAXED);)
		;
}

/* These two run on DPDK's interrupt thread, where a device cannot be closed. */
static int on_event(uint16_t id, enum rte_eth_event_type event, void *device, void *detail)
{
	(void)id;
	(void)detail;
	device_report(device, event == RTE_ETH_EVENT_INTR_RESET ? TROUBLE_RESET : TROUBLE_GONE);
	return 0;
}

/* vfio asks for the device back, and the kernel waits until it has it. */
static void on_unplugged(const char *name, enum rte_dev_event_type event, void *device)
{
	(void)name;
	if (event == RTE_DEV_EVENT_REMOVE)
		device_report(device, TROUBLE_GONE);
}

/* A representor has its PF's address, and is told from it by that argument. */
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

static bool open_attached(struct device *device)
{
	g_autofree char *name = g_strdup_printf("net_null_%s", device->attachment->interface.name);

	return rte_vdev_init(name, "no-rx=1") == 0 &&
	       rte_eth_dev_get_port_by_name(name, &device->id) == 0;
}

static bool probe(struct device *device)
{
	if (device->driver == DRIVER_ATTACHED)
		return open_attached(device);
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
			"is installed (for a kernel interface, write \"interface: NAME\")",
			device->text);
}

/*
 * This driver advertises a link interrupt, and routes it nowhere under MSI-X. Without the flag a
 * bond polls the link too, which here is only a register.
 */
static void hide_dead_interrupt(const struct rte_eth_dev_info *info)
{
	if (strcmp(info->driver_name, "net_e1000_em") == 0)
		*(uint32_t *)info->dev_flags &= ~RTE_ETH_DEV_INTR_LSC;
}

bool device_open(struct device *device, char **error)
{
	struct rte_eth_dev_info info;

	if (device->attachment && !device->attachment->interface.index &&
	    (*error = hold_interface(device)))
		return false;
	if (device->pci && (*error = host_pci_problem(device->pci)))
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
	/* It goes on listening with what it has freed, so it waits for eal_stop(). */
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
	if (device->attachment)
		attachment_release(device->attachment);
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
	g_aligned_free(device->attachment);
	*device = (struct device){0};
}

/* Unlike the kernel's side, or neither would take the other's frames. */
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

	if (device->attachment)
		return device->attachment->is_tap ? mac_of_tap(device)
						  : interface_mac(&device->attachment->interface);
	rte_eth_macaddr_get(device->id, &own);
	memcpy(&mac, &own, sizeof(mac));
	return mac;
}

bool device_has_link(struct device *device, uint32_t *speed)
{
	struct rte_eth_link link = {0};

	*speed = 0;
	if (!device->is_open || SHARED_LOAD(device->trouble) > TROUBLE_NO_LINK)
		return false;
	if (device->attachment && interface_is_gone(&device->attachment->interface)) {
		device_report(device, TROUBLE_GONE);
		return false;
	}
	if (device->attachment)
		return interface_has_link(&device->attachment->interface);

	/* With link interrupts, this only reads what the last one said. */
	int result = rte_eth_link_get_nowait(device->id, &link);

	if (result != 0)
		return result == -ENOTSUP;
	if (!device_is_software(device) && link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN)
		*speed = link.link_speed;
	return link.link_status == RTE_ETH_LINK_UP;
}

bool device_stats(const struct device *device, struct rte_eth_stats *stats)
{
	if (device->driver == DRIVER_ATTACHED) {
		attachment_stats(device->attachment, stats);
		return true;
	}
	return device->is_open && rte_eth_stats_get(device->id, stats) == 0;
}
