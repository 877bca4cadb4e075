#include "flood.h"

static void key_of(const void *spec, struct key *key)
{
	const struct flood_spec *flood = spec;
	struct key name;

	key_of_name(spec_text(&flood->bridge), key);
	key_of_name(spec_text(&flood->name), &name);
	key_append(key, "", 1);
	key_append(key, name.bytes, name.size);
}

static void derive(struct change *change, const void *spec, void *out)
{
	const struct flood_spec *flood = spec;
	struct flood_value *value = out;
	struct segment_flood *next = value->by_segment =
		change_alloc(change, SPEC_COUNT(flood->by_segment) * sizeof(*next));

	if (!next)
		return;
	value->bridge = change_use_named(change, KIND_BRIDGE, &flood->bridge, USE_IDENTITY);
	value->policy = steering_use(change, &flood->steering);
	SPEC_EACH(from, flood->by_segment) {
		next->ethernet_segment = change_use_named(change, KIND_ETHERNET_SEGMENT,
							  &from->ethernet_segment, USE_VALUE);
		next++->policy = steering_use(change, &from->steering);
		yield_step(change->commit->model->yield);
	}
}

/*
 * The flood's name is quoted, since this text is its key in the state file, and must be unique
 * whatever the two names contain.
 */
static void identify(GString *out, const void *spec, const void *value G_GNUC_UNUSED)
{
	const struct flood_spec *flood = spec;

	g_string_append_c(out, '"');
	for (const char *at = spec_text(&flood->name); *at; at++)
		g_string_append_printf(out, strchr("\"\\", *at) ? "\\%c" : "%c", *at);
	g_string_append_printf(out, "\" in %s", spec_text(&flood->bridge));
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct flood_spec *flood = spec_in(object, version);
	const struct flood_value *value = value_in(object, version);

	steering_describe(out, value->policy, version);
	FOR_EACH(from, value->by_segment, SPEC_COUNT(flood->by_segment)) {
		g_string_append_printf(out, ", from %s ", object_name(from->ethernet_segment));
		steering_describe(out, from->policy, version);
	}
}

const struct kind_ops flood_kind = {KIND_FLOOD,
				    .noun = "flood",
				    .plural = "floods",
				    .limit = MAX_FLOODS,
				    .value_size = sizeof(struct flood_value),
				    .key_of = key_of,
				    .derive = derive,
				    .identify = identify,
				    .describe = describe};
