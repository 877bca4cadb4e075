/* Reads the flags that give `compress` and `explain` the SID structure. */
#pragma once

#include "cli.h"

struct lengths {
	char *flavor;
	int block;
	int node;
	int function;
	int argument;
	int csid;
};
#define LENGTHS_UNSET \
	{ \
		NULL, -1, -1, -1, -1, -1 \
	}
#define OPTIONS_LENGTHS(l) \
	OPTION_TEXT("flavor", 0, &(l).flavor, "The CSID flavor; next-csid by default", "NAME"), \
		OPTION_INT("block-len", 0, &(l).block, "32 by default, or 48 with replace-csid", \
			   "BITS"), \
		OPTION_INT("node-len", 0, &(l).node, "16 by default", "BITS"), \
		OPTION_INT("function-len", 0, &(l).function, "16 by default", "BITS"), \
		OPTION_INT("argument-len", 0, &(l).argument, "For the flavors of draft 01", \
			   "BITS"), \
		OPTION_INT("csid-len", 0, &(l).csid, "16 makes node and function two CSIDs", \
			   "BITS")

/* Loads the configuration at `path`, or if that is NULL, one that gives every SID these lengths. */
bool lengths_load(struct lengths *lengths, const char *path, struct state *state);
/* Parses operands into an array of struct csid_sid. Returns NULL after printing errors. */
GArray *lengths_segments(const struct model *model, int count, char **words);
/* Calls structure_compress(), and prints the error if that fails. */
bool lengths_compress(const struct model *model, const GArray *segments, struct csid_list *list,
		      struct csid_place *places);
