/* What Linux knows about PCI devices, huge pages and CPUs. */
#pragma once

#include "base/basics.h"

/* The full PCI address at the start of a device string, to be freed; NULL if it has none. */
char *host_pci_address(const char *device);
/* Why DPDK cannot use a PCI device and what to do about it, to be freed; NULL if it can. */
char *host_pci_problem(const char *address);
/* -1 if it is not known. */
int host_pci_numa_node(const char *address);

/* In pages of all sizes. */
size_t host_free_huge_bytes(void);

/* Where it is allowed, puts the calling thread ahead of the programs that share its CPU. */
void host_favor_thread(void);
/* Moves the calling thread. Returns false if it may not go there. */
bool host_run_on(unsigned cpu);
bool host_cpu_is_usable(unsigned cpu);
/* The last CPU that this process may use, if possible on `numa_node` and other than `taken`. */
unsigned host_pick_cpu(int numa_node, uint32_t taken);
unsigned host_first_cpu(uint32_t taken[], size_t count);
int host_cpu_numa_node(unsigned cpu);
