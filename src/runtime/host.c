#include "host.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <numa.h>
#include <rte_pci.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <unistd.h>

#define NICENESS (-10)
#define PCI_DEVICES "/sys/bus/pci/devices"

char *host_pci_address(const char *device)
{
	g_autofree char *name = g_strndup(device, strcspn(device, ","));
	struct rte_pci_addr pci;

	if (rte_pci_addr_parse(name + (g_str_has_prefix(name, "pci:") ? 4 : 0), &pci) != 0)
		return NULL;
	return g_strdup_printf("%04x:%02x:%02x.%x", pci.domain, pci.bus, pci.devid, pci.function);
}

static char *link_name(const char *address, const char *link)
{
	g_autofree char *path = g_build_filename(PCI_DEVICES, address, link, NULL);
	g_autofree char *target = g_file_read_link(path, NULL);

	return target ? g_path_get_basename(target) : NULL;
}

char *host_pci_problem(const char *address)
{
	/* NVIDIA's and Microsoft's devices keep their kernel driver. */
	static const char *const usable[] = {
		"vfio-pci", "igb_uio", "uio_pci_generic", "mlx5_core", "mlx4_core", "mana", NULL};
	g_autofree char *path = g_build_filename(PCI_DEVICES, address, NULL);
	g_autofree char *driver = link_name(address, "driver");
	g_autofree char *group = link_name(address, "iommu_group");
	g_autofree char *vfio = g_strdup_printf("/dev/vfio/%s", group ? group : "vfio");

	if (access(path, F_OK) != 0)
		return g_strdup_printf(
			"there is no PCI device %s; list them with: dpdk-devbind.py -s", address);
	if (!driver || !g_strv_contains(usable, driver))
		return g_strdup_printf("%s is bound to %s; run: dpdk-devbind.py -b vfio-pci %s",
				       address, driver ? driver : "no driver", address);
	if (strcmp(driver, "vfio-pci") == 0 && access(vfio, R_OK | W_OK) != 0 && errno == EACCES)
		return g_strdup_printf(
			"no permission for %s; run as root, or give this user that file", vfio);
	return NULL;
}

int host_pci_numa_node(const char *address)
{
	g_autofree char *path = g_build_filename(PCI_DEVICES, address, "numa_node", NULL);
	g_autofree char *text = NULL;

	return g_file_get_contents(path, &text, NULL, NULL) ? (int)g_ascii_strtoll(text, NULL, 10)
							    : -1;
}

static bool ask_interface(const char *name, unsigned long what, struct ifreq *request)
{
	static int fd = -1;

	if (fd < 0)
		fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	g_strlcpy(request->ifr_name, name, sizeof(request->ifr_name));
	return ioctl(fd, what, request) == 0;
}

char *host_interface_prepare(const char *name, unsigned mtu, bool *was_promiscuous)
{
	struct ifreq flags = {0}, size = {0};

	if (!ask_interface(name, SIOCGIFFLAGS, &flags) || !ask_interface(name, SIOCGIFMTU, &size))
		return g_strdup_printf("there is no interface %s; list them with: ip link", name);

	int probe = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	if (probe < 0)
		return g_strdup_printf(
			"no raw access to %s; run as root, or with CAP_NET_RAW and CAP_NET_ADMIN",
			name);
	close(probe);
	*was_promiscuous = flags.ifr_flags & IFF_PROMISC;
	if ((unsigned)size.ifr_mtu < mtu &&
	    !ask_interface(name, SIOCSIFMTU, &(struct ifreq){.ifr_mtu = (int)mtu}))
		return g_strdup_printf(
			"%s has an MTU of %d and does not take %u (%s); lower the port's mtu", name,
			size.ifr_mtu, mtu, g_strerror(errno));
	if (flags.ifr_flags & IFF_UP)
		return NULL;
	flags.ifr_flags |= IFF_UP;
	return ask_interface(name, SIOCSIFFLAGS, &flags)
		       ? NULL
		       : g_strdup_printf("%s is down; run: ip link set %s up", name, name);
}

bool host_interface_has_link(const char *name)
{
	struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
	struct ifreq request = {.ifr_data = (char *)&link};

	/* IFF_RUNNING may lag the carrier by a second. */
	if (ask_interface(name, SIOCETHTOOL, &request))
		return link.data;
	return ask_interface(name, SIOCGIFFLAGS, &request) && request.ifr_flags & IFF_RUNNING;
}

void host_favor_thread(void)
{
	setpriority(PRIO_PROCESS, gettid(), MIN(NICENESS, getpriority(PRIO_PROCESS, gettid())));
}

/* By trying it: an isolated CPU is usable although it is not in the inherited mask. */
bool host_cpu_is_usable(unsigned cpu)
{
	cpu_set_t before, one;

	CPU_ZERO(&one);
	CPU_SET(cpu, &one);
	sched_getaffinity(0, sizeof(before), &before);
	return sched_setaffinity(0, sizeof(one), &one) == 0 &&
	       sched_setaffinity(0, sizeof(before), &before) == 0;
}

int host_cpu_numa_node(unsigned cpu)
{
	return numa_available() < 0 ? -1 : numa_node_of_cpu((int)cpu);
}

unsigned host_pick_cpu(int numa_node, uint32_t taken)
{
	unsigned best = 0, best_score = 0;
	cpu_set_t allowed;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (!CPU_ISSET(cpu, &allowed))
			continue;

		unsigned score = 2 * (cpu != taken) + (host_cpu_numa_node(cpu) == numa_node);

		if (score >= best_score) {
			best = cpu;
			best_score = score;
		}
	}
	return best;
}

unsigned host_first_cpu(uint32_t taken[], size_t count)
{
	cpu_set_t allowed;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	FOR_EACH(cpu, taken, count)
		CPU_CLR(*cpu, &allowed);
	for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++)
		if (CPU_ISSET(cpu, &allowed))
			return cpu;
	return taken[0];
}
