/* Inside src/config: typed values out of tree nodes, each failure a fault with its place. */
#pragma once

#include "config.h"
#include "yaml/tree.h"

struct reader {
	struct config *config;
	struct tree tree;
	struct faults faults;
	bool vrfs_fixed;
};

typedef const struct tree_node *node_ref;

#define READER_MAX_KEYS 17

/* The values of a mapping, in the order of its allowed keys. NULL stands for absent or empty. */
struct fields {
	node_ref owner;
	const char *what;
	const char *const *keys;
	node_ref at[READER_MAX_KEYS];
};

/* A single value counts as a list of one, and an absent one as a list of none. */
size_t item_count(node_ref list);
node_ref item_at(const struct reader *r, node_ref list, size_t index);

#define FOR_EACH_ITEM(r, item, list) \
	for (node_ref item = item_at(r, list, 0), \
		      item##_end = (item) ? (item) + item_count(list) : NULL; \
	     (item) && (item) != item##_end; (item)++)

void fault(struct reader *r, node_ref node, const char *format, ...) G_GNUC_PRINTF(3, 4);
void fault_unknown(struct reader *r, node_ref node, const char *what, const char *const *names,
		   size_t count);

/* Zeroed memory that lives as long as the configuration. */
void *reader_alloc(struct reader *r, size_t count, size_t size);
#define ALLOC_FOR(r, array, list) ((array) = reader_alloc(r, item_count(list), sizeof(*(array))))

/* `keys` ends with NULL. Merge keys are followed. Returns false if `node` is not a mapping. */
bool read_fields(struct reader *r, node_ref node, const char *what, const char *const *keys,
		 struct fields *fields);
/* The value of a key that must be there. */
node_ref required(struct reader *r, const struct fields *fields, unsigned key);

/* For an absent node each of these returns its fallback, false or NULL, with no fault. */
const char *read_text(struct reader *r, node_ref node);
const char *read_kept_text(struct reader *r, node_ref node);
uint32_t read_number(struct reader *r, node_ref node, uint32_t least, uint32_t most,
		     uint32_t fallback);
bool read_flag(struct reader *r, node_ref node);
unsigned read_choice(struct reader *r, node_ref node, const char *what, const char *const *names,
		     size_t count, unsigned fallback);
bool read_address(struct reader *r, node_ref node, struct ip_addr *addr);
bool read_unicast(struct reader *r, node_ref node, struct ip_addr *addr);
bool read_ip6(struct reader *r, node_ref node, struct csid_addr *addr);
bool read_prefix(struct reader *r, node_ref node, struct ip_prefix *prefix);
/* A prefix with no bits set after its length. */
bool read_network(struct reader *r, node_ref node, struct ip_prefix *prefix);
bool read_mac(struct reader *r, node_ref node, struct mac_addr *mac);

void names_init(struct config_names *names);
void names_clear(struct config_names *names);
void names_add(struct config_names *names, const char *name);
/* Defines the next name of `names`. A faulty one still takes its index. */
const char *read_new_name(struct reader *r, const struct fields *fields, unsigned key,
			  struct config_names *names);
uint32_t read_reference(struct reader *r, node_ref node, const struct config_names *names,
			const char *what);
uint32_t read_vrf(struct reader *r, node_ref node);
uint32_t read_port(struct reader *r, node_ref node);
uint32_t read_policy(struct reader *r, node_ref node);
/* A port that routes, so not a member of a bridge or a pseudowire. */
uint32_t read_routed_port(struct reader *r, node_ref node);

/* Keys that a SID and a segment share. Both list these first. */
#define STRUCTURE_KEYS \
	"sid", "behavior", "flavors", "block-len", "node-len", "function-len", "argument-len", \
		"csid-len", "target-block"
enum {
	KEY_SID,
	KEY_BEHAVIOR,
	KEY_FLAVORS,
	KEY_LENGTHS,
	KEY_TARGET_BLOCK = KEY_LENGTHS + 5,
	STRUCTURE_KEY_COUNT
};
bool read_structure(struct reader *r, const struct fields *fields, struct csid_sid *sid);
/* Fills in what the longest covering locator says, except where `given` has a value. */
void inherit_structure(const struct config *config, struct csid_sid *sid, const node_ref *given,
		       bool has_flavor);

bool read_segment(struct reader *r, node_ref item, bool is_first, struct csid_sid *segment);

/* `family` is that of the packets, or IP_FAMILIES for either. */
const struct config_target *read_target(struct reader *r, node_ref via, node_ref policy,
					node_ref backup, uint32_t vrf, enum ip_family family);

/* The sections, in the order that their references need. */
void read_node(struct reader *r, node_ref node);
void read_dataplane(struct reader *r, node_ref node);
void read_locators(struct reader *r, node_ref list);
/* Returns the fields of each policy for read_policies(), to be freed. */
struct fields *name_policies(struct reader *r, node_ref list);
void read_ports(struct reader *r, node_ref list);
void read_bridges(struct reader *r, node_ref list);
void read_neighbors(struct reader *r, node_ref list);
void read_sids(struct reader *r, node_ref list);
void read_policies(struct reader *r, const struct fields *policies);
void read_routes(struct reader *r, node_ref list);
