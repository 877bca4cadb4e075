/*
 * The built-in workloads, as data. In an address, N stands for one of a thousand nodes, B for a
 * block, H for a next hop and V for the function of the customer's VRF.
 */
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
	WITH_BRIDGE_PORT = 512, /* the frames enter the bridge by a port */
	/* The roles have none of the above, nor the SIDs that the others share. */
	WITH_CORE = 1024,
	WITH_REPLACE_CORE = 2048,
	WITH_INGRESS = 4096,
	WITH_EGRESS = 8192,
	WITH_FILTER = 16384,       /* with the ingress */
	WITH_REVERSE = 32768,      /* the frames enter by the port "out" */
	WITH_SHAPERS = 65536,      /* with the egress */
	WITH_LOCAL_MACS = 131072,  /* 500 bridges, whose MACs are on VLANs of "in" and "out" */
	WITH_REMOTE_MACS = 262144, /* 500 bridges, with a VLAN of "in" and MACs behind the core */
	WITH_BROADCASTS = 524288,  /* with the remote MACs */
	WITH_BRIDGES = WITH_LOCAL_MACS | WITH_REMOTE_MACS,
	WITH_ROLE = WITH_CORE | WITH_REPLACE_CORE | WITH_INGRESS | WITH_EGRESS | WITH_BRIDGES,
};

struct workload {
	const char *name;
	const char *summary;
	const char *sid;         /* the inside of its mapping, if the base configuration lacks it */
	const char *destination; /* several to draw from; NULL for no outer header */
	const char *entries;     /* the Segment List from entry 0, if there is an SRH */
	unsigned segments_left;
	enum inner inner;
	unsigned with;
	const char *mixes; /* the workloads that it draws its frames from */
};

extern const struct workload workload_table[];

#define WORKLOAD_NODES 1000
#define WORKLOAD_FIRST_NODE 0x100
#define WORKLOAD_BLOCKS 4
#define WORKLOAD_HOPS 16
#define WORKLOAD_VRFS 500        /* from 1, each on the VLAN of its number */
#define WORKLOAD_VRF_ROUTES 400  /* the routes in each VRF */
#define WORKLOAD_BRIDGE_MACS 200 /* in each bridge; there are as many bridges as VRFs */
#define WORKLOAD_FUNCTIONS 0xe000

/* The prefixes of WITH_INTERNET, as an array of struct ip_prefix. */
GArray *workload_internet(void);
