/* Asks Linux about this machine's PCI devices, huge pages and CPUs. */
#pragma once

#include "base/basics.h"

/* The full PCI address at the start of a device string, to be freed; NULL if it has none. */
char *machine_pci_address(const char *device);
/* Why DPDK cannot use a PCI device and what to do about it, to be freed; NULL if it can. */
char *machine_pci_problem(const char *address);
/* The NUMA node of a PCI device, or -1 if that is not known. */
int machine_pci_numa_node(const char *address);

/* The bytes in free huge pages of all sizes. */
size_t machine_free_huge_bytes(void);

/*
 * Lowers the calling thread's nice value, if the process may, so that it runs before other programs
 * on its CPU.
 */
void machine_raise_priority(void);
/* Pins the calling thread to a CPU. Returns false if it may not run there. */
bool machine_run_on(unsigned cpu);
bool machine_cpu_is_usable(unsigned cpu);
/* The last CPU that this process may use, if possible on `numa_node` and other than `taken`. */
unsigned machine_pick_cpu(int numa_node, uint32_t taken);
/* The first CPU that this process may use and that is not among `taken`; or else taken[0]. */
unsigned machine_first_cpu(uint32_t taken[], size_t count);
int machine_cpu_numa_node(unsigned cpu);
