/* The rate and the classes of a port that has `shape-mbps` or `qos`, as the workers see them. */
#pragma once

#include "tables.h"

#define SHAPER_COST_BITS 20
#define CONTROL_CLASS 0    /* the index of the class for the node's own control traffic */
#define NOT_IP DSCP_VALUES /* in place of a DSCP */

/* A frame of one level is sent only while none of an earlier level is ready. */
enum qos_level {
	LEVEL_CONTROL,
	LEVEL_PRIORITY,
	LEVEL_WEIGHTED,
	QOS_LEVELS
};

enum class_counter {
	CLASS_SENT,
	CLASS_DROPPED,
	CLASS_MARKED,
	CLASS_COUNTERS
};

struct fib_class {
	uint32_t counters[CLASS_COUNTERS];
	uint16_t weight;
	uint8_t level;
};

/*
 * A change makes a new struct, while frames may wait in any class of the old one. So the classes
 * beyond `class_count` are there too, as zeros.
 */
struct fib_shaper {
	/* the nanoseconds that a byte takes, with SHAPER_COST_BITS of fraction; 0 without a rate */
	uint64_t byte_cost;
	uint16_t vlan;
	uint8_t class_count;
	uint8_t class_of[DSCP_VALUES + 1];
	struct fib_class classes[FIB_CLASSES];
	const char *names[FIB_CLASSES];
};

_Static_assert(FIB_COUNTERS_OF_CLASS == CLASS_COUNTERS, "the tables have room for all counters");

/* The shaper of a VLAN, or with 0 the device's own; NULL if it has none. */
ALWAYS_INLINE const struct fib_shaper *fib_shaper_at(const struct fib_tables *fib, unsigned device,
						     unsigned vlan)
{
	return low_pointer(lpm_load(&fib->shapers[device][vlan]));
}
