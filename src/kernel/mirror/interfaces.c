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
	/* the names of the VLAN ports that come from the kernel, in lower case */
	GHashTable *names;
	GHashTable *macvlans;  /* a GArray of their MACs, by their parent's index */
	GHashTable *loopbacks; /* an IPv4 address to borrow, by the index of the VRF device or 0 */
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

/*
 * Adds an address. The route to its subnet comes from the kernel, so the length only helps to find
 * ports.
 */
static void add_address(const struct address_info *info, struct port_overlay_spec *overlay)
{
	if (info->is_own || info->is_tentative)
		return;
	SPEC_EACH(other, overlay->addresses)
		if (ip_equal(&other->addr, &info->address.addr))
			return;
	*SPEC_APPEND(overlay->addresses) =
		info->has_peer ? ip_host(&info->address.addr) : info->address;
}

static bool is_station_mac(const struct mac_addr *mac)
{
	return !mac_is_group(mac) && !mac_equal(mac, &(struct mac_addr){0});
}

static void add_macvlans(struct survey *survey, const struct view_link *link,
			 struct port_overlay_spec *overlay)
{
	GArray *macs = g_hash_table_lookup(survey->macvlans, GUINT_TO_POINTER(link->is.index));

	if (!macs)
		return;
	if (macs->len > MAX_MACVLANS) {
		SKIP(survey->batch, link, "only %u of its %u macvlans receive", MAX_MACVLANS,
		     macs->len);
		g_array_set_size(macs, MAX_MACVLANS);
	}
	g_array_sort(macs, mac_compare);
	memcpy(DRAFT_RESERVE(&survey->batch->draft, overlay->macvlans, macs->len), macs->data,
	       macs->len * sizeof(struct mac_addr));
	SPEC_COUNT(overlay->macvlans) = macs->len;
}

static void add_addresses(struct survey *survey, const struct view_link *link,
			  struct port_overlay_spec *overlay)
{
	const struct ip_addr *loopback =
		g_hash_table_lookup(survey->loopbacks, GUINT_TO_POINTER(link->is.master));

	DRAFT_RESERVE(&survey->batch->draft, overlay->addresses, link->addresses->len);
	FOR_EACH_ADDRESS(info, link)
		add_address(info, overlay);
	if ((overlay->has_borrowed =
		     loopback && link->has_routes && !view_first_address(link, IP4)))
		overlay->borrowed = *loopback;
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
	FOR_EACH(info, (const struct neighbor_info *)(void *)link->neighbors->data,
		 link->neighbors->len) {
		struct neighbor_spec *neighbor = batch_draft(batch, sizeof(*neighbor), 0);

		draft_text(&batch->draft, &neighbor->port, link->port);
		neighbor->address = info->address;
		neighbor->mac = info->mac;
		batch_submit(batch, KIND_NEIGHBOR,
			     g_strdup_printf("neighbor %s on %s", ip_text(&info->address).text,
					     link->is.name));
	}
}

/* Adds a link's settings as an overlay. `port` is NULL for a VLAN that the kernel owns. */
static void add_overlay(struct survey *survey, struct view_link *link, const struct object *port,
			unsigned device)
{
	struct batch *batch = survey->batch;
	const struct port_spec *of_device = batch->model->devices[device]->spec,
			       *given = port ? port->spec : &(struct port_spec){0};
	bool routes = !port || port_is_routed(batch->model, port);
	struct port_overlay_spec *overlay =
		batch_draft(batch, sizeof(*overlay),
			    link->addresses->len * sizeof(struct ip_prefix) +
				    MAX_MACVLANS * sizeof(struct mac_addr));
	struct mac_addr mac = given->has_mac ? given->mac : batch->model->device_macs[device];

	draft_text(&batch->draft, &overlay->name, link->port);
	add_settings(batch, link, given, mtu_of_device(of_device), overlay);
	if ((overlay->has_mac = is_station_mac(&link->is.mac) && !mac_equal(&link->is.mac, &mac)))
		overlay->mac = link->is.mac;
	link->has_routes = overlay->has_routes =
		routes && !g_hash_table_contains(batch->vrfless, GUINT_TO_POINTER(link->is.index));
	if (routes) {
		add_addresses(survey, link, overlay);
		add_macvlans(survey, link, overlay);
	} else if (view_first_address(link, IP4) || view_first_address(link, IP6)) {
		SKIP(batch, link, "its port is in a bridge or a pseudowire, and has no addresses");
	}
	batch_submit(batch, KIND_PORT_OVERLAY, label_of(link));
	add_neighbors(batch, link);
}

static bool add_vlan_port(struct survey *survey, const struct view_link *link, unsigned device)
{
	struct batch *batch = survey->batch;
	const struct object *other = store_named(batch->model, KIND_PORT, link->is.name);

	if (!g_utf8_validate(link->is.name, -1, NULL) || strchr(link->is.name, '=') ||
	    (other && !owner_is_kernel(other->owner)) ||
	    !g_hash_table_add(survey->names, g_ascii_strdown(link->is.name, -1))) {
		SKIP(batch, link, "another port has its name, or no port can; rename it");
		return false;
	}

	struct port_spec *port = batch_draft(batch, sizeof(*port), 0);

	draft_text(&batch->draft, &port->name, link->is.name);
	draft_text(&batch->draft, &port->parent, object_name(batch->model->devices[device]));
	port->vlan = link->is.number;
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

	g_clear_pointer(&link->port, g_free);
	if (!is_tap && (device = device_of_tap(taps, link->is.parent)) < taps->count &&
	    link->is.kind == LINK_VLAN) {
		port = g_hash_table_lookup(survey->vlans, vlan_key(device, link->is.number));
		if (!port && (link->is.is_own || !add_vlan_port(survey, link, device)))
			return;
	} else if (!is_tap) {
		return;
	}
	link->port = g_strdup(is_tap || port ? object_name(port) : link->is.name);
	add_overlay(survey, link, port, device);
}

/*
 * Finds the source address for pushed headers. Linux would choose one by the egress link. The node
 * needs one for all, and prefers the loopback's.
 */
static bool find_source(const struct batch *batch, struct ip_addr *source)
{
	*source = batch->tunnel_source;
	if (batch->has_tunnel_source)
		return true;
	FOR_EACH_LINK(link, &batch->view)
		if ((link->port || link->is.kind == LINK_SINK) && !link->is.master &&
		    view_first_address(link, IP6)) {
			*source = *view_first_address(link, IP6);
			return true;
		}
	return false;
}

static void add_source(struct batch *batch)
{
	const struct node_spec *file = store_only(batch->model, KIND_NODE);
	struct source_overlay_spec *overlay = batch_draft(batch, sizeof(*overlay), 0);
	bool is_found = find_source(batch, &overlay->source);

	overlay->is_tunsrc = batch->has_tunnel_source;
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

/* Gathers what a link gives to the ports: a macvlan its MAC, and a loopback its IPv4 address. */
static void survey_link(struct survey *survey, const struct view_link *link)
{
	const struct view_link *parent = view_link(&survey->batch->view, link->is.parent);
	void *vrf = GUINT_TO_POINTER(link->is.kind == LINK_VRF ? link->is.index : link->is.master);

	if ((link->is.kind == LINK_SINK || link->is.kind == LINK_VRF) &&
	    view_first_address(link, IP4) && !g_hash_table_contains(survey->loopbacks, vrf))
		g_hash_table_insert(survey->loopbacks, vrf, (void *)view_first_address(link, IP4));
	/* FRR's vrrpd takes the carrier off a backup's macvlan. */
	if (link->is.kind != LINK_MACVLAN || !link->is.has_carrier ||
	    !is_station_mac(&link->is.mac) || !parent || parent->is.master != link->is.master)
		return;

	void *key = GUINT_TO_POINTER(link->is.parent);

	if (!g_hash_table_contains(survey->macvlans, key))
		g_hash_table_insert(survey->macvlans, key,
				    g_array_new(false, false, sizeof(struct mac_addr)));
	g_array_append_vals(g_hash_table_lookup(survey->macvlans, key), &link->is.mac, 1);
}

/* Lists an interface that stands on a port's tap, and gets none of the traffic that it expects. */
static void check_upper_link(struct batch *batch, const struct view_link *link)
{
	const struct view_link *parent = view_egress(&batch->view, link->is.parent);

	if (!parent || !parent->port || view_egress(&batch->view, link->is.index)->port ||
	    (link->is.kind == LINK_VLAN &&
	     device_of_tap(&batch->taps, link->is.parent) < batch->taps.count))
		return;
	if (link->is.kind == LINK_MACVLAN)
		SKIP(batch, link,
		     "a macvlan must stand on a port's tap or VLAN, and in that one's VRF");
	else
		SKIP(batch, link, "only an 802.1Q VLAN on a tap becomes a port");
}

void mirror_interfaces(struct batch *batch)
{
	g_autoptr(GHashTable)
		vlans = vlan_ports(batch->model),
		names = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
		macvlans = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_array_unref),
		loopbacks = g_hash_table_new(NULL, NULL);
	struct survey survey = {batch, vlans, names, macvlans, loopbacks};

	skips_clear(&batch->skips[SKIPS_OF_INTERFACES]);
	FOR_EACH_LINK(link, &batch->view)
		survey_link(&survey, link);
	FOR_EACH_LINK(link, &batch->view) {
		add_link(&survey, link);
		yield_step(batch->model->yield);
	}
	FOR_EACH_LINK(link, &batch->view)
		check_upper_link(batch, link);
	add_source(batch);
}
