/* Compiles a port's rate and QoS profile into a struct fib_shaper. */
#pragma once

#include "fib/shaper.h"
#include "object.h"

/*
 * Sets `out` to a new shaper, unless the port needs none. Its classes keep the counters of those in
 * `old` that have the same name. Returns false if there is no memory; destroy `out` either way.
 */
bool shaper_build(struct fib *fib, const struct object *port, const struct fib_shaper *old,
		  struct fib_shaper **out);
/* Accepts NULL. */
void shaper_destroy(struct fib *fib, struct fib_shaper *shaper);
/* Puts a shaper in force on an interface, or with NULL takes the present one away. */
void shaper_set(struct fib *fib, const struct fib_interface *interface,
		const struct fib_shaper *shaper);
