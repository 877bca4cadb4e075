/*
 * Compiles a policy into its segment lists and the groups that choose among them. Its FIB entry is
 * its policy handle.
 */
#pragma once

#include "fib/paths/lists.h"
#include "object.h"
#include "policy_status.h"

/* A policy's compiled lists, with the SRH full or reduced. It is empty if it is all zeros. */
struct policy_lists {
	fib_entry entry; /* the one list, or a group */
	char *name;
	uint32_t counter;
	unsigned count;
	unsigned group_count;
	lpm_slot *lists; /* followed by room for as many groups, and one more */
	lpm_slot *groups;
	uint32_t *preferences; /* of each list's candidate; NULL without candidates */
};

/* Builds the lists. Returns false if there is no memory. Call policy_lists_destroy() either way. */
bool policy_lists_build(struct fib *fib, const struct model *model, const struct object *policy,
			bool reduced, enum list_user user, struct policy_lists *lists);
void policy_lists_destroy(struct fib *fib, struct policy_lists *lists);
/* Whether the list with that index carries traffic now. */
bool policy_lists_use(const struct policy_lists *lists, size_t list);

uint32_t fib_policy_counter(const struct object *policy);
/* A list's FIB entry, by its index in the policy's value. */
fib_entry fib_policy_list(const struct object *policy, size_t list);
const struct policy_lists *fib_policy_lists(const struct object *policy);
/* When the policy entered its present state, in microseconds since 1970. */
int64_t fib_policy_since(const struct object *policy);
struct fib_path_mtu fib_policy_path_mtu(const struct object *policy, size_t list, uint64_t now);
