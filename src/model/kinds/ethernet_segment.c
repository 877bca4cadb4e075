#include "ethernet_segment.h"

#include "model/change_error.h"
#include "port.h"

const char *const redundancy_mode_names[2] = {"all-active", "single-active"};

static struct key key_of_argument(const struct ethernet_segment_spec *segment)
{
	struct key key = {1, {'a'}};

	key_append(&key, &segment->argument, sizeof(segment->argument));
	return key;
}

static struct key key_of_port(const struct object *port)
{
	struct key key = {1, {'e'}};

	key_append(&key, port->entry.key, port->entry.size);
	return key;
}

static void derive(struct change *change, const void *spec, void *out)
{
	const struct ethernet_segment_spec *segment = spec;
	struct ethernet_segment_value *value = out;
	struct key key = key_of_argument(segment);

	change_take_key(change, &key);
	if (!(value->ports = change_alloc(change, SPEC_COUNT(segment->ports) * sizeof(void *))))
		return;
	for (size_t i = 0; i < SPEC_COUNT(segment->ports); i++) {
		value->ports[i] = change_use_named(change, KIND_PORT,
						   &SPEC_ITEMS(segment->ports)[i].name, USE_VALUE);
		if (value->ports[i]) {
			key = key_of_port(value->ports[i]);
			change_take_key(change, &key);
		}
		yield_step(change->commit->model->yield);
	}
}

static void check_port(struct change *change, const struct spec_text *name,
		       const struct object *port)
{
	const struct object *other = change_earlier_holder(change, key_of_port(port));

	if (other)
		change_error(change, name,
			     "port %s is already on Ethernet segment %s; remove it from one",
			     object_name(port), object_name(other));
	else if (port_is_routed(change->commit->model, port))
		change_error(change, name,
			     "port %s routes; an Ethernet segment has only ports of bridges and "
			     "pseudowires",
			     object_name(port));
}

static void check(struct change *change)
{
	const struct ethernet_segment_spec *segment = change->object->spec;
	const struct ethernet_segment_value *value = change->object->value;

	if (!segment)
		return;

	const struct object *other =
		segment->argument ? change_earlier_holder(change, key_of_argument(segment)) : NULL;

	if (other)
		change_error(
			change, &segment->argument,
			"duplicate argument %#x, which Ethernet segment %s has; choose another",
			segment->argument, object_name(other));
	for (size_t i = 0; i < SPEC_COUNT(segment->ports); i++)
		if (value->ports[i])
			check_port(change, &SPEC_ITEMS(segment->ports)[i].name, value->ports[i]);
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct ethernet_segment_spec *segment = spec_in(object, version);

	g_string_append_printf(out, "%s, argument %#x",
			       redundancy_mode_names[segment->is_single_active], segment->argument);
	SPEC_EACH(port, segment->ports)
		g_string_append_printf(out, ", port %s%s", spec_text(&port->name),
				       port->is_designated ? " as designated forwarder" : "");
}

const struct kind_ops ethernet_segment_kind = {KIND_ETHERNET_SEGMENT,
					       .noun = "Ethernet segment",
					       .plural = "Ethernet segments",
					       .limit = MAX_ETHERNET_SEGMENTS,
					       .value_size = sizeof(struct ethernet_segment_value),
					       .is_named = true,
					       .derive = derive,
					       .check = check,
					       .describe = describe};
