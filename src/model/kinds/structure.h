/* The structure of a SID or segment: what it says itself, and what the node knows besides. */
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
	bool has_error; /* as read; there is a fault for it already */
};

uint8_t *structure_length(struct csid_sid *sid, enum length which);

/* Fills in what `given` leaves out from the longest locator that covers it. */
struct csid_sid structure_of_sid(const struct model *model, const struct structure_spec *given);
/* Likewise, but a bare address may be one of our own SIDs. */
struct csid_sid structure_of_segment(const struct model *model, const struct structure_spec *given,
				     bool is_first);
/* What is wrong with a segment that spells its structure out; or NULL. */
const char *structure_problem(const struct structure_spec *given, const struct csid_sid *segment);
/* Whether a segment tells its structure to later walks, whatever the locators say. */
bool structure_is_worth_knowing(const struct csid_sid *segment);

/* The longest match of that rank or better, or NULL. */
const struct csid_sid *structure_match(const struct rib *rib, const struct csid_addr *address,
				       enum rank rank);
/* What a csid_resolver answers, from the best SID or segment and locator. Either may be NULL. */
bool structure_infer(const struct csid_sid *known, const struct csid_sid *locator,
		     const struct csid_addr *destination, struct csid_sid *sid);

/* What a walk knows: the model, and segments of its own that count before the model's. */
struct structure_knowledge {
	const struct model *model;
	enum rank rank; /* RANK_OWN_STRUCTURE leaves out the segments of policies */
	const struct csid_sid *segments;
	size_t segment_count;
};

/* A csid_resolver; its context is a struct structure_knowledge. */
bool structure_resolve(void *knowledge, const struct csid_packet *packet, struct csid_sid *sid);

/* csid_compress(), which also follows containers that were packed by hand to their end. */
bool structure_compress(const struct csid_sid *segments, size_t count, csid_resolver *resolve,
			void *context, struct csid_list *list, struct csid_place *places,
			struct csid_error *error);

/* Text for tables and reports, appended to `out`. */
void print_behavior(GString *out, const struct csid_sid *sid);
void print_lengths(GString *out, const struct csid_sid *sid);
