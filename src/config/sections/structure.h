/* Reads and writes the keys of a SID structure, which SIDs, segments and locators share. */
#pragma once

#include "config/section.h"
#include "model/kinds/structure.h"

#define LENGTH_KEYS "block-len", "node-len", "function-len", "argument-len", "csid-len"
/* The first keys of a SID's or a segment's mapping. */
#define STRUCTURE_KEYS "sid", "behavior", "flavors", LENGTH_KEYS, "target-block"
enum {
	KEY_SID,
	KEY_BEHAVIOR,
	KEY_FLAVORS,
	KEY_LENGTHS,
	KEY_TARGET_BLOCK = KEY_LENGTHS + LENGTH_COUNT,
	STRUCTURE_KEY_COUNT
};

/* Returns a bit for each length that is there. */
unsigned read_lengths(struct reader *r, const node_ref *nodes, struct csid_sid *sid);
void write_lengths(struct printer *p, const struct csid_sid *sid, unsigned which);
void error_in_flavor(struct reader *r, node_ref node, bool with_pops);

/* Both return whether the address was read. An unknown behavior becomes CSID_BEHAVIOR_COUNT. */
bool read_structure(struct reader *r, const struct fields *f, struct structure_spec *structure);
bool read_segment(struct reader *r, node_ref item, struct structure_spec *segment);
void write_structure(struct printer *p, const struct structure_spec *structure);
void write_segment(struct printer *p, const char *key, const struct structure_spec *segment);
