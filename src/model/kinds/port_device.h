/*
 * Checks what a port is attached to. No two ports may have the same device, VLAN ID or tap, and a
 * device cannot change while the node runs.
 */
#pragma once

#include "port.h"

/* A port's derive() and check() call these two. */
void port_device_take_keys(struct change *change, const struct port_spec *port,
			   const struct port_value *value);
void port_device_check(struct change *change);

/* Whether Linux takes this as the name of an interface. */
bool interface_name_is_valid(const char *name);
