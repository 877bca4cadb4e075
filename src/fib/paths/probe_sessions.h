/*
 * A probe session sends the probes of one segment list, and judges the list by their answers. It
 * survives changes of the policy that keep the probes' segments. It is pending until its first
 * answer, or until it has missed too many.
 */
#pragma once

#include "graph.h"
#include "model/kinds/policy.h"

struct probe_session {
	struct path_node node;
	struct index_node entry;
	TAILQ_ENTRY(probe_session) peers;
	unsigned users;
	uint16_t slot;

	uint64_t interval; /* nanoseconds, like all times here */
	uint64_t hold;
	uint32_t misses;
	uint32_t next_sequence;
	uint64_t history;    /* bit 0 is for the latest probe, and set if that was answered */
	uint64_t unanswered; /* probes sent since the last answer came */
	uint64_t last_sent;
	uint64_t due;
	uint64_t answering_since; /* 0 while probes are not answered */

	uint64_t sent;
	uint64_t answered;
	uint64_t failures;
	uint64_t delay; /* this and `jitter` are running means */
	uint64_t jitter;
	uint64_t last_delay;
	uint64_t least_delay;
	uint64_t most_delay;
};

/*
 * Finds or makes a session. `policy` is any number unique to the policy. NULL if there is no
 * memory.
 */
struct probe_session *probe_session_take(struct fib *fib, uint32_t policy,
					 const struct compressed_list *way);
/* Drops a reference. Accepts NULL. */
void probe_session_release(struct fib *fib, struct probe_session *session);
/* Start and stop sending `probe`. Stopping does nothing if a newer probe has replaced it. */
void probe_session_arm(struct fib *fib, struct probe_session *session,
		       const struct probe_spec *spec, const struct fib_probe *probe);
void probe_session_disarm(struct fib *fib, const struct probe_session *session,
			  const struct fib_probe *probe);

/* Sends one probe. Returns false if there is no room for it now. */
typedef bool probe_sender(void *context, uint16_t slot, uint32_t sequence);
/* Judges the lists by the probes that have left, and sends those that are due. */
void probe_sessions_tick(struct fib *fib, uint64_t now, probe_sender *send, void *context);
void probe_sessions_take_answer(struct fib *fib, unsigned slot, uint32_t sequence, uint64_t delay,
				uint64_t now);

/* The share of the last 64 probes that were lost, less those that may still be on their way. */
double probe_session_loss(const struct probe_session *session);
