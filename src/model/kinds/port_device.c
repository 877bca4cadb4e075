#include "port_device.h"

#include <net/if.h>

#include "model/change_error.h"
#include "settings.h"

bool interface_name_is_valid(const char *name)
{
	return *name && strlen(name) < IF_NAMESIZE && !strpbrk(name, "/:% \t") &&
	       strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

static const struct spec_text *text_of(const struct wire_spec *wire)
{
	return wire->device.at ? &wire->device : &wire->interface;
}

/* The unique key of a device: its name and any representor. It is empty for no device. */
static struct key key_of_device(const struct wire_spec *wire)
{
	const char *text = spec_text(text_of(wire));
	const char *representor = text ? strstr(text, ",representor=") : NULL;
	struct key key = {text != NULL, {'d'}};

	if (text)
		key_append(&key, text, strcspn(text, ","));
	if (representor)
		key_append(&key, representor, 1 + strcspn(representor + 1, ","));
	return key;
}

static struct key key_of_vlan(const struct port_spec *port, const struct port_value *value)
{
	struct key key = {1, {'v'}};

	key_append(&key, &port->vlan, sizeof(port->vlan));
	key_append(&key, value->parent->entry.key, value->parent->entry.size);
	return key;
}

void port_device_take_keys(struct change *change, const struct port_spec *port,
			   const struct port_value *value)
{
	size_t count;
	const struct wire_spec *wires = port_wires(port, &count);

	FOR_EACH(wire, wires, count) {
		struct key key = value->parent && port->vlan ? key_of_vlan(port, value)
							     : key_of_device(wire);

		if (key.size)
			change_take_key(change, &key);
	}
}

static void check_vlan(struct change *change, const struct port_spec *port,
		       const struct port_value *value)
{
	const struct object *other = change_earlier_holder(change, key_of_vlan(port, value));

	if (other)
		change_error(change, &port->vlan,
			     "duplicate VLAN %u on port %s, which port %s has; remove one",
			     port->vlan, object_name(value->parent), object_name(other));
}

static void check_devices(struct change *change, const struct port_spec *port)
{
	size_t count;
	const struct wire_spec *wires = port_wires(port, &count);

	FOR_EACH(wire, wires, count) {
		struct key key = key_of_device(wire);
		bool is_duplicate = key.size && change_earlier_holder(change, key);

		FOR_EACH(earlier, wires, wire - wires) {
			struct key its = key_of_device(earlier);

			is_duplicate |= key.size && its.size == key.size &&
					!memcmp(its.bytes, key.bytes, its.size);
		}
		if (is_duplicate)
			change_error(
				change, text_of(wire),
				"duplicate device %.*s; give each port its own, or use parent and "
				"vlan",
				(int)key.size - 1, key.bytes + 1);
	}
}

static bool same_text(const struct spec_text *a, const struct spec_text *b)
{
	return g_strcmp0(spec_text(a), spec_text(b)) == 0;
}

static bool same_bond(const struct port_spec *a, const struct port_spec *b)
{
	bool same = a->bond_mode == b->bond_mode &&
		    memcmp(&a->lacp, &b->lacp, sizeof(a->lacp)) == 0 &&
		    SPEC_COUNT(a->members) == SPEC_COUNT(b->members);

	for (size_t i = 0; same && i < SPEC_COUNT(a->members); i++)
		same = same_text(&SPEC_ITEMS(a->members)[i].device,
				 &SPEC_ITEMS(b->members)[i].device) &&
		       same_text(&SPEC_ITEMS(a->members)[i].interface,
				 &SPEC_ITEMS(b->members)[i].interface);
	return same;
}

static const char *changed_key(const struct change *change, const struct port_spec *old,
			       const struct port_spec *fresh)
{
	const struct mac_addr *running =
		&change->commit->model->device_macs[port_device(change->object)];

	if (!same_bond(old, fresh))
		return "bond";
	if (!same_text(&old->wire.device, &fresh->wire.device))
		return "device";
	if (!same_text(&old->wire.interface, &fresh->wire.interface))
		return "interface";
	if (!same_text(&old->host_interface, &fresh->host_interface))
		return "host-interface";
	if (fresh->has_mac ? !mac_equal(&fresh->mac, running) : old->has_mac)
		return "mac";
	return mtu_of_device(old) != mtu_of_device(fresh) ? "mtu" : NULL;
}

static void check_restart(struct change *change)
{
	const struct port_spec *old = change->old_spec, *fresh = change->object->spec;
	bool was_device = old && !old->parent.at, is_device = fresh && !fresh->parent.at;
	const char *name = object_name(change->object);

	if (is_device && strcmp(change->object->owner->name, OWNER_FILE) != 0)
		change_error(
			change, NULL,
			"only the file can have devices; for a VLAN, give port %s a parent and a "
			"vlan",
			name);
	else if (was_device != is_device)
		change_error(change, NULL, "%s port %s needs a restart",
			     is_device ? "adding" : "removing", name);
	else if (is_device && changed_key(change, old, fresh))
		change_error(change, NULL, "changing the %s of port %s needs a restart",
			     changed_key(change, old, fresh), name);
}

static bool has_interface(const struct port_spec *port, const char *name)
{
	size_t count;
	const struct wire_spec *wires = port_wires(port, &count);

	FOR_EACH(wire, wires, count)
		if (!g_strcmp0(name, spec_text(&wire->interface)))
			return true;
	return false;
}

static void check_tap(struct change *change, const struct port_spec *port)
{
	const struct model *model = change->commit->model;
	const char *name = port_host_name(change->object);
	const struct spec_text *field =
		port->host_interface.at ? &port->host_interface : &port->name;

	if (!interface_name_is_valid(name))
		change_error(change, field,
			     "\"%s\" cannot name a tap; give the port a host-interface of up to %d "
			     "plain "
			     "characters",
			     name, IF_NAMESIZE - 1);
	FOR_EACH(other, model->devices, model->device_count)
		if ((*other)->spec && (has_interface((*other)->spec, name) ||
				       (port_device(*other) < port_device(change->object) &&
					!strcmp(name, port_host_name(*other)))))
			change_error(
				change, field,
				"port %s has an interface called %s, so no tap can be; choose a "
				"host-interface",
				object_name(*other), name);
}

void port_device_check(struct change *change)
{
	const struct model *model = change->commit->model;
	const struct port_spec *port = change->object->spec;
	const struct port_value *value = change->object->value;

	if (model->has_devices)
		check_restart(change);
	if (port && value->parent && port->vlan)
		check_vlan(change, port, value);
	if (!port || port->parent.at)
		return;
	check_devices(change, port);
	if (model->kinds[KIND_KERNEL].count && kernel_settings(model)->follow)
		check_tap(change, port);
}
