/* What Linux knows about PCI devices, huge pages and CPUs. */
#pragma once

#include "base/basics.h"

/* The full PCI address at the start of a device string, to be freed; NULL if it has none. */
char *machine_pci_address(const char *device);
/* Why DPDK cannot use a PCI device and what to do about it, to be freed; NULL if it can. */
char *machine_pci_problem(const char *address);
/* -1 if it is not known. */
int machine_pci_numa_node(const char *address);

/* In pages of all sizes. */
size_t machine_free_huge_bytes(void);

/* Where it is allowed, puts the calling thread ahead of the programs that share its CPU. */
void machine_raise_priority(void);
/* Moves the calling thread. Returns false if it may not go there. */
bool machine_run_on(unsigned cpu);
bool machine_cpu_is_usable(unsigned cpu);
/* The last CPU that this process may use, if possible on `numa_node` and other than `taken`. */
unsigned machine_pick_cpu(int numa_node, uint32_t taken);
unsigned machine_first_cpu(uint32_t taken[], size_t count);
int machine_cpu_numa_node(unsigned cpu);
