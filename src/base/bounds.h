/* The limits of a configuration. docs/configuration.md states them. */
#pragma once

#define CONFIG_MAX_BYTES (256U << 20)
#define CONFIG_MAX_DEPTH 32U
#define CONFIG_MAX_VALUES 40000000U /* keys and values, with aliases expanded */
#define CONFIG_MAX_TEXT 4096U       /* bytes in one value */
#define CONFIG_MAX_NAME 200         /* a port's name becomes a file name */
#define CONFIG_MAX_FAULTS 1000U

#define CONFIG_MAX_ROUTES 2000000U
#define CONFIG_MAX_SIDS 131072U
#define CONFIG_MAX_POLICIES 65536U
#define CONFIG_MAX_NEIGHBORS 65536U
#define CONFIG_MAX_LOCATORS 65536U
#define CONFIG_MAX_PORTS 16384U
#define CONFIG_MAX_VRFS 16384U
#define CONFIG_MAX_BRIDGES 4096U

#define CONFIG_MAX_DEVICES 32U
#define CONFIG_MAX_WORKERS 64U
#define CONFIG_MAX_PATHS 32U /* next hops in `via` or `backup`; segment lists in a policy */
#define CONFIG_MAX_LABELS 16U
#define CONFIG_MAX_MTU 16000U
