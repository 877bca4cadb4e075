/*
 * `show kernel --verify`: asks the kernel, as `ip route get` does, what it would do with an
 * address, and compares that with the node's lookup. It works in slices, between which the mirror
 * goes on.
 */
#pragma once

#include "mirror.h"

/* the limit holds separately for intended and other mismatches */
#define MAX_LISTED_MISMATCHES 1000

struct mismatch {
	const char *address; /* or the name of a rule */
	const char *vrf;
	const char *kernel;
	const char *node;
	const char *reason;
	bool is_intended;
};

struct verify_counts {
	size_t lookups;
	size_t intended;
	size_t unintended;
};

enum verify_progress {
	VERIFY_GOES_ON,
	VERIFY_WAITS, /* for the mirror to catch up */
	VERIFY_IS_DONE,
};

struct verifier;

/*
 * `report` gets the mismatches that are listed. NULL, with `error` set, if the kernel cannot be
 * read.
 */
struct verifier *verifier_new(struct mirror *mirror,
			      void (*report)(void *context, const struct mismatch *mismatch),
			      void *context, int *error);
void verifier_free(struct verifier *verifier);
/* Compares one slice of the addresses, which takes a few milliseconds. */
enum verify_progress verifier_step(struct verifier *verifier);
struct verify_counts verifier_counts(const struct verifier *verifier);
