/* A kernel interface under a device. What is asked of it through here ends with the process. */
#pragma once

#include <net/if.h>

#include "base/address.h"

enum mtu_rule {
	MTU_AT_LEAST,
	MTU_EXACTLY
};

struct interface {
	char name[IF_NAMESIZE];
	int socket; /* bound to it, and receiving nothing */
	int index;  /* 0 while it is not held */
	bool is_promiscuous;
};

/* Brings it up with an MTU of at least `mtu`, or exactly that. Returns a problem, to be freed; or
 * NULL. */
char *interface_acquire(struct interface *interface, unsigned mtu, enum mtu_rule rule);
void interface_release(struct interface *interface);
/* Whether the one that is held has gone, or another has its name. */
bool interface_is_gone(const struct interface *interface);
bool interface_has_link(const struct interface *interface);
struct mac_addr interface_mac(const struct interface *interface);
/* Returns false if it does not take that. */
bool interface_raise_mtu(const struct interface *interface, unsigned mtu);
void interface_set_promiscuous(struct interface *interface, bool wanted);
