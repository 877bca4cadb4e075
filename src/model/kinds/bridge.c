#include "bridge.h"

#include <stdlib.h>

#include "mac.h"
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

static int by_mac(const void *a, const void *b, void *yield)
{
	yield_step(yield);
	return mac_compare(a, b);
}

static void sort_statics(struct change *change, const struct bridge_spec *bridge,
			 struct bridge_value *value)
{
	size_t count = SPEC_COUNT(bridge->macs);

	if (!(value->sorted = change_alloc(change, count * sizeof(*value->sorted))))
		return;
	for (size_t i = 0; i < count; i++)
		value->sorted[i] = SPEC_ITEMS(bridge->macs)[i].mac;
	qsort_r(value->sorted, count, sizeof(*value->sorted), by_mac, change->commit->model->yield);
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
		port_take_membership(change, *port);
	sort_statics(change, bridge, value);
}

bool bridge_has_static(const struct object *bridge, const struct mac_addr *mac)
{
	return bsearch(mac, ((const struct bridge_value *)bridge->value)->sorted,
		       SPEC_COUNT(((const struct bridge_spec *)bridge->spec)->macs), sizeof(*mac),
		       mac_compare);
}

/* A port stops routing when it joins a bridge, so it and its users are derived again. */
static void affect(struct change *change, const void *spec, const void *value)
{
	FOR_EACH(port, ((const struct bridge_value *)value)->ports,
		 SPEC_COUNT(((const struct bridge_spec *)spec)->ports))
		if (*port)
			change_touch(change->commit, *port, change->cause);
}

static void check_static(struct change *change, const struct static_mac_spec *mac,
			 const struct object *target)
{
	const struct object *other =
		mac_object(change->commit->model, object_name(change->object), &mac->mac);

	if (other && change_is_later_than(change, other))
		change_error(
			change, mac,
			"duplicate MAC %s, which owner \"%s\" gives under \"macs\"; remove one",
			mac_text(&mac->mac).text, other->owner->name);
	port_require_bridge(change, &mac->port, target && target->kind == KIND_PORT ? target : NULL,
			    change->object);
}

static void check(struct change *change)
{
	const struct bridge_spec *bridge = change->object->spec;
	const struct bridge_value *value = change->object->value;

	if (!bridge)
		return;
	for (size_t i = 0; i < SPEC_COUNT(bridge->ports); i++)
		port_check_membership(change, &SPEC_ITEMS(bridge->ports)[i], value->ports[i]);

	struct object **next = value->macs;

	SPEC_EACH(mac, bridge->macs)
		check_static(change, mac, *next++);
	SPEC_EACH(filter, bridge->filters)
		SPEC_EACH(name, filter->ports)
			port_require_bridge(change, name, *next++, change->object);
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
