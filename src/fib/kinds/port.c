#include "port.h"

#include "base/event_log.h"
#include "bridge.h"
#include "fib/counters.h"
#include "fib/paths/links.h"
#include "filter.h"
#include "model/kinds/attachment.h"
#include "model/kinds/overlay.h"
#include "model/kinds/port.h"
#include "port_shaper.h"
#include "vrf.h"

struct port_object {
	struct fib_object base;
	struct fib_interface *interface;
	struct fib_shaper *shaper; /* may be NULL */
};

const struct fib_interface *fib_port(const struct object *port)
{
	return ((const struct port_object *)compiled_of(port))->interface;
}

static bool is_ip6_link_local(const struct ip_addr *address)
{
	return address->family == IP6 && ip_is_link_local(address);
}

/*
 * The port's link-local address: the last one given, or else the one from its MAC (RFC 4291
 * appendix A).
 */
static struct ip_addr link_local_of(const struct fib_interface *interface)
{
	struct ip_addr found = ip_link_local_of(&interface->mac);

	FOR_EACH(address, interface->addresses, interface->address_count)
		if (is_ip6_link_local(&address->addr))
			found = address->addr;
	return found;
}

static bool take_link(struct fib *fib, struct fib_interface *interface,
		      const struct fib_interface *old)
{
	if (old && old->device == interface->device && old->vlan == interface->vlan &&
	    mac_equal(&old->mac, &interface->mac)) {
		interface->link = old->link;
		((struct link *)old->link)->users++;
	} else {
		interface->link = link_new(fib, interface);
	}
	return interface->link;
}

static bool add_policers(struct fib *fib, struct fib_interface *interface)
{
	const struct fib_filter *filter = low_pointer(interface->filter);

	return !filter || !filter->policer_count ||
	       (interface->policers = low_address(
			fib_alloc_lines(fib, filter->policer_count * sizeof(struct fib_policer))));
}

/* Where the port's pseudowire leads, by its own key or by its attachment; or 0. */
static fib_entry xconnect_of(const struct model *model, const struct object *port)
{
	const struct object *holder = port_holder(model, port);

	if (!holder || holder->kind != KIND_ATTACHMENT)
		return entry_of(((const struct port_value *)port->value)->xconnect);
	return steering_entry(&((const struct attachment_spec *)holder->spec)->pseudowire,
			      ((const struct attachment_value *)holder->value)->policy);
}

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old_compiled)
{
	const struct port_spec *spec = object->spec;
	const struct port_value *value = object->value;
	const struct fib_interface *old =
		old_compiled ? ((const struct port_object *)old_compiled)->interface : NULL;
	const struct port_overlay_spec *overlay = port_overlay_of(model, object);
	size_t size = value->address_count * sizeof(struct ip_prefix),
	       macvlans = overlay ? SPEC_COUNT(overlay->macvlans) : 0;
	struct port_object *compiled = out;
	struct fib_interface *interface = compiled->interface = fib_alloc_lines(
		fib, sizeof(*interface) + size + macvlans * sizeof(struct mac_addr));

	if (!interface)
		return false;
	*interface = (struct fib_interface){
		.vrf = fib_vrf_of(value->vrf),
		.bridge = fib_pointer(entry_of(port_bridge(model, object)), 0),
		.name = fib_copy_text(fib, object_name(object)),
		.xconnect = xconnect_of(model, object),
		.mac = port_mac(model, object),
		.device = port_device(object),
		.vlan = spec->vlan,
		.mtu = value->mtu,
		.edge = value->edge,
		.shutdown = value->shutdown,
		.keeps_tag = spec->keeps_tag,
		.filter = entry_of(value->filter),
		.verifies_source = spec->verify_source,
		.verifies_strictly = spec->verify_source == VERIFY_STRICT,
		.requires_hmac = spec->requires_hmac,
		.address_count = value->address_count};
	memcpy(interface->addresses, value->addresses, size);
	if ((interface->macvlan_count = macvlans))
		interface->macvlans =
			memcpy((char *)interface->addresses + size, SPEC_ITEMS(overlay->macvlans),
			       macvlans * sizeof(struct mac_addr));
	if (overlay && overlay->has_borrowed)
		interface->borrowed = overlay->borrowed;
	interface->link_local = link_local_of(interface);
	if (!fib_routes(interface) || interface->shutdown)
		interface->service = FIB_NOT_ROUTED;
	else
		interface->service =
			interface->edge || port_inspects(spec) ? FIB_ROUTED_CHECKED : FIB_ROUTED;
	if (spec->vlan && (!(interface->rx_counter = counter_take(fib, old ? old->rx_counter : 0,
								  COUNTER_OF_OTHER)) ||
			   !(interface->tx_counter = counter_take(fib, old ? old->tx_counter : 0,
								  COUNTER_OF_OTHER))))
		return false;
	if (!interface->name || !add_policers(fib, interface) || !take_link(fib, interface, old) ||
	    !shaper_build(fib, object,
			  old ? ((const struct port_object *)old_compiled)->shaper : NULL,
			  &compiled->shaper))
		return false;
	compiled->base.entry = (fib_entry)interface->link + FIB_LINK;
	return true;
}

static uint32_t *slot_of(struct fib *fib, const struct fib_interface *interface)
{
	return interface->vlan ? &fib->tables.vlans[interface->device][interface->vlan]
			       : &fib->tables.devices[interface->device];
}

/* `old` is NULL for a new port. */
static void log_changes(const struct fib *fib, const struct fib_interface *old,
			const struct fib_interface *fresh)
{
	if (old && !mac_equal(&old->mac, &fresh->mac))
		event_log_add(EVENT_OF_LINK, fresh->name, "changed", "its MAC is now %s",
			      mac_text(&fresh->mac).text);
	if (!old || old->shutdown == fresh->shutdown)
		return;
	if (fresh->shutdown)
		event_log_add(EVENT_OF_LINK, fresh->name, "down", "it is shut down");
	else if (fib->device_is_down[fresh->device])
		event_log_add(EVENT_OF_LINK, fresh->name, "down",
			      "it is no longer shut down, but the device has no link");
	else
		event_log_add(EVENT_OF_LINK, fresh->name, "up", "it is no longer shut down");
}

static void publish(struct fib *fib, void *compiled)
{
	const struct fib_interface *interface = ((struct port_object *)compiled)->interface;

	log_changes(fib, low_pointer(*slot_of(fib, interface)), interface);
	shaper_set(fib, interface, ((struct port_object *)compiled)->shaper);
	SHARED_STORE(*slot_of(fib, interface), low_address(interface));
	link_switch(fib, interface->link, interface);
}

static void withdraw(struct fib *fib, void *compiled)
{
	const struct fib_interface *interface = ((struct port_object *)compiled)->interface;

	if (*slot_of(fib, interface) == low_address(interface)) {
		SHARED_STORE(*slot_of(fib, interface), 0);
		shaper_set(fib, interface, NULL);
	}
	if (!link_is_in_force(fib, interface->link) ||
	    interface->link->interface->bridge != interface->bridge)
		bridge_flush(fib, interface, "its port has left the bridge");
}

static void destroy(struct fib *fib, void *compiled)
{
	struct fib_interface *interface = ((struct port_object *)compiled)->interface;

	if (!interface)
		return;
	shaper_destroy(fib, ((struct port_object *)compiled)->shaper);
	link_release(fib, interface->link);
	counter_release(fib, interface->rx_counter);
	counter_release(fib, interface->tx_counter);
	pool_retire(fib->pool, (void *)interface->name);
	pool_retire(fib->pool, low_pointer(interface->policers));
	pool_retire(fib->pool, interface);
}

const struct fib_object_ops port_fib_ops = {sizeof(struct port_object), .build = build,
					    .publish = publish, .withdraw = withdraw,
					    .destroy = destroy};

void ports_choose_sources(struct fib *fib, const struct model *model)
{
	const struct fib_settings *settings = fib->tables.settings;

	if (settings && settings->has_source)
		((struct writer_vrf *)fib->tables.default_vrf)->next_source[IP6] =
			&settings->source;
	FOR_EACH_OBJECT(port, model, KIND_PORT) {
		const struct fib_interface *interface = fib_port(port);

		if (fib_routes(interface) && !((struct writer_vrf *)interface->vrf)->next_port)
			((struct writer_vrf *)interface->vrf)->next_port = interface;
		if (interface && interface->borrowed.family == IP4 &&
		    !((struct writer_vrf *)interface->vrf)->next_source[IP4])
			((struct writer_vrf *)interface->vrf)->next_source[IP4] =
				&interface->borrowed;
		for (size_t i = 0; interface && i < interface->address_count; i++) {
			const struct ip_addr *address = &interface->addresses[i].addr;
			const struct ip_addr **source = &((struct writer_vrf *)interface->vrf)
								 ->next_source[address->family];

			if (!*source && !is_ip6_link_local(address))
				*source = address;
		}
		yield_step(fib->yield);
	}
	for (struct fib_vrf *vrf = fib->tables.vrfs; vrf; vrf = vrf->next) {
		const struct fib_interface *port =
			g_steal_pointer(&((struct writer_vrf *)vrf)->next_port);

		if (port != vrf->first_port)
			SHARED_STORE(vrf->first_port, port);
		for (unsigned family = 0; family < IP_FAMILIES; family++) {
			const struct ip_addr *source =
				g_steal_pointer(&((struct writer_vrf *)vrf)->next_source[family]);

			if (source != vrf->source[family])
				SHARED_STORE(vrf->source[family], source);
		}
		yield_step(fib->yield);
	}
}
