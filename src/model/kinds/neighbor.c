#include "neighbor.h"

#include "port.h"

static void key_of(const void *spec, struct key *key)
{
	const struct neighbor_spec *neighbor = spec;

	key_of_name(spec_text(&neighbor->port), key);
	key_append(key, &neighbor->address, sizeof(neighbor->address));
}

static void derive(struct change *change, const void *spec, void *value)
{
	((struct neighbor_value *)value)->port = change_use_named(
		change, KIND_PORT, &((const struct neighbor_spec *)spec)->port, USE_VALUE);
}

static void check(struct change *change)
{
	const struct neighbor_spec *neighbor = change->object->spec;

	if (neighbor)
		port_require_routed(change, &neighbor->port,
				    ((const struct neighbor_value *)change->object->value)->port);
}

static void identify(GString *out, const void *spec, const void *value)
{
	const struct neighbor_spec *neighbor = spec;

	(void)value;
	g_string_append_printf(out, "%s on %s", ip_text(&neighbor->address).text,
			       spec_text(&neighbor->port));
}

static void describe(GString *out, const struct object *object, enum version version)
{
	g_string_append(
		out, mac_text(&((const struct neighbor_spec *)spec_in(object, version))->mac).text);
}

const struct kind_ops neighbor_kind = {KIND_NEIGHBOR,
				       .noun = "neighbor",
				       .plural = "neighbors",
				       .limit = MAX_NEIGHBORS,
				       .value_size = sizeof(struct neighbor_value),
				       .key_of = key_of,
				       .derive = derive,
				       .check = check,
				       .identify = identify,
				       .describe = describe};
