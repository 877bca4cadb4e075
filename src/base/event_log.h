/*
 * The event log: changes of state that an operator would look for, each with its time and its
 * cause. Events go to standard error at a limited rate, and are kept for `show events` and
 * `monitor`. Each kind has its own rate and its own ring, so that a thousand failing lists cannot
 * push out the link that caused it. Any thread may call these functions.
 */
#pragma once

#include "address.h"

#define EVENTS_KEPT_OF_KIND 4096U
#define MAC_EVENTS_KEPT 65536U
#define EVENT_LINES_A_SECOND 20U /* the log's rate limit for each kind */

enum event_kind {
	EVENT_OF_LINK,
	EVENT_OF_DEVICE,
	EVENT_OF_MEMBER,
	EVENT_OF_NEXT_HOP,
	EVENT_OF_LIST,
	EVENT_OF_CANDIDATE,
	EVENT_OF_POLICY,
	EVENT_OF_MIRROR,
	EVENT_OF_APPLY,
	EVENT_OF_RELOAD,
	EVENT_OF_ROUTE,
	EVENT_OF_WORKER,
	EVENT_OF_STATE_FILE,
	EVENT_OF_COLLECTOR,
	EVENT_OF_MAC, /* kept for readers, but never written to standard error */
	EVENT_KINDS
};

extern const char *const event_kind_names[EVENT_KINDS];

struct logged_event {
	uint64_t sequence;
	int64_t time; /* microseconds since 1970 */
	enum event_kind kind;
	const char *state;
	char *object; /* for a MAC, its bridge */
	char *cause;
	char *port; /* where a MAC is learned now, or NULL */
	struct mac_addr mac;
};

/* A learned MAC's new state. */
struct mac_event {
	struct mac_addr mac;
	const char *bridge;
	const char *port;  /* NULL if it is no longer learned */
	const char *state; /* a string constant */
	const char *cause;
};

/* A reader's position in the log. With only `kinds` set, it is at the very first event. */
struct event_cursor {
	unsigned kinds; /* a bit for each kind that the reader wants */
	uint64_t next[EVENT_KINDS];
};

/* Start and stop logging. While the log is closed, as in `replay`, events are ignored. */
void event_log_open(void);
void event_log_close(void);

/* Logs an event. `state` must be a string constant, and `format` gives the cause. */
void event_log_add(enum event_kind kind, const char *object, const char *state, const char *format,
		   ...) G_GNUC_PRINTF(4, 5);
void event_log_add_mac(const struct mac_event *mac);
/* Says on standard error how many events were left out there, once their second has passed. */
void event_log_tick(void);

/* Skips all events so far of the kinds that have a bit in `kinds`. */
void event_cursor_to_end(struct event_cursor *cursor, unsigned kinds);
/*
 * Copies the next event, whose texts logged_event_clear() frees, or returns false if there is none.
 * It adds to `lost` the events that were overwritten before the cursor reached them.
 */
bool event_cursor_read(struct event_cursor *cursor, struct logged_event *event, uint64_t *lost);
void logged_event_clear(struct logged_event *event);
