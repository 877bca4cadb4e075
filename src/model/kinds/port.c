#include "port.h"

#include "attachment.h"
#include "model/change_error.h"
#include "overlay.h"
#include "port_device.h"
#include "vrf.h"

const char *const source_check_names[SOURCE_CHECK_COUNT] = {"none", "strict", "loose"};

static struct key membership_of(const struct object *port)
{
	struct key key = {1, {'b'}};

	key_append(&key, port->entry.key, port->entry.size);
	return key;
}

void port_take_membership(struct change *change, const struct object *port)
{
	if (!port)
		return;

	struct key membership = membership_of(port);

	change_take_key(change, &membership);
}

static struct object *holder_except(const struct model *model, const struct object *port,
				    const struct object *except)
{
	struct key membership = membership_of(port);

	return unique_key_holder(model, &membership, except);
}

struct object *port_holder(const struct model *model, const struct object *port)
{
	return holder_except(model, port, NULL);
}

struct object *port_bridge(const struct model *model, const struct object *port)
{
	struct object *holder = port_holder(model, port);

	return holder && holder->kind == KIND_ATTACHMENT
		       ? ((const struct attachment_value *)holder->value)->bridge
		       : holder;
}

void port_check_membership(struct change *change, const void *field, const struct object *port)
{
	if (!port)
		return;

	const struct port_spec *spec = port->spec;
	const struct object *other = change_earlier_holder(change, membership_of(port));

	if (other && other->kind == KIND_BRIDGE)
		change_error(change, field, "port %s is already in bridge %s; remove it from one",
			     object_name(port), object_name(other));
	else if (other)
		change_error(
			change, field,
			"port %s has an attachment of owner \"%s\"; remove that to bridge it here",
			object_name(port), other->owner->name);
	else if (spec->xconnect.at || SPEC_COUNT(spec->addresses))
		change_error(change, field,
			     "port %s has addresses or an xconnect; remove those to %s it",
			     object_name(port),
			     change->object->kind == KIND_BRIDGE ? "bridge" : "attach");
}

/* A port with two holders has an error already, and gets no second one here. */
void port_require_bridge(struct change *change, const void *field, const struct object *port,
			 const struct object *bridge)
{
	const struct model *model = change->commit->model;

	if (port && port_bridge(model, port) != bridge &&
	    !holder_except(model, port, port_holder(model, port)))
		change_error(change, field,
			     "port %s is not in this bridge; add it to the bridge's ports",
			     object_name(port));
	yield_step(model->yield);
}

bool port_is_routed(const struct model *model, const struct object *port)
{
	const struct port_spec *spec = port->spec;

	return spec && !spec->xconnect.at && !port_holder(model, port);
}

void port_require_routed(struct change *change, const void *field, const struct object *port)
{
	if (port && port->spec && !port_is_routed(change->commit->model, port))
		change_error(change, field,
			     "port %s belongs to a bridge or a pseudowire; use a port that routes",
			     object_name(port));
}

const char *port_host_name(const struct object *port)
{
	return spec_text(&((const struct port_spec *)port->spec)->host_interface)
		       ?: object_name(port);
}

unsigned port_device(const struct object *port)
{
	const struct port_value *value = port->value;

	return value->parent ? ((const struct port_value *)value->parent->value)->device
			     : value->device;
}

struct mac_addr port_given_mac(const struct model *model, const struct object *port)
{
	const struct port_spec *spec = port->spec;

	return spec->has_mac ? spec->mac : model->device_macs[port_device(port)];
}

struct mac_addr port_mac(const struct model *model, const struct object *port)
{
	const struct port_overlay_spec *overlay = port_overlay_of(model, port);

	return overlay && overlay->has_mac ? overlay->mac : port_given_mac(model, port);
}

unsigned mtu_of_device(const struct port_spec *device)
{
	return device->mtu ? device->mtu : DEFAULT_MTU;
}

unsigned ports_largest_mtu(const struct model *model)
{
	unsigned mtu = 0;

	FOR_EACH(device, model->devices, model->device_count)
		mtu = MAX(mtu, mtu_of_device((*device)->spec));
	return mtu;
}

/* This and is_shut_down() read only specs, so they work before a device's value is derived. */
static unsigned mtu_in_force(const struct model *model, const struct object *device)
{
	const struct port_overlay_spec *overlay = port_overlay_of(model, device);

	return MIN(mtu_of_device(device->spec), overlay && overlay->mtu ? overlay->mtu : MAX_MTU);
}

static bool is_shut_down(const struct model *model, const struct object *port)
{
	const struct port_overlay_spec *overlay = port_overlay_of(model, port);

	return overlay && overlay->has_shutdown ? overlay->shutdown
						: ((const struct port_spec *)port->spec)->shutdown;
}

static void derive_device(struct change *change, const struct port_spec *port,
			  struct port_value *value)
{
	struct model *model = change->commit->model;
	const struct port_value *old = change->old_value;

	value->mtu = mtu_in_force(model, change->object);
	if (model->has_devices) {
		value->device = old ? old->device : 0;
	} else if (model->device_count == MAX_DEVICES) {
		change_error(change, NULL, "more than the limit of %u devices", MAX_DEVICES);
	} else {
		value->device = model->device_count++;
		model->devices[value->device] = change->object;
		model->device_macs[value->device] =
			port->has_mac ? port->mac
				      : (struct mac_addr){{0x02, 0, 0, 0, 0, value->device + 1}};
	}
}

/* An unknown profile is the parent's error, so it is not reported here too. */
static void inherit_profile(struct change *change, const struct port_spec *parent,
			    struct port_value *value)
{
	struct object *profile =
		store_named(change->commit->model, KIND_QOS_PROFILE, spec_text(&parent->qos));

	if (!profile || !profile->spec)
		return;
	change_use(change, profile, USE_VALUE);
	value->qos = profile;
}

static void derive_vlan(struct change *change, const struct port_spec *port,
			struct port_value *value)
{
	struct object *object = change_use_named(change, KIND_PORT, &port->parent, USE_VALUE);
	const struct port_spec *parent = object ? object->spec : NULL;
	const struct port_overlay_spec *overlay =
		port_overlay_of(change->commit->model, change->object);

	value->mtu = MIN_IP6_MTU;
	if (parent && parent->parent.at)
		change_error(change, &port->parent,
			     "port %s is a VLAN itself; name a port with a device",
			     object_name(object));
	if (!parent || parent->parent.at)
		return;
	value->parent = object;
	value->mtu = port->mtu ? port->mtu : mtu_of_device(parent);
	if (value->mtu > mtu_of_device(parent))
		change_error(
			change, &port->mtu,
			"\"%u\" is not valid here; use a whole number from %u to %u, its parent's "
			"mtu",
			port->mtu, MIN_MTU, mtu_of_device(parent));
	if (overlay && overlay->mtu)
		value->mtu = overlay->mtu;
	value->mtu = MIN(value->mtu, mtu_in_force(change->commit->model, object));
	value->shutdown |= is_shut_down(change->commit->model, object);
	/* A VLAN on an edge port is an edge port too, unless it says otherwise. */
	if (!port->has_edge)
		value->edge = parent->edge;
	if (port->shape_kbps && !port->qos.at && parent->qos.at)
		inherit_profile(change, parent, value);
}

static void add_address_routes(struct change *change, const struct port_value *value,
			       const struct port_overlay_spec *overlay,
			       const struct ip_prefix *address, const void *field)
{
	struct ip_prefix subnet = ip_network(&address->addr, address->len);
	struct ip_addr last = address->addr;
	struct rib *routes = vrf_routes(value->vrf, last.family);

	if (last.family == IP6 && value->mtu < MIN_IP6_MTU)
		change_error(change, field,
			     "IPv6 needs an MTU of at least %d (RFC 8200 5); raise the port's",
			     MIN_IP6_MTU);
	if (ip_is_link_local(&address->addr))
		return;
	change_add_to_rib(change, &((struct vrf *)value->vrf)->subnets[last.family], subnet,
			  RANK_DEPENDENCY, NULL);
	change_add_to_rib(change, &change->commit->model->subnets[last.family], subnet,
			  RANK_DEPENDENCY, NULL);
	if (!overlay || !overlay->has_routes)
		change_add_to_rib(change, routes, ip_host(&address->addr), RANK_LOCAL, NULL);
	if (!value->has_prefix_routes)
		return;
	change_add_to_rib(change, routes, subnet, RANK_CONNECTED, NULL);
	if (ip_has_anycast(address) && ip_is_routable(&subnet.addr))
		change_add_to_rib(change, routes, ip_host(&subnet.addr), RANK_ANYCAST, NULL);
	if (!ip_has_broadcast(address))
		return;
	/* RFC 2644: no directed broadcasts. */
	bits_store(last.bytes, bits_load(last.bytes) | bits_range(address->len, 32 - address->len));
	change_add_to_rib(change, routes, ip_host(&last), RANK_BROADCAST, NULL);
}

static bool has_address(const struct port_spec *port, const struct ip_addr *address)
{
	SPEC_EACH(own, port->addresses)
		if (ip_equal(&own->addr, address))
			return true;
	return false;
}

static void derive_addresses(struct change *change, const struct port_spec *port,
			     const struct port_overlay_spec *overlay, struct port_value *value)
{
	size_t added = overlay && !port->xconnect.at ? SPEC_COUNT(overlay->addresses) : 0;

	if (!(value->addresses = change_alloc(change, (added + SPEC_COUNT(port->addresses)) *
							      sizeof(struct ip_prefix))))
		return;
	for (size_t i = 0; i < added + SPEC_COUNT(port->addresses); i++) {
		const struct ip_prefix *address = i < added
							  ? &SPEC_ITEMS(overlay->addresses)[i]
							  : &SPEC_ITEMS(port->addresses)[i - added];

		if (i < added && has_address(port, &address->addr))
			continue;
		value->addresses[value->address_count++] = *address;
		add_address_routes(change, value, overlay, address, i < added ? NULL : address);
		yield_step(change->commit->model->yield);
	}
}

static void derive(struct change *change, const void *spec, void *out)
{
	const struct port_spec *port = spec;
	const struct port_overlay_spec *overlay =
		port_overlay_of(change->commit->model, change->object);
	struct port_value *value = out;

	value->vrf = vrf_use(change, overlay && overlay->vrf.at ? &overlay->vrf : &port->vrf);
	value->shutdown = is_shut_down(change->commit->model, change->object);
	value->xconnect = change_use_named(change, KIND_POLICY, &port->xconnect, USE_IDENTITY);
	value->filter = change_use_named(change, KIND_FILTER, &port->filter, USE_VALUE);
	value->qos = change_use_named(change, KIND_QOS_PROFILE, &port->qos, USE_VALUE);
	value->edge = port->edge;
	value->has_prefix_routes = !port->has_no_prefix_routes && !(overlay && overlay->has_routes);
	if (port->parent.at)
		derive_vlan(change, port, value);
	else
		derive_device(change, port, value);
	port_device_take_keys(change, port, value);
	derive_addresses(change, port, overlay, value);
}

/*
 * A next hop that names no port finds one by its subnet, so those in our subnets are derived again.
 */
static void affect(struct change *change, const void *spec, const void *value)
{
	const struct port_value *port = value;
	const struct vrf *vrf = (const struct vrf *)port->vrf;

	(void)spec;
	FOR_EACH(address, port->addresses, port->address_count) {
		struct ip_prefix subnet = ip_network(&address->addr, address->len);

		change_touch_under(change, &vrf->next_hops[subnet.addr.family], &subnet);
		change_touch_under(change, &change->commit->model->next_hops[subnet.addr.family],
				   &subnet);
	}
}

static void check_address(struct change *change, const struct port_value *value,
			  const struct ip_prefix *address)
{
	struct ip_prefix subnet = ip_network(&address->addr, address->len);
	const struct rib_prefix *at = rib_find(vrf_routes(value->vrf, subnet.addr.family), &subnet);

	if (!value->has_prefix_routes || subnet.len == ip_bits(subnet.addr.family) ||
	    ip_is_link_local(&address->addr))
		return;
	for (const struct rib_entry *rib_entry = rib_entry_of_rank(at, RANK_CONNECTED);
	     rib_entry && rib_entry->rank == RANK_CONNECTED;
	     rib_entry = LIST_NEXT(rib_entry, peers))
		if (rib_entry->object != change->object &&
		    change_is_later_than(change, rib_entry->object)) {
			change_error(
				change, address,
				"duplicate subnet %s, which port %s has; use another subnet or VRF",
				ip_prefix_text(&subnet).text, object_name(rib_entry->object));
			return;
		}
}

static void check(struct change *change)
{
	const struct port_spec *port = change->object->spec;

	port_device_check(change);
	if (!port)
		return;
	if (port_inspects(port) && !port_is_routed(change->commit->model, change->object))
		change_error(
			change, NULL,
			"port %s belongs to a bridge or a pseudowire, which do not look at IP; "
			"remove its "
			"filter, verify-source and require-hmac",
			object_name(change->object));
	SPEC_EACH(address, port->addresses)
		check_address(change, change->object->value, address);
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct port_spec *port = spec_in(object, version);
	const struct port_value *value = value_in(object, version);

	g_string_append_printf(out, "vrf %s, mtu %u", object_name(value->vrf), value->mtu);
	if (value->parent)
		g_string_append_printf(out, ", vlan %u on %s", port->vlan,
				       object_name(value->parent));
	if (port->has_mac)
		g_string_append_printf(out, ", mac %s", mac_text(&port->mac).text);
	if (value->edge)
		g_string_append(out, ", edge");
	if (value->shutdown)
		g_string_append(out, ", shutdown");
	if (value->xconnect)
		g_string_append_printf(out, ", xconnect %s", object_name(value->xconnect));
	if (port->keeps_tag)
		g_string_append(out, ", keep-tag");
	if (value->filter)
		g_string_append_printf(out, ", filter %s", object_name(value->filter));
	if (port->shape_kbps)
		g_string_append_printf(out, ", shaped to %.10g Mbit/s", port->shape_kbps / 1e3);
	if (value->qos)
		g_string_append_printf(out, ", qos %s", object_name(value->qos));
	if (port->verify_source)
		g_string_append_printf(out, ", verify-source %s",
				       source_check_names[port->verify_source]);
	if (port->requires_hmac)
		g_string_append(out, ", require-hmac");
	if (port->has_no_prefix_routes)
		g_string_append(out, ", no prefix-routes");
	FOR_EACH(address, value->addresses, value->address_count)
		g_string_append_printf(out, ", %s", ip_prefix_text(address).text);
}

const struct kind_ops port_kind = {KIND_PORT,
				   .noun = "port",
				   .plural = "ports",
				   .limit = MAX_PORTS,
				   .value_size = sizeof(struct port_value),
				   .is_named = true,
				   .derive = derive,
				   .affect = affect,
				   .check = check,
				   .describe = describe};
