#include "bridge.h"

#include "model/change_error.h"
#include "port.h"

static void use_all(struct change *change, enum kind kind, const spec_names *names,
		    struct object **objects)
{
	SPEC_EACH(name, *names) {
		*objects++ = change_use_named(change, kind, name,
					      kind == KIND_PORT ? USE_VALUE : USE_IDENTITY);
		yield_step(change->commit->model->yield);
	}
}

static void derive(struct change *change, const void *spec, void *out)
{
	const struct bridge_spec *bridge = spec;
	struct bridge_value *value = out;
	size_t count =
		SPEC_COUNT(bridge->ports) + SPEC_COUNT(bridge->flood) + SPEC_COUNT(bridge->macs);

	SPEC_EACH(filter, bridge->filters)
		count += SPEC_COUNT(filter->ports);
	if (!(value->ports = change_alloc(change, count * sizeof(void *))))
		return;
	value->flood = value->ports + SPEC_COUNT(bridge->ports);
	value->macs = value->flood + SPEC_COUNT(bridge->flood);
	value->filtered = value->macs + SPEC_COUNT(bridge->macs);
	use_all(change, KIND_PORT, &bridge->ports, value->ports);
	use_all(change, KIND_POLICY, &bridge->flood, value->flood);

	struct object **next = value->macs;

	SPEC_EACH(mac, bridge->macs) {
		*next++ = change_use_named(change, KIND_PORT, &mac->port, USE_VALUE)
				  ?: change_use_named(change, KIND_POLICY, &mac->policy,
						      USE_IDENTITY);
		yield_step(change->commit->model->yield);
	}
	SPEC_EACH(filter, bridge->filters) {
		use_all(change, KIND_PORT, &filter->ports, next);
		next += SPEC_COUNT(filter->ports);
	}
	FOR_EACH(port, value->ports, SPEC_COUNT(bridge->ports))
		if (*port) {
			struct key membership = port_membership(*port);

			change_take_key(change, &membership);
		}
}

/* A port stops routing when it joins a bridge, so it and its users are derived again. */
static void affect(struct change *change, const void *spec, const void *value)
{
	FOR_EACH(port, ((const struct bridge_value *)value)->ports,
		 SPEC_COUNT(((const struct bridge_spec *)spec)->ports))
		if (*port)
			change_touch(change->commit, *port, change->cause);
}

static void check_member(struct change *change, const struct spec_text *name,
			 const struct object *port)
{
	const struct port_spec *spec = port->spec;
	struct key membership = port_membership(port);
	const struct object *other =
		unique_key_holder(change->commit->model, &membership, change->object);

	if (other && change_is_later_than(change, other))
		change_error(change, name, "port %s is already in bridge %s; remove it from one",
			     object_name(port), object_name(other));
	else if (spec->xconnect.at || SPEC_COUNT(spec->addresses))
		change_error(change, name,
			     "port %s has addresses or an xconnect; remove those to bridge it",
			     object_name(port));
}

static void require_member(struct change *change, const struct spec_text *name,
			   const struct object *port)
{
	if (!port || port->kind != KIND_PORT)
		return;

	struct key membership = port_membership(port);
	const struct model *model = change->commit->model;
	const struct object *first = unique_key_holder(model, &membership, NULL);

	if (first != change->object && (!first || !unique_key_holder(model, &membership, first)))
		change_error(change, name,
			     "port %s is not in this bridge; add it to the bridge's ports",
			     object_name(port));
	yield_step(model->yield);
}

static void check(struct change *change)
{
	const struct bridge_spec *bridge = change->object->spec;
	const struct bridge_value *value = change->object->value;

	if (!bridge)
		return;
	for (size_t i = 0; i < SPEC_COUNT(bridge->ports); i++)
		if (value->ports[i])
			check_member(change, &SPEC_ITEMS(bridge->ports)[i], value->ports[i]);

	struct object **next = value->macs;

	SPEC_EACH(mac, bridge->macs)
		require_member(change, &mac->port, *next++);
	SPEC_EACH(filter, bridge->filters)
		SPEC_EACH(name, filter->ports)
			require_member(change, name, *next++);
}

static void print_names(GString *out, const char *label, struct object *const *objects,
			size_t count)
{
	g_string_append(out, label);
	FOR_EACH(object, objects, count)
		g_string_append_printf(out, " %s", object_name(*object));
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct bridge_spec *bridge = spec_in(object, version);
	const struct bridge_value *value = value_in(object, version);
	struct object **next = value->macs;

	g_string_append_printf(out, "ageing %u, mac-limit %u", bridge->ageing, bridge->mac_limit);
	print_names(out, ", ports", value->ports, SPEC_COUNT(bridge->ports));
	print_names(out, ", flood", value->flood, SPEC_COUNT(bridge->flood));
	SPEC_EACH(mac, bridge->macs) {
		g_string_append_printf(out, ", %s at %s", mac_text(&mac->mac).text,
				       object_name(*next++));
		yield_step(object->change->commit->model->yield);
	}
	SPEC_EACH(filter, bridge->filters) {
		g_string_append_printf(out, ", argument %#x", filter->argument);
		print_names(out, " leaves out", next, SPEC_COUNT(filter->ports));
		next += SPEC_COUNT(filter->ports);
	}
}

const struct kind_ops bridge_kind = {KIND_BRIDGE,
				     .noun = "bridge",
				     .plural = "bridges",
				     .limit = MAX_BRIDGES,
				     .value_size = sizeof(struct bridge_value),
				     .is_named = true,
				     .derive = derive,
				     .affect = affect,
				     .check = check,
				     .describe = describe};
