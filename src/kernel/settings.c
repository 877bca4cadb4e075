#include "settings.h"

#include <errno.h>
#include <netinet/in.h>

#include "mirror/interfaces.h"
#include "model/kinds/port_device.h"
#include "model/kinds/settings.h"
#include "sysctl.h"

#define FIRST_TABLE 1000

struct given {
	char vrf[MAX_NAME + 1];
	unsigned mtu;
	bool shutdown;
	struct mac_addr mac;
};

struct pusher {
	struct batch *batch;
	struct netlink *netlink;
	GHashTable *given;
	GHashTable *vrfs; /* their indexes, by their names in lower case */
	uint32_t next_table;
	const char *name; /* of the interface at hand */
};

GHashTable *settings_new_memory(void)
{
	return g_hash_table_new_full(NULL, NULL, NULL, g_free);
}

static bool note(struct pusher *p, const char *setting, int error)
{
	g_autofree char *what = g_strdup_printf("%s of %s", setting, p->name);

	if (error)
		skips_add(&p->batch->skips[SKIPS_OF_SETTINGS], what,
			  "the kernel does not take it: %s", g_strerror(error));
	yield_now(p->batch->model->yield);
	return !error;
}

static bool set_link(struct pusher *p, uint32_t index, const char *setting, uint16_t type,
		     const void *value, size_t size)
{
	struct netlink_request room;
	struct ifinfomsg header = {.ifi_index = (int)index};
	struct nlmsghdr *request = netlink_begin(&room, RTM_SETLINK, 0, &header, sizeof(header));

	mnl_attr_put(request, type, size, value);
	return note(p, setting, netlink_ask(p->netlink, request, NULL, NULL));
}

static int change_link(struct pusher *p, uint16_t type, uint32_t index, bool is_up)
{
	struct netlink_request room;
	struct ifinfomsg header = {
		.ifi_index = (int)index, .ifi_flags = is_up * IFF_UP, .ifi_change = IFF_UP};

	return netlink_ask(p->netlink, netlink_begin(&room, type, 0, &header, sizeof(header)), NULL,
			   NULL);
}

/* Makes a VLAN on `parent`, or a VRF if that is 0. Returns its index, or 0. */
static uint32_t make_link(struct pusher *p, const char *name, uint32_t parent, uint32_t number)
{
	struct netlink_request room;
	struct ifinfomsg header = {.ifi_flags = parent ? 0 : IFF_UP, .ifi_change = IFF_UP};
	struct nlmsghdr *request = netlink_begin(&room, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL,
						 &header, sizeof(header));
	const char *setting = parent ? "VLAN" : "VRF";

	if (!interface_name_is_valid(name))
		return note(p, setting, ENAMETOOLONG);
	mnl_attr_put_strz(request, IFLA_IFNAME, name);
	if (parent)
		mnl_attr_put_u32(request, IFLA_LINK, parent);

	struct nlattr *info = mnl_attr_nest_start(request, IFLA_LINKINFO);

	mnl_attr_put_strz(request, IFLA_INFO_KIND, parent ? "vlan" : "vrf");

	struct nlattr *data = mnl_attr_nest_start(request, IFLA_INFO_DATA);

	if (parent)
		mnl_attr_put_u16(request, IFLA_VLAN_ID, number);
	else
		mnl_attr_put_u32(request, IFLA_VRF_TABLE, number);
	mnl_attr_nest_end(request, data);
	mnl_attr_nest_end(request, info);
	return note(p, setting, netlink_ask(p->netlink, request, NULL, NULL)) ? if_nametoindex(name)
									      : 0;
}

static bool set_vrf(struct pusher *p, uint32_t index, const char *vrf)
{
	g_autofree char *key = g_ascii_strdown(vrf, -1);
	uint32_t master = GPOINTER_TO_UINT(g_hash_table_lookup(p->vrfs, key));

	if (!master && *key && strcmp(key, DEFAULT_VRF) != 0) {
		while (view_vrf(&p->batch->view, p->next_table))
			p->next_table++;
		if (!(master = make_link(p, vrf, 0, p->next_table++)))
			return false;
		g_hash_table_insert(p->vrfs, g_steal_pointer(&key), GUINT_TO_POINTER(master));
	}
	return set_link(p, index, "VRF", IFLA_MASTER, &master, sizeof(master));
}

static void change_address(struct pusher *p, uint16_t type, uint32_t index,
			   const struct ip_prefix *address)
{
	struct netlink_request room;
	bool is_ip4 = address->addr.family == IP4, adds = type == RTM_NEWADDR;
	struct ifaddrmsg header = {is_ip4 ? AF_INET : AF_INET6, address->len,
				   is_ip4 ? 0 : IFA_F_NODAD, .ifa_index = index};
	struct nlmsghdr *request = netlink_begin(&room, type, adds ? NLM_F_CREATE | NLM_F_EXCL : 0,
						 &header, sizeof(header));
	g_autofree char *setting = g_strdup_printf("address %s", ip_prefix_text(address).text);

	mnl_attr_put(request, IFA_LOCAL, ip_bits(address->addr.family) / 8, address->addr.bytes);
	mnl_attr_put_u8(request, IFA_PROTO, OWN_ADDRESS_PROTOCOL);

	int error = netlink_ask(p->netlink, request, NULL, NULL);

	note(p, setting, error == (adds ? EEXIST : EADDRNOTAVAIL) ? 0 : error);
}

static void set_addresses(struct pusher *p, uint32_t index, const struct ip_prefix *wanted,
			  size_t count)
{
	const struct view_link *link = view_link(&p->batch->view, index);

	for (unsigned i = 0; link && i < link->addresses->len; i++) {
		const struct address_info *info =
			&g_array_index(link->addresses, struct address_info, i);
		bool stays = !info->is_own;

		FOR_EACH(address, wanted, count)
			stays = stays || !ip_prefix_compare(address, &info->address);
		if (!stays)
			change_address(p, RTM_DELADDR, index, &info->address);
	}
	FOR_EACH(address, wanted, count)
		change_address(p, RTM_NEWADDR, index, address);
}

static void set_port(struct pusher *p, const struct object *port, uint32_t index)
{
	const struct model *model = p->batch->model;
	const struct port_spec *spec = port->spec,
			       *of_device = model->devices[port_device(port)]->spec;
	const struct view_link *link = view_link(&p->batch->view, index);
	struct given *old = g_hash_table_lookup(p->given, GUINT_TO_POINTER(index));
	struct given now = {.mtu = spec->mtu ?: mtu_of_device(of_device),
			    .shutdown = spec->shutdown,
			    .mac = port_given_mac(model, port)};

	g_strlcpy(now.vrf, spec_text(&spec->vrf) ?: "", sizeof(now.vrf));
	if (!old)
		note(p, "sysctls", sysctl_prepare_tap(link ? link->is.name : p->name) ? 0 : errno);
	/* Linux forgets a link's neighbors when its MAC is set, even to the one that it has. */
	if ((!old || !mac_equal(&old->mac, &now.mac)) &&
	    !(link && mac_equal(&link->is.mac, &now.mac)))
		set_link(p, index, "MAC", IFLA_ADDRESS, &now.mac, sizeof(now.mac));
	if (!old || old->mtu != now.mtu)
		set_link(p, index, "MTU", IFLA_MTU, &now.mtu, sizeof(now.mtu));
	if ((g_hash_table_remove(p->batch->vrfless, GUINT_TO_POINTER(index)) ||
	     strcmp(now.vrf, old ? old->vrf : "") != 0) &&
	    !set_vrf(p, index, now.vrf))
		g_hash_table_add(p->batch->vrfless, GUINT_TO_POINTER(index));
	if (!old || old->shutdown != now.shutdown)
		note(p, "state", change_link(p, RTM_SETLINK, index, !now.shutdown));
	set_addresses(p, index, SPEC_ITEMS(spec->addresses), SPEC_COUNT(spec->addresses));
	g_hash_table_insert(p->given, GUINT_TO_POINTER(index), g_memdup2(&now, sizeof(now)));
}

static void set_devices(struct pusher *p)
{
	struct taps *taps = &p->batch->taps;

	for (unsigned i = 0; i < taps->count; i++) {
		const struct object *port = p->batch->model->devices[i];

		p->name = port_host_name(port);
		if (view_link(&p->batch->view, taps->indexes[i]) ||
		    note(p, "tap", tap_open(taps, i, p->name)))
			set_port(p, port, taps->indexes[i]);
	}
}

static void set_vlans(struct pusher *p)
{
	const struct taps *taps = &p->batch->taps;
	g_autoptr(GHashTable) missing = vlan_ports(p->batch->model);
	const struct object *port;
	GHashTableIter each;

	FOR_EACH_LINK(link, &p->batch->view) {
		unsigned device = device_of_tap(taps, link->is.parent);

		p->name = link->is.name;
		if (link->is.kind != LINK_VLAN || device == taps->count)
			continue;
		if (g_hash_table_steal_extended(missing, vlan_key(device, link->is.number), NULL,
						(void **)&port))
			set_port(p, port, link->is.index);
		else if (link->is.is_own)
			note(p, "deletion",
			     change_link(p, RTM_DELLINK, link->is.index, /*is_up=*/false));
	}
	for (g_hash_table_iter_init(&each, missing);
	     g_hash_table_iter_next(&each, NULL, (void **)&port);) {
		p->name = port_host_name(port);

		uint32_t index = make_link(p, p->name, taps->indexes[port_device(port)],
					   ((const struct port_spec *)port->spec)->vlan);

		if (index &&
		    set_link(p, index, "alias", IFLA_IFALIAS, OWN_ALIAS, strlen(OWN_ALIAS)))
			set_port(p, port, index);
	}
}

static gboolean is_gone(void *index, void *given, void *view)
{
	(void)given;
	return !view_link(view, GPOINTER_TO_UINT(index));
}

void settings_push(struct batch *batch, struct netlink *netlink, GHashTable *given)
{
	g_autoptr(GHashTable) vrfs = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	struct pusher p = {batch, netlink, given, vrfs, FIRST_TABLE};
	const struct node_spec *node = store_only(batch->model, KIND_NODE);

	skips_clear(&batch->skips[SKIPS_OF_SETTINGS]);
	g_hash_table_foreach_remove(given, is_gone, &batch->view);
	FOR_EACH_LINK(link, &batch->view) {
		p.name = link->is.name;
		if (link->is.kind == LINK_VRF)
			g_hash_table_insert(vrfs, g_ascii_strdown(p.name, -1),
					    GUINT_TO_POINTER(link->is.index));
		/* The source is the node's own address, so the kernel must not route it away. */
		if (link->is.is_loopback)
			set_addresses(&p, link->is.index, &(struct ip_prefix){node->source, 128},
				      node->has_source);
	}
	set_devices(&p);
	set_vlans(&p);
}
