/*
 * A filter is an ACL: the rules for the IP packets that a port receives. The first match decides.
 */
#pragma once

#include "base/protocol.h"
#include "model/change.h"

struct port_range {
	uint16_t first;
	uint16_t last;
};

/* The conditions of a rule. An empty list or set allows any value. */
struct rule_match {
	SPEC_LIST(struct port_range) ports[ENDS];
	uint64_t dscps; /* a bit for each DSCP that matches */
	struct ip_prefix addresses[ENDS];
	uint8_t protocol;
	bool has_address[ENDS];
	bool has_protocol;
};

struct rule_spec {
	struct rule_match match;
	struct spec_text policy;
	uint32_t kbps; /* 0 if it does not police */
	uint32_t burst_bytes;
	uint8_t new_dscp;
	bool sets_dscp;
	bool discards;
};

struct filter_spec {
	struct spec_text name;
	SPEC_LIST(struct rule_spec) rules;
};

struct filter_value {
	struct object **policies; /* for each rule; NULL if it does not steer */
};

extern const struct kind_ops filter_kind;
extern const char *const protocol_names[UINT8_MAX + 1]; /* NULL for most */

static inline bool rule_has_ports(const struct rule_match *match)
{
	return SPEC_COUNT(match->ports[END_SOURCE]) || SPEC_COUNT(match->ports[END_DESTINATION]);
}

bool rule_match_equal(const struct rule_match *a, const struct rule_match *b);

/* These four append text, as `show filters` prints it. */
void print_dscps(GString *out, uint64_t dscps);
void print_port_range(GString *out, struct port_range range);
void print_rule_match(GString *out, const struct rule_match *match);
void print_rule_action(GString *out, const struct rule_spec *rule);
