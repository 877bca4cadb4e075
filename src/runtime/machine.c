#include "machine.h"

#include <errno.h>
#include <numa.h>
#include <rte_pci.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#define NICENESS (-10)
#define PCI_DEVICES "/sys/bus/pci/devices"
#define HUGE_PAGES "/sys/kernel/mm/hugepages"

char *machine_pci_address(const char *device)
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

char *machine_pci_problem(const char *address)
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

/* Reads a number from a file in sysfs. Returns -1 if there is no such file. */
static int64_t read_number(const char *directory, const char *entry, const char *file)
{
	g_autofree char *path = g_build_filename(directory, entry, file, NULL);
	g_autofree char *text = NULL;

	return g_file_get_contents(path, &text, NULL, NULL) ? g_ascii_strtoll(text, NULL, 10) : -1;
}

int machine_pci_numa_node(const char *address)
{
	return (int)read_number(PCI_DEVICES, address, "numa_node");
}

size_t machine_free_huge_bytes(void)
{
	g_autoptr(GDir) sizes = g_dir_open(HUGE_PAGES, 0, NULL);
	size_t bytes = 0;

	for (const char *name; sizes && (name = g_dir_read_name(sizes));)
		bytes += (MAX(read_number(HUGE_PAGES, name, "free_hugepages"), 0) -
			  MAX(read_number(HUGE_PAGES, name, "resv_hugepages"), 0)) *
			 g_ascii_strtoull(name + strlen("hugepages-"), NULL, 10) * 1024;
	return bytes;
}

void machine_raise_priority(void)
{
	setpriority(PRIO_PROCESS, gettid(), MIN(NICENESS, getpriority(PRIO_PROCESS, gettid())));
}

bool machine_run_on(unsigned cpu)
{
	cpu_set_t one;

	CPU_ZERO(&one);
	CPU_SET(cpu, &one);
	return sched_setaffinity(0, sizeof(one), &one) == 0;
}

/*
 * Tries the CPU, since an isolated one is usable although it is not in the inherited affinity mask.
 */
bool machine_cpu_is_usable(unsigned cpu)
{
	cpu_set_t before;

	sched_getaffinity(0, sizeof(before), &before);
	return machine_run_on(cpu) && sched_setaffinity(0, sizeof(before), &before) == 0;
}

int machine_cpu_numa_node(unsigned cpu)
{
	return numa_available() < 0 ? -1 : numa_node_of_cpu((int)cpu);
}

unsigned machine_pick_cpu(int numa_node, uint32_t taken)
{
	unsigned best = 0, best_score = 0;
	cpu_set_t allowed;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (!CPU_ISSET(cpu, &allowed))
			continue;

		unsigned score = 2 * (cpu != taken) + (machine_cpu_numa_node(cpu) == numa_node);

		if (score >= best_score) {
			best = cpu;
			best_score = score;
		}
	}
	return best;
}

unsigned machine_first_cpu(uint32_t taken[], size_t count)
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
