/* A tap for each device. They outlast the process, and so do their addresses. */
#pragma once

#include "base/basics.h"
#include "base/bounds.h"

struct taps {
	unsigned count;
	int descriptors[MAX_DEVICES];
	uint32_t indexes[MAX_DEVICES];
	bool has_carrier[MAX_DEVICES];
};

/* Opens the next one, or one again that was deleted, under its old descriptor. 0 or an errno. */
int tap_open(struct taps *taps, unsigned device, const char *name);
void taps_close(struct taps *taps);
void tap_set_carrier(struct taps *taps, unsigned device, bool on);

/* These set sysctls, and return false with errno set. The first is for a tap, or a VLAN on one. */
bool sysctl_prepare_tap(const char *name);
/* Keeps the kernel from answering, or routing, what reaches a port's own interface. */
bool sysctl_silence_interface(const char *name);
