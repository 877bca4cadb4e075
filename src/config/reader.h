/* Reads typed values from the nodes of a YAML tree. Each failure adds an error with its place. */
#pragma once

#include "model/transaction.h"
#include "yaml/tree.h"

struct reader {
	struct transaction *transaction;
	struct diagnostics *errors;
	struct tree tree;
	struct buffer spec; /* the one being built; see builder.h */
	struct buffer places;
	uint32_t object_count; /* the items of top-level lists so far, with the current one */
	size_t rule_count;     /* the rules of all filters so far */
};

typedef const struct tree_node *node_ref;

#define READER_MAX_KEYS 21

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

void error_at(struct reader *r, node_ref node, const char *format, ...) G_GNUC_PRINTF(3, 4);
void warning_at(struct reader *r, node_ref node, const char *format, ...) G_GNUC_PRINTF(3, 4);
void error_unknown(struct reader *r, node_ref node, const char *what, const char *const *names,
		   size_t count);

/*
 * Reads a mapping, with its merge keys. `keys` ends with NULL. Returns false if `node` is no
 * mapping.
 */
bool read_fields(struct reader *r, node_ref node, const char *what, const char *const *keys,
		 struct fields *fields);
/* Returns the value of a key, and adds an error if it is absent. */
node_ref required(struct reader *r, const struct fields *fields, unsigned key);

/* For an absent node each of these returns its fallback, false or NULL, with no error. */
const char *read_text(struct reader *r, node_ref node);
const char *read_name(struct reader *r, node_ref node);
uint32_t read_number(struct reader *r, node_ref node, uint32_t least, uint32_t most,
		     uint32_t fallback);
bool read_flag(struct reader *r, node_ref node);
unsigned read_choice(struct reader *r, node_ref node, const char *what, const char *const *names,
		     size_t count, unsigned fallback);
/* Reads a DSCP as a number, or as a name from RFC 2474, 2597, 3246, 5865 or 8622. */
uint8_t read_dscp(struct reader *r, node_ref node);
/* Reads a rate that is given in Mbit/s. */
uint32_t read_kbps(struct reader *r, node_ref node);
bool read_address(struct reader *r, node_ref node, struct ip_addr *addr);
bool read_unicast(struct reader *r, node_ref node, struct ip_addr *addr);
/* Reads an address that is valid as the source of pushed headers. */
bool read_source(struct reader *r, node_ref node, struct ip_addr *addr);
bool read_ip6(struct reader *r, node_ref node, struct csid_addr *addr);
bool read_prefix(struct reader *r, node_ref node, struct ip_prefix *prefix);
/* Reads a prefix that has no bits set after its length. */
bool read_network(struct reader *r, node_ref node, struct ip_prefix *prefix);
bool read_mac(struct reader *r, node_ref node, struct mac_addr *mac);

/* Whether text may name a port, a VRF, a policy, a bridge or an owner. */
bool name_is_valid(const char *name);

static inline bool reads_only_keys(const struct reader *r)
{
	return r->transaction->mode == MODE_DELETE;
}
