/* What a port is on: a device, a bond or a VLAN, each its own, and perhaps a tap. */
#pragma once

#include "port.h"

/* For a port's `derive` and `check`. */
void port_device_take_keys(struct change *change, const struct port_spec *port,
			   const struct port_value *value);
void port_device_check(struct change *change);

/* Whether Linux takes this as the name of an interface. */
bool interface_name_is_valid(const char *name);
