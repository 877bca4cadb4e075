/* Reads and writes the keys that steer frames into the core, which three sections share. */
#pragma once

#include "config/section.h"
#include "model/kinds/steering.h"

/* A mapping's keys start with these. Its own are numbered from STEERING_KEY_COUNT. */
#define STEERING_KEYS "policy", "segments", "segment-lists", "headend", "discard"
#define STEERING_KEY_COUNT 5

/*
 * Adds an error unless the mapping has one way to steer. It may have none if it `has_alternative`.
 * The message then names that key first, by the words in `alternative`. Returns whether it has a
 * way.
 */
bool read_steering(struct reader *r, const struct fields *f, const char *alternative,
		   bool has_alternative, struct steering_spec *steering);
void write_steering(struct printer *p, const struct steering_spec *steering);
