/*
 * Controls the kernel interface under a device. Promiscuous mode and multicast are requested on a
 * socket, and so end with the process.
 */
#pragma once

#include <net/if.h>

#include "base/address.h"

enum mtu_rule {
	MTU_AT_LEAST,
	MTU_EXACTLY
};

struct interface {
	char name[IF_NAMESIZE];
	int socket; /* bound to the interface; it receives nothing */
	int index;  /* 0 until the interface is acquired */
	bool is_promiscuous;
};

/* Brings the interface up, and sets its MTU. Returns an error to be freed, or NULL. */
char *interface_acquire(struct interface *interface, unsigned mtu, enum mtu_rule rule);
void interface_release(struct interface *interface);
/* Whether the interface has been deleted, or another one now has its name. */
bool interface_is_gone(const struct interface *interface);
bool interface_has_link(const struct interface *interface);
struct mac_addr interface_mac(const struct interface *interface);
/* Raises the MTU to at least `mtu`. Returns false if the interface refuses. */
bool interface_raise_mtu(const struct interface *interface, unsigned mtu);
void interface_set_promiscuous(struct interface *interface, bool wanted);
