#include "port_shaper.h"

#include "fib/counters.h"
#include "model/kinds/port.h"
#include "model/kinds/qos_profile.h"

static const struct fib_class *find_class(const struct fib_shaper *shaper, const char *name)
{
	static const struct fib_class none;

	for (unsigned i = 0; shaper && i < shaper->class_count; i++)
		if (strcmp(shaper->names[i], name) == 0)
			return &shaper->classes[i];
	return &none;
}

static bool add_class(struct fib *fib, struct fib_shaper *shaper, const struct fib_shaper *old,
		      const char *name, enum qos_level level, unsigned weight)
{
	const struct fib_class *earlier = find_class(old, name);
	struct fib_class *class = &shaper->classes[shaper->class_count];

	*class = (struct fib_class){.weight = weight, .level = level};
	if (!(shaper->names[shaper->class_count++] = fib_copy_text(fib, name)))
		return false;
	for (unsigned i = 0; i < CLASS_COUNTERS; i++)
		if (!(class->counters[i] =
			      counter_take(fib, earlier->counters[i], COUNTER_OF_OTHER)))
			return false;
	return true;
}

static bool add_classes(struct fib *fib, struct fib_shaper *shaper, const struct fib_shaper *old,
			const struct qos_profile_spec *profile)
{
	unsigned rest = 0;

	if (!add_class(fib, shaper, old, "(control)", LEVEL_CONTROL, 0))
		return false;
	SPEC_EACH(class, profile->classes) {
		for (uint64_t left = class->dscps; left; left &= left - 1)
			shaper->class_of[__builtin_ctzll(left)] = shaper->class_count;
		rest = class->dscps ? rest : shaper->class_count;
		if (!add_class(fib, shaper, old, spec_text(&class->name),
			       class->weight ? LEVEL_WEIGHTED : LEVEL_PRIORITY, class->weight))
			return false;
	}
	FOR_EACH(class, shaper->class_of, G_N_ELEMENTS(shaper->class_of))
		if (*class == CONTROL_CLASS)
			*class = rest ?: shaper->class_count;
	return rest || add_class(fib, shaper, old, "(default)", LEVEL_WEIGHTED, 1);
}

bool shaper_build(struct fib *fib, const struct object *port, const struct fib_shaper *old,
		  struct fib_shaper **out)
{
	static const struct qos_profile_spec no_classes;
	const struct port_spec *spec = port->spec;
	const struct object *profile = ((const struct port_value *)port->value)->qos;

	if (!port_has_queues(spec))
		return true;
	if (!(*out = fib_alloc_lines(fib, sizeof(**out))))
		return false;
	(*out)->vlan = spec->vlan;
	if (spec->shape_kbps)
		(*out)->byte_cost =
			(8 * NS_PER_SECOND / 1000 << SHAPER_COST_BITS) / spec->shape_kbps;
	return add_classes(fib, *out, old, profile ? profile->spec : &no_classes);
}

void shaper_destroy(struct fib *fib, struct fib_shaper *shaper)
{
	for (unsigned i = 0; shaper && i < shaper->class_count; i++) {
		FOR_EACH(counter, shaper->classes[i].counters, CLASS_COUNTERS)
			counter_release(fib, *counter);
		pool_retire(fib->pool, (void *)shaper->names[i]);
	}
	pool_retire(fib->pool, shaper);
}

void shaper_set(struct fib *fib, const struct fib_interface *interface,
		const struct fib_shaper *shaper)
{
	uint32_t *slot = &fib->tables.shapers[interface->device][interface->vlan],
		 *count = &fib->tables.shaper_counts[interface->device];
	uint32_t others = *count - (*slot != 0);

	if (!*slot && !shaper)
		return;
	SHARED_STORE(*slot, low_address(shaper));
	SHARED_STORE(*count, others + (shaper != NULL));
}
