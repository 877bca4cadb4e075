#include "interfaces.h"

#include "model/kinds/neighbor.h"
#include "model/kinds/overlay.h"
#include "model/kinds/port.h"
#include "model/kinds/settings.h"

#define SKIP(batch, link, ...) \
	do { \
		g_autofree char *what = label_of(link); \
\
		skips_add(&(batch)->skips[SKIPS_OF_INTERFACES], what, __VA_ARGS__); \
	} while (0)

struct survey {
	struct batch *batch;
	GHashTable *vlans;
	GHashTable *taken; /* names of ports, and subnets with their VRFs, as text */
};

static char *label_of(const struct view_link *link)
{
	return g_strdup_printf("interface %s", link->is.name);
}

GHashTable *vlan_ports(const struct model *model)
{
	GHashTable *ports = g_hash_table_new(NULL, NULL);

	FOR_EACH_OBJECT(port, model, KIND_PORT) {
		unsigned vlan = ((const struct port_spec *)port->spec)->vlan;

		if (vlan && !owner_is_kernel(port->owner))
			g_hash_table_insert(ports, vlan_key(port_device(port), vlan), port);
	}
	return ports;
}

unsigned device_of_tap(const struct taps *taps, uint32_t index)
{
	unsigned device = 0;

	while (device < taps->count && taps->indexes[device] != index)
		device++;
	return device;
}

/* A subnet leads to one port, so a second one has only its own address there. */
static void add_address(struct survey *survey, const struct view_link *link, const char *vrf,
			const struct address_news *news, struct port_overlay_spec *overlay)
{
	struct ip_prefix address = news->address, subnet = ip_network(&address.addr, address.len);
	g_autofree char *what =
		g_strdup_printf("address %s on %s", ip_prefix_text(&address).text, link->is.name);
	char *claim = g_strdup_printf("%s in %s", ip_prefix_text(&subnet).text, vrf);
	const struct view_link *holder = g_hash_table_lookup(survey->taken, claim) ?: link;

	g_hash_table_insert(survey->taken, claim, (void *)holder);
	if (news->is_own)
		return;
	if (!ip_is_link_local(&address.addr) && address.len < ip_bits(address.addr.family) &&
	    (news->has_peer || holder != link)) {
		skips_add(&survey->batch->skips[SKIPS_OF_INTERFACES], what,
			  "its subnet is left out, since it is %s%s",
			  news->has_peer ? "a peer's" : "on ",
			  news->has_peer ? "" : holder->is.name);
		address = ip_host(&address.addr);
	}
	SPEC_EACH(other, overlay->addresses)
		if (ip_equal(&other->addr, &address.addr))
			return;
	*SPEC_APPEND(overlay->addresses) = address;
}

static void add_settings(struct batch *batch, const struct view_link *link,
			 const struct port_spec *given, unsigned most_mtu,
			 struct port_overlay_spec *overlay)
{
	const char *vrf = batch_vrf_of_link(batch, link);

	if (!vrf)
		SKIP(batch, link,
		     "its master is not a VRF that the node can have, so the port is shut down");
	else if (g_ascii_strcasecmp(vrf, spec_text(&given->vrf) ?: DEFAULT_VRF) != 0 &&
		 !g_hash_table_contains(batch->vrfless, GUINT_TO_POINTER(link->is.index)))
		batch_name_vrf(batch, &overlay->vrf, vrf);
	if (link->is.mtu > most_mtu)
		SKIP(batch, link, "its MTU stays %u; more needs that in the file, and a restart",
		     most_mtu);
	if (link->is.mtu != (given->mtu ?: most_mtu))
		overlay->mtu = CLAMP(link->is.mtu, MIN_MTU, most_mtu);
	overlay->shutdown = !link->is.is_up || !vrf;
	overlay->has_shutdown = overlay->shutdown != given->shutdown;
}

static void add_neighbors(struct batch *batch, const struct view_link *link)
{
	FOR_EACH(news, (const struct neighbor_news *)(void *)link->neighbors->data,
		 link->neighbors->len) {
		struct neighbor_spec *neighbor = batch_draft(batch, sizeof(*neighbor), 0);

		draft_text(&batch->draft, &neighbor->port, link->port);
		neighbor->address = news->address;
		neighbor->mac = news->mac;
		batch_submit(batch, KIND_NEIGHBOR,
			     g_strdup_printf("neighbor %s on %s", ip_text(&news->address).text,
					     link->is.name));
	}
}

/* `port` is NULL for one of the kernel's own. */
static void add_overlay(struct survey *survey, const struct view_link *link,
			const struct object *port, unsigned device)
{
	struct batch *batch = survey->batch;
	const struct port_spec *of_device = batch->model->devices[device]->spec,
			       *given = port ? port->spec : &(struct port_spec){0};
	bool routes = !port || (!given->xconnect.at && !port_bridge(batch->model, port));
	struct port_overlay_spec *overlay = batch_draft(
		batch, sizeof(*overlay), link->addresses->len * sizeof(struct ip_prefix));

	draft_text(&batch->draft, &overlay->name, link->port);
	add_settings(batch, link, given, mtu_of_device(of_device), overlay);
	DRAFT_RESERVE(&batch->draft, overlay->addresses, link->addresses->len);
	FOR_EACH(news, (const struct address_news *)(void *)link->addresses->data,
		 link->addresses->len)
		if (routes)
			add_address(survey, link, batch_vrf_of_link(batch, link) ?: "", news,
				    overlay);
		else if (!ip_is_link_local(&news->address.addr))
			SKIP(batch, link,
			     "its port is in a bridge or a pseudowire, and has no addresses");
	batch_submit(batch, KIND_PORT_OVERLAY, label_of(link));
	add_neighbors(batch, link);
}

static bool add_vlan_port(struct survey *survey, const struct view_link *link, unsigned device)
{
	struct batch *batch = survey->batch;
	const struct object *other = store_named(batch->model, KIND_PORT, link->is.name);

	if (!g_utf8_validate(link->is.name, -1, NULL) || strchr(link->is.name, '=') ||
	    (other && !owner_is_kernel(other->owner)) ||
	    !g_hash_table_add(survey->taken, g_ascii_strdown(link->is.name, -1))) {
		SKIP(batch, link, "another port has its name, or no port can; rename it");
		return false;
	}

	struct port_spec *port = batch_draft(batch, sizeof(*port), 0);

	draft_text(&batch->draft, &port->name, link->is.name);
	draft_text(&batch->draft, &port->parent, object_name(batch->model->devices[device]));
	port->vlan = link->is.number;
	port->has_mac = !mac_equal(&link->is.mac, &batch->model->device_macs[device]);
	if (port->has_mac)
		port->mac = link->is.mac;
	batch_submit(batch, KIND_PORT, label_of(link));
	return true;
}

static void add_link(struct survey *survey, struct view_link *link)
{
	struct batch *batch = survey->batch;
	const struct taps *taps = &batch->taps;
	unsigned device = device_of_tap(taps, link->is.index);
	bool is_tap = device < taps->count;
	const struct object *port = is_tap ? batch->model->devices[device] : NULL;
	const struct view_link *parent = view_link(&batch->view, link->is.parent);

	g_clear_pointer(&link->port, g_free);
	if (!is_tap && (device = device_of_tap(taps, link->is.parent)) < taps->count &&
	    link->is.kind == LINK_VLAN) {
		port = g_hash_table_lookup(survey->vlans, vlan_key(device, link->is.number));
		if (!port && (link->is.is_own || !add_vlan_port(survey, link, device)))
			return;
	} else if (!is_tap) {
		if (parent && parent->port)
			SKIP(batch, link, "only an 802.1Q VLAN on a tap becomes a port");
		return;
	}
	link->port = g_strdup(is_tap || port ? object_name(port) : link->is.name);
	add_overlay(survey, link, port, device);
}

/* Linux would take one from the way out. The loopback's comes first, and stays whatever that is. */
static bool find_source(const struct batch *batch, struct ip_addr *source)
{
	*source = batch->tunnel_source;
	if (batch->has_tunnel_source)
		return true;
	FOR_EACH_LINK(link, &batch->view)
	FOR_EACH(news, (const struct address_news *)(void *)link->addresses->data,
		 link->addresses->len)
		if ((link->port || link->is.kind == LINK_SINK) && !link->is.master &&
		    news->address.addr.family == IP6 && ip_is_routable(&news->address.addr)) {
			*source = news->address.addr;
			return true;
		}
	return false;
}

static void add_source(struct batch *batch)
{
	const struct node_spec *file = store_only(batch->model, KIND_NODE);
	struct source_overlay_spec *overlay = batch_draft(batch, sizeof(*overlay), 0);
	bool is_found = find_source(batch, &overlay->source);

	batch->needs_sync |= batch->transaction.mode != MODE_SYNC &&
			     batch->has_source != (is_found || file->has_source);
	batch->has_source = is_found || file->has_source;
	if (file->has_source && batch->has_tunnel_source &&
	    !ip_equal(&file->source, &overlay->source))
		skips_add(&batch->skips[SKIPS_OF_INTERFACES], "tunnel source",
			  "the file's node.source is used in its place");
	if (is_found)
		batch_submit(batch, KIND_SOURCE_OVERLAY, g_strdup("tunnel source"));
}

void mirror_interfaces(struct batch *batch)
{
	g_autoptr(GHashTable) vlans = vlan_ports(batch->model),
			      taken = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	struct survey survey = {batch, vlans, taken};

	skips_clear(&batch->skips[SKIPS_OF_INTERFACES]);
	FOR_EACH_LINK(link, &batch->view)
	{
		add_link(&survey, link);
		pace_step(batch->model->pace);
	}
	add_source(batch);
}
