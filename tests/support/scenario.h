/* Random changes to a node, from so few names and addresses that they often meet. */
#pragma once

#include "config/config.h"
#include "random.h"

#define SCENARIO_DEVICES 3

/* The file with nothing but its devices. */
extern const char scenario_empty_file[];
extern const char *const scenario_owners[4]; /* the file first */

struct scenario_step {
	const char *owner;
	enum mode mode;
	enum config_form form;
	char *text; /* to be freed */
};

/* Many are invalid, as a node stands. */
struct scenario_step scenario_step(struct choices *c);

/* Calls `send` with a frame to each of the scenario's addresses, on each of its ports. */
void scenario_probe(void (*send)(void *context, unsigned device, const GByteArray *frame),
		    void *context);

/* The keys of those that an owner has. */
char *scenario_routes_and_sids(const struct model *model, const char *owner);
/* What an owner has that others can name, with all that it names itself left out. */
char *scenario_disentangle(const struct model *model, const char *owner);
