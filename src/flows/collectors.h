/*
 * Sends datagrams to the collectors through the host's own stack, and counts the records in them.
 */
#pragma once

#include "model/kinds/flow_export.h"

#define MAX_DATAGRAM 1420

struct collector_counts {
	uint64_t records;
	uint64_t lost; /* those that could not be sent, or that the collector's host refused */
	bool is_down;
};

struct collector {
	struct collector_spec spec;
	struct collector_counts *counts;
	int socket;            /* -1 until there is a route to the collector */
	struct ip_addr local;  /* the socket's own address */
	unsigned last_records; /* of the last datagram, which an ICMP error may still report as lost
				*/
	uint64_t failed_at;
};

void collector_init(struct collector *collector, const struct collector_spec *spec,
		    struct collector_counts *counts);
void collector_clear(struct collector *collector);
/*
 * Opens the socket if need be, which sets `local`. If that fails, so does the next
 * collector_send().
 */
void collector_connect(struct collector *collector);
/* It never waits. Returns false if this datagram or an earlier one is known to be lost. */
bool collector_send(struct collector *collector, const void *datagram, size_t size,
		    unsigned records);
/* Counts records that could not be put into a datagram. */
void collector_lose(struct collector *collector, unsigned records, const char *cause);
