#include "mac.h"

#include "bridge.h"
#include "model/change_error.h"
#include "port.h"

static void make_key(const char *bridge, const struct mac_addr *mac, struct key *key)
{
	key_of_name(bridge, key);
	key_append(key, mac, sizeof(*mac));
}

static void key_of(const void *spec, struct key *key)
{
	const struct mac_spec *given = spec;

	make_key(spec_text(&given->bridge), &given->mac, key);
}

const struct object *mac_object(const struct model *model, const char *bridge,
				const struct mac_addr *mac)
{
	struct key key;

	make_key(bridge, mac, &key);

	const struct object *found = store_find(model, KIND_MAC, key.bytes, key.size);

	return found && found->spec ? found : NULL;
}

static void derive(struct change *change, const void *spec, void *out)
{
	const struct mac_spec *given = spec;
	struct mac_value *value = out;

	value->bridge = change_use_named(change, KIND_BRIDGE, &given->bridge, USE_IDENTITY);
	value->port = change_use_named(change, KIND_PORT, &given->port, USE_VALUE);
	value->policy = steering_use(change, &given->steering);
}

static void check(struct change *change)
{
	const struct mac_spec *given = change->object->spec;
	const struct mac_value *value = change->object->value;

	if (!given || !value->bridge)
		return;
	port_require_bridge(change, &given->port, value->port, value->bridge);
	if (bridge_has_static(value->bridge, &given->mac) &&
	    change_is_later_than(change, value->bridge))
		change_error(change, &given->mac,
			     "duplicate MAC %s, which bridge %s lists itself; remove one",
			     mac_text(&given->mac).text, object_name(value->bridge));
}

static void identify(GString *out, const void *spec, const void *value G_GNUC_UNUSED)
{
	const struct mac_spec *given = spec;

	g_string_append_printf(out, "%s in %s", mac_text(&given->mac).text,
			       spec_text(&given->bridge));
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct mac_spec *given = spec_in(object, version);
	const struct mac_value *value = value_in(object, version);

	if (value->port)
		g_string_append_printf(out, "port %s", object_name(value->port));
	if (value->policy || given->steering.discards)
		steering_describe(g_string_append(out, value->port ? ", or else " : ""),
				  value->policy, version);
	if (given->is_static)
		g_string_append(out, ", static");
}

const struct kind_ops mac_kind = {KIND_MAC,
				  .noun = "mac",
				  .plural = "MACs",
				  .limit = MAX_MACS,
				  .value_size = sizeof(struct mac_value),
				  .key_of = key_of,
				  .derive = derive,
				  .check = check,
				  .identify = identify,
				  .describe = describe};
