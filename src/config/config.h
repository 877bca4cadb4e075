/* A validated description of a node. Names have become indexes into its arrays. */
#pragma once

#include "base/address.h"
#include "base/bounds.h"
#include "base/faults.h"
#include "prefix_map.h"

#define FOR_EACH(item, array, count) \
	for (__typeof__((array)[0]) *(item) = (array); (item) < (array) + (count); (item)++)

#define CONFIG_NONE UINT32_MAX
#define CONFIG_DEFAULT_VRF 0
#define CONFIG_DEFAULT_SOCKET "/run/srv6fwd/control.sock"

/* Names in the order of their first use. They match in any letter case. */
struct config_names {
	GPtrArray *list;
	GHashTable *index;
};

enum config_idle {
	CONFIG_IDLE_AUTO,
	CONFIG_IDLE_POLL,
	CONFIG_IDLE_SLEEP
};

struct config_node {
	const char *name; /* NULL if not given */
	struct ip_addr source;
	bool has_source;
	uint32_t hop_limit;
	uint32_t icmp_rate;
	uint32_t neighbor_lifetime; /* seconds */
	uint32_t neighbor_limit;
};

struct config_dataplane {
	struct place place;
	uint32_t control_cpu; /* CONFIG_NONE if not given */
	uint32_t workers[CONFIG_MAX_WORKERS];
	size_t worker_count;
	const char *socket; /* NULL if not given */
	const char *metrics_host;
	uint16_t metrics_port;
	const char **eal; /* ends with NULL */
	enum config_idle idle;
	bool spread;
	uint32_t mbufs; /* 0 if not given */
};

struct config_port {
	const char *name;
	struct place place;
	const char *device;
	const char *interface;
	struct mac_addr mac;
	bool has_mac;
	bool edge;
	uint32_t device_index; /* among the ports that are devices; a VLAN has its parent's */
	uint32_t parent;
	uint32_t vlan;
	uint32_t mtu;
	uint32_t vrf;
	uint32_t xconnect;
	uint32_t bridge;
	struct ip_prefix *addresses;
	size_t address_count;
};

struct config_neighbor {
	uint32_t port;
	struct ip_addr address;
	struct mac_addr mac;
};

struct config_hop {
	uint32_t port;
	uint16_t weight;
	bool has_address;
	struct ip_addr address;
};

/* Where a route or SID sends packets. Equal targets are one object. With nothing set: discard. */
struct config_target {
	uint32_t id; /* counts from 0 */
	uint32_t policy;
	uint32_t backup_policy;
	uint16_t via_count;
	uint16_t backup_count;
	struct config_hop hops[]; /* `via`, then `backup` */
};

struct config_vlan {
	uint32_t vlan;
	uint32_t port;
};

struct config_sid {
	struct csid_sid sid;
	struct place place;
	const struct config_target *via;
	uint32_t vrf;
	uint32_t policy;
	uint32_t port;
	uint32_t bridge;
	uint32_t *labels;
	size_t label_count;
	struct config_vlan *vlans;
	size_t vlan_count;
};

struct config_locator {
	struct ip_prefix prefix;
	struct place place;
	struct csid_sid pattern; /* the lengths and flavor */
};

struct config_list {
	uint32_t weight;
	struct csid_sid *segments;
	size_t segment_count;
	struct csid_addr *entries; /* compressed, in path order */
	size_t entry_count;
	struct csid_addr ultimate;
};

struct config_policy {
	const char *name;
	struct place place;
	const char *headend;
	bool reduced;
	struct config_list *lists;
	size_t list_count;
};

struct config_route {
	struct ip_prefix prefix;
	uint16_t vrf;
	struct place place;
	const struct config_target *target;
};

struct config_mac {
	struct mac_addr mac;
	uint32_t port; /* one of the two is CONFIG_NONE */
	uint32_t policy;
};

struct config_indexes {
	uint32_t *items;
	size_t count;
};

struct config_esi_filter {
	uint32_t argument;
	struct config_indexes ports;
};

struct config_bridge {
	const char *name;
	struct config_indexes ports;
	struct config_indexes flood;
	struct config_mac *macs;
	size_t mac_count;
	struct config_esi_filter *filters;
	size_t filter_count;
	uint32_t ageing; /* seconds */
	uint32_t mac_limit;
};

struct config {
	const char *path;
	struct config_node node;
	struct config_dataplane dataplane;
	struct config_port *ports;
	size_t port_count;
	uint32_t devices[CONFIG_MAX_DEVICES]; /* the ports that are not VLANs */
	size_t device_count;
	struct config_neighbor *neighbors;
	size_t neighbor_count;
	struct config_locator *locators;
	size_t locator_count;
	struct config_sid *sids;
	size_t sid_count;
	struct config_policy *policies;
	size_t policy_count;
	struct config_route *routes; /* in the order of config_route_compare() */
	size_t route_count;
	struct config_bridge *bridges;
	size_t bridge_count;

	struct config_names vrfs, port_names, policy_names, bridge_names;
	struct prefix_map locator_map; /* to struct config_locator */
	struct prefix_map sid_map;     /* to struct config_sid */
	struct prefix_map segment_map; /* to the struct csid_sid of a policy's segment */
	GHashTable *targets;
	GHashTable *hop_ports; /* of the next hops that name none */
	GPtrArray *memory;
};

/* Each returns NULL and sets `errors`, to be freed, to one line for each fault. */
struct config *config_load(const char *path, char **errors);
struct config *config_parse(const char *path, GBytes *file, char **errors);
void config_free(struct config *config);

/* The index of a name, or CONFIG_NONE. */
uint32_t config_find(const struct config_names *names, const char *name);

static inline const char *config_name(const struct config_names *names, uint32_t index)
{
	return g_ptr_array_index(names->list, index);
}

/* 'unknown WHAT "NAME"; did you mean ...?', to be freed. */
char *config_unknown(const struct config_names *names, const char *what, const char *name);

/* By VRF, family, address and length. */
int config_route_compare(const void *a, const void *b);

/*
 * Reads a YAML list of routes for a running node, whose VRFs must exist. Routes to be deleted need
 * no target. Returns an array of struct config_route, or NULL with `errors` set.
 */
GArray *config_parse_routes(struct config *config, GBytes *yaml, bool with_targets, char **errors);

/* Reads a YAML list of segments as a policy would. Returns an array of struct csid_sid, or NULL. */
GArray *config_parse_segments(const struct config *config, const char *yaml, char **errors);

/* csid_compress(), which also follows containers that were packed by hand to their end. */
bool config_compress(const struct config *config, const struct csid_sid *segments, size_t count,
		     struct csid_list *list, struct csid_place *places, struct csid_error *error);

/* Lets config_resolve() know a segment, whatever the locators say. */
void config_remember_segment(struct config *config, const struct csid_sid *segment);
/* A csid_resolver; its context is a configuration. */
bool config_resolve(void *config, const struct csid_packet *packet, struct csid_sid *sid);

/* Text for tables and differences, appended to `out`. */
void config_print_target(GString *out, const struct config *config,
			 const struct config_target *target);
void config_print_behavior(GString *out, const struct csid_sid *sid);
void config_print_sid_target(GString *out, const struct config *config,
			     const struct config_sid *sid);

/* The changes from `old` to `fresh` that only a restart can make, or NULL. To be freed. */
char *config_needs_restart(const struct config *old, const struct config *fresh);
/* Where there are none: numbers the devices as in `old`, wherever they now stand in the file. */
void config_keep_device_order(struct config *fresh, const struct config *old);

/* Calls `report` with '+', '-' or '~' and a description for each difference. */
typedef void config_change_fn(void *context, char sign, const char *what);
void config_diff(const struct config *old, const struct config *fresh, config_change_fn *report,
		 void *context);
