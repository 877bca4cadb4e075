/*
 * The SID structure (RFC 8986 3.1) of a SID or a segment. Lengths and flavors that are not given
 * come from the covering locator or from the node's own SIDs.
 */
#pragma once

#include "model/change.h"

enum length {
	LENGTH_BLOCK,
	LENGTH_NODE,
	LENGTH_FUNCTION,
	LENGTH_ARGUMENT,
	LENGTH_CSID,
	LENGTH_COUNT
};

struct structure_spec {
	struct csid_sid sid;
	uint8_t given_lengths; /* a bit for each enum length */
	bool has_flavor;
	bool is_bare;   /* a segment that is only an address */
	bool has_error; /* an error has been reported while reading it */
};

uint8_t *structure_length(struct csid_sid *sid, enum length which);

/* Fills in what `given` leaves out from the longest locator that covers it. */
struct csid_sid structure_of_sid(const struct model *model, const struct structure_spec *given);
/* Like structure_of_sid(), but a bare address may also be one of the node's own SIDs. */
struct csid_sid structure_of_segment(const struct model *model, const struct structure_spec *given,
				     bool is_first);
/* Returns what is wrong with a segment that gives its own structure, or NULL. */
const char *structure_problem(const struct structure_spec *given, const struct csid_sid *segment);
/* Whether a segment's structure is kept for later walks, where it overrides the locators. */
bool structure_is_worth_knowing(const struct csid_sid *segment);

/* The structure of the longest match that has `rank` or a better one, or NULL. */
const struct csid_sid *structure_match(const struct rib *rib, const struct csid_addr *address,
				       enum rank rank);
/*
 * Works out the SID at `destination` from the best known SID and locator, which may each be NULL.
 * Returns false if its structure is unknown.
 */
bool structure_infer(const struct csid_sid *known, const struct csid_sid *locator,
		     const struct csid_addr *destination, struct csid_sid *sid);

/* What a walk through a list knows: the model, and the list's own segments, which win. */
struct structure_knowledge {
	const struct model *model;
	enum rank rank; /* RANK_OWN_STRUCTURE leaves out the segments of policies */
	const struct csid_sid *segments;
	size_t segment_count;
};

/* A csid_resolver; its context is a struct structure_knowledge. */
bool structure_resolve(void *knowledge, const struct csid_packet *packet, struct csid_sid *sid);

/* Like csid_compress(), but it also finds the ultimate destination of hand-packed containers. */
bool structure_compress(const struct csid_sid *segments, size_t count, csid_resolver *resolve,
			void *context, struct csid_list *list, struct csid_place *places,
			struct csid_error *error);

/* These two append text for tables and reports. */
void print_behavior(GString *out, const struct csid_sid *sid);
void print_lengths(GString *out, const struct csid_sid *sid);
