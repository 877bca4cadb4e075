/*
 * Sets the sysctls of the kernel's interfaces. Each function returns false with errno set if it
 * fails.
 */
#pragma once

#include "base/basics.h"

/* Gives a tap, or a VLAN on one, the settings that a router's interface needs. */
bool sysctl_prepare_tap(const char *name);
/* Keeps the kernel from answering or routing the packets that reach a port's own interface. */
bool sysctl_silence_interface(const char *name);
