/* The built-in workloads, as data. In an address, N stands for one of a thousand nodes. */
#pragma once

#include "workload.h"

enum inner {
	INNER_IP4,
	INNER_IP6,
	INNER_FRAME
};

/* What the configuration has, besides a route to each node. */
enum {
	WITH_REPLACE = 1,  /* routes to the nodes in a /48 block */
	WITH_POLICIES = 2, /* 1000 prefixes steered into 100 policies */
	WITH_VPN = 4,      /* 1000 prefixes in a VRF */
	WITH_INTERNET = 8, /* 200,000 prefixes */
	WITH_ECMP = 16,    /* four next hops for each node */
	WITH_SRH = 32,     /* policies of three entries */
	WITH_PSEUDOWIRE = 64,
	WITH_VLAN = 128,
	WITH_BRIDGE = 256,
};

struct workload {
	const char *name;
	const char *summary;
	const char *sid;         /* the inside of its mapping, if the base configuration lacks it */
	const char *destination; /* NULL for a customer's packet with no outer header */
	const char *entries;     /* the Segment List from entry 0, if there is an SRH */
	unsigned segments_left;
	enum inner inner;
	unsigned with;
};

/* The first WORKLOAD_MIXED are what "mix" draws from. */
#define WORKLOAD_MIXED 6
extern const struct workload workload_table[];

#define WORKLOAD_NODES 1000
#define WORKLOAD_FIRST_NODE 0x100

/* The prefixes of WITH_INTERNET, as an array of struct ip_prefix. */
GArray *workload_internet(void);
