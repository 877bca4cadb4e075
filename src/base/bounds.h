/* The limits of a node and of its input. docs/configuration.md states them. */
#pragma once

#define MAX_FILE_BYTES (256U << 20)
#define MAX_DEPTH 32U
#define MAX_VALUES 40000000U /* keys and values, with aliases expanded */
#define MAX_TEXT 4096U       /* bytes in one value */
#define MAX_NAME 200         /* a port's name becomes a file name */
#define MAX_DIAGNOSTICS 1000U
#define MAX_CONFIRM_SECONDS 86400

#define MAX_ROUTES 2000000U
#define MAX_ROUTES_OF_PREFIX 32U
#define MAX_SIDS 131072U
#define MAX_POLICIES 65536U
#define MAX_INLINE_LISTS 1048576U
#define MAX_NEIGHBORS 65536U
#define MAX_LOCATORS 65536U
#define MAX_PORTS 16384U
#define MAX_VRFS 16384U
#define MAX_BRIDGES 4096U
#define MAX_MACS 1048576U
#define MAX_FLOODS 131072U
#define MAX_ETHERNET_SEGMENTS 4096U
#define MAX_OWNERS 1024U
#define MAX_FILTERS 16384U
#define MAX_RULES 131072U
#define MAX_RULES_OF_FILTER 4000U
#define MAX_PORT_RANGES 32U /* the most ranges in one list of a rule */
#define MAX_POLICERS_OF_FILTER 64U
#define MAX_HMAC_KEYS 1024U
#define MAX_SECRET 256U
#define MAX_PROBED_LISTS 8192U
#define MAX_PROBE_RATE 100000U /* a second, of all lists */

#define MAX_DEVICES 32U
#define MAX_BOND_MEMBERS 8U
#define MAX_MACVLANS 512U /* on one port: VRRP has 255 groups in each family */
#define MAX_WORKERS 64U
#define MAX_PATHS 32U    /* next hops in `via` or `backup`; segment lists in a policy */
#define MAX_RECURSION 8U /* recursive next hops that lead through one another */
#define MAX_LABELS 16U
#define MAX_MTU 16000U
#define MAX_MBPS 1000000
#define MAX_ENTROPY_BITS 32U
#define MAX_COLLECTORS 4U
#define MAX_FLOWS 65536U
#define MAX_QOS_PROFILES 4096U
#define MAX_QOS_CLASSES 8U /* in one profile */
#define MAX_QOS_WEIGHT 1000U
