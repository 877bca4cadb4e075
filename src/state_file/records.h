/*
 * A record is one row of the state file: an object or a route that `apply` has given, in the words
 * of the configuration. Every later release reads those words, whatever its structures look like.
 */
#pragma once

#include "model/change.h"

struct record {
	const char *section; /* such as "sids"; NULL for a route */
	/* An object's name in lower case, or what else identifies it. For a route, its VRF. */
	const char *key;
	/*
	 * The object as a YAML mapping, or for the SIDs of one address several, with commas
	 * between. For a route, only the keys that say where it leads. NULL removes the row.
	 */
	const char *text;
	struct ip_prefix prefix;
	uint8_t distance;
	/*
	 * The route covers its recursive next hop, so its text means something else for another
	 * prefix.
	 */
	bool depends_on_prefix;
};

/* The rows that one transaction writes. All zeros is an empty set. */
struct records {
	char owner[MAX_NAME + 1];
	bool is_sync;
	struct buffer list; /* of struct record */
	struct arena texts;
};

/*
 * Makes the records of a staged commit. If memory runs out, it adds that error and returns false.
 */
bool records_of_commit(struct records *records, const struct commit *commit);
void records_clear(struct records *records);

static inline const struct record *records_list(const struct records *records, size_t *count)
{
	*count = records->list.size / sizeof(struct record);
	return (const struct record *)(void *)records->list.bytes;
}

/* Appends the record as its section's items, in YAML. */
void record_print(GString *out, const struct record *record);
