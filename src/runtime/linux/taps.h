/*
 * Creates taps: the one that the kernel gets for each device, and those that are devices
 * themselves.
 */
#pragma once

#include <net/if.h>

#include "base/basics.h"
#include "base/bounds.h"

enum tap_lifetime {
	TAP_TEMPORARY,
	TAP_PERSISTENT /* it outlasts the process, and so do its addresses */
};

/*
 * Creates a tap, or attaches to an existing one, with further IFF_ `flags`. The kernel fills in a
 * "%d" in `name`. Returns a descriptor, or -1 with errno set.
 */
int tap_attach(char name[IF_NAMESIZE], short flags, enum tap_lifetime lifetime);

/* With `kernel.follow`, the persistent tap by which the kernel sees each of the node's devices. */
struct taps {
	unsigned count;
	int descriptors[MAX_DEVICES];
	uint32_t indexes[MAX_DEVICES];
	bool has_carrier[MAX_DEVICES];
	bool is_inherited[MAX_DEVICES]; /* its carrier is still as the last process left it */
};

/*
 * Opens the tap of the next device. For a device whose tap was deleted, it makes a new one under
 * the old descriptor. Returns 0 or an errno.
 */
int tap_open(struct taps *taps, unsigned device, const char *name);
void taps_close(struct taps *taps);
void tap_set_carrier(struct taps *taps, unsigned device, bool on);
