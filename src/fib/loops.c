/* Policies that lead into one another. */
#include "build.h"

/*
 * The headers pushed from `entry` on, or more than FIB_MAX_NESTING. `room` is how many more are
 * allowed, and `known` remembers the answers that were within the limit.
 */
// NOLINTNEXTLINE(misc-no-recursion): bounded by `room`
static unsigned nesting(struct fib *fib, fib_entry entry, unsigned room, GHashTable *known,
			GString *chain)
{
	unsigned depth = GPOINTER_TO_UINT(g_hash_table_lookup(known, (void *)entry));
	size_t chain_before = chain->len;

	if (depth && depth - 1 <= room)
		return depth - 1;
	depth = 0;
	if (fib_kind(entry) == FIB_GROUP) {
		const struct fib_group *group = fib_object(entry, FIB_GROUP);

		for (unsigned i = 0; i < group->primary_count && depth <= room; i++) {
			unsigned below = nesting(fib, group->paths[i].entry, room, known, chain);

			depth = MAX(depth, below);
		}
	} else if (fib_kind(entry) == FIB_ENCAP) {
		const struct fib_encap *encap = fib_object(entry, FIB_ENCAP);

		g_string_append_printf(chain, "%s%s", chain->len ? " > " : "",
				       fib_encap_policy(fib, encap)->name);
		depth = room ? 1 + nesting(fib, fib_follow(encap), room - 1, known, chain) : 1;
	}
	if (depth <= room) {
		g_hash_table_insert(known, (void *)entry, GUINT_TO_POINTER(depth + 1));
		g_string_truncate(chain, chain_before);
	}
	return depth;
}

void fib_find_loops(struct fib *fib, struct faults *faults)
{
	g_autoptr(GHashTable) known = g_hash_table_new(NULL, NULL);
	g_autoptr(GString) chain = g_string_new(NULL);

	for (size_t i = 0; i < fib->config->policy_count; i++) {
		const struct config_policy *policy = &fib->config->policies[i];

		g_string_truncate(chain, 0);
		if (nesting(fib, fib_headend_entry(fib, i), FIB_MAX_NESTING, known, chain) >
		    FIB_MAX_NESTING)
			faults_add(faults, policy->place,
				   "policy %s is in a loop, or nested deeper than %d (%s), so its "
				   "packets are dropped; route its first segment to a next hop",
				   policy->name, FIB_MAX_NESTING, chain->str);
	}
}
