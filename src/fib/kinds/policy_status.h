/*
 * Tracks the state of a policy, its candidate paths and its lists, and logs each change as an
 * event.
 */
#pragma once

#include "fib/paths/status.h"

struct policy_lists;

enum policy_state {
	POLICY_DOWN,
	POLICY_PENDING,
	POLICY_UP,
};

/* Each field has a bit for each list. */
struct list_states {
	uint32_t up;
	uint32_t down;
	uint32_t in_use;
};

/* A policy's state as it was last reported. */
struct policy_status {
	struct status_reporter reporter;
	const struct policy_lists *lists; /* NULL while it is not started */
	int64_t since;                    /* microseconds since 1970 */
	struct list_states states;
	uint8_t state;
	bool is_named;
};

/* The present state of a policy or a list. */
enum policy_state policy_state_of(fib_entry entry);
extern const char *const policy_state_names[];

/* Starts tracking newly published lists. It takes over from `previous`, which may be NULL. */
void policy_status_start(struct fib *fib, struct policy_status *status,
			 const struct policy_lists *lists, struct policy_status *previous);
/* Stops tracking. Accepts a status that was never started. */
void policy_status_stop(struct fib *fib, struct policy_status *status);

/* Appends why lists are not up, or nothing if all are. */
void policy_print_down_reason(GString *out, const struct policy_lists *lists);
