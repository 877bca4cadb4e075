#include "view.h"

#define BOTH (VIEW_INTERFACES_CHANGED | VIEW_ROUTES_MAY_DIFFER)

struct kept_nexthop {
	struct nexthop_info info;
	struct nlmsghdr message[];
};

static int by_index(const void *a, const void *b, void *context)
{
	(void)context;
	return (a > b) - (a < b);
}

static void free_link(void *data)
{
	struct view_link *link = data;

	g_array_unref(link->addresses);
	g_array_unref(link->neighbors);
	g_free(link->port);
	g_free(link);
}

void view_init(struct view *view)
{
	*view = (struct view){g_tree_new_full(by_index, NULL, NULL, free_link),
			      g_hash_table_new(NULL, NULL),
			      g_hash_table_new_full(NULL, NULL, NULL, g_free)};
}

void view_clear(struct view *view)
{
	g_tree_unref(view->links);
	g_hash_table_unref(view->vrfs);
	g_hash_table_unref(view->nexthops);
}

struct view_link *view_link(const struct view *view, uint32_t index)
{
	return g_tree_lookup(view->links, GUINT_TO_POINTER(index));
}

struct view_link *view_link_from(const struct view *view, uint32_t index)
{
	GTreeNode *node = g_tree_lower_bound(view->links, GUINT_TO_POINTER(index));

	return node ? g_tree_node_value(node) : NULL;
}

const struct view_link *view_vrf(const struct view *view, uint32_t table)
{
	return g_hash_table_lookup(view->vrfs, GUINT_TO_POINTER(table));
}

const struct nexthop_info *view_nexthop(const struct view *view, uint32_t id)
{
	return g_hash_table_lookup(view->nexthops, GUINT_TO_POINTER(id));
}

const struct view_link *view_egress(const struct view *view, uint32_t index)
{
	const struct view_link *link = view_link(view, index),
			       *parent = link && link->is.kind == LINK_MACVLAN
						 ? view_link(view, link->is.parent)
						 : NULL;

	return parent && parent->port && parent->is.master == link->is.master ? parent : link;
}

bool view_has_address(const struct view_link *link, const struct ip_addr *address)
{
	FOR_EACH_ADDRESS(own, link)
		if (ip_equal(&own->address.addr, address))
			return true;
	return false;
}

const struct ip_addr *view_first_address(const struct view_link *link, enum ip_family family)
{
	FOR_EACH_ADDRESS(own, link)
		if (own->address.addr.family == family && ip_is_routable(&own->address.addr) &&
		    !own->is_tentative)
			return &own->address.addr;
	return NULL;
}

static unsigned take_link(struct view *view, const struct link_info *info, bool is_gone)
{
	struct view_link *link = view_link(view, info->index);

	if (link ? !is_gone && !memcmp(&link->is, info, sizeof(*info)) : is_gone)
		return 0;
	if (link && view_vrf(view, link->is.number) == link)
		g_hash_table_remove(view->vrfs, GUINT_TO_POINTER(link->is.number));
	if (is_gone) {
		g_tree_remove(view->links, GUINT_TO_POINTER(info->index));
		return BOTH;
	}
	if (!link) {
		link = g_new0(struct view_link, 1);
		link->addresses = g_array_sized_new(false, false, sizeof(struct address_info), 1);
		link->neighbors = g_array_sized_new(false, false, sizeof(struct neighbor_info), 1);
		g_tree_insert(view->links, GUINT_TO_POINTER(info->index), link);
	}
	link->is = *info;
	if (info->kind == LINK_VRF && !view_vrf(view, info->number))
		g_hash_table_insert(view->vrfs, GUINT_TO_POINTER(info->number), link);
	return BOTH;
}

/*
 * Adds, replaces or removes an item. Each starts with an interface index and a key of `key_size`
 * bytes.
 */
static unsigned update(GArray *items, const void *info, size_t key_size, bool is_gone)
{
	size_t size = g_array_get_element_size(items);
	unsigned at = 0;

	while (at < items->len &&
	       memcmp(items->data + at * size, info, sizeof(uint32_t) + key_size) != 0)
		at++;
	if (is_gone && at == items->len)
		return 0;
	if (is_gone) {
		g_array_remove_index(items, at);
		return BOTH;
	}
	g_array_set_size(items, MAX(items->len, at + 1));
	memcpy(items->data + at * size, info, size);
	return VIEW_INTERFACES_CHANGED;
}

/* A link's first IPv4 address revives the dead paths that lead out of it. */
static unsigned take_address(const struct view_link *link, const struct address_info *info,
			     bool is_gone)
{
	bool is_first = info->address.addr.family == IP4 && !view_first_address(link, IP4);

	return update(link->addresses, info, sizeof(info->address), is_gone) |
	       (is_first ? BOTH : 0);
}

static unsigned take_nexthop(struct view *view, const struct nlmsghdr *message, uint32_t id)
{
	const struct kept_nexthop *old = (const struct kept_nexthop *)view_nexthop(view, id);

	if (message->nlmsg_type == RTM_DELNEXTHOP)
		return g_hash_table_remove(view->nexthops, GUINT_TO_POINTER(id))
			       ? VIEW_ROUTES_MAY_DIFFER
			       : 0;

	struct kept_nexthop *kept = g_malloc(sizeof(*kept) + message->nlmsg_len);
	bool has_changed = old && (old->message->nlmsg_len != message->nlmsg_len ||
				   memcmp(old->message + 1, message + 1,
					  mnl_nlmsg_get_payload_len(message)) != 0);

	parse_nexthop(memcpy(kept->message, message, message->nlmsg_len), &kept->info);
	g_hash_table_insert(view->nexthops, GUINT_TO_POINTER(id), kept);
	return has_changed ? VIEW_ROUTES_MAY_DIFFER : 0;
}

unsigned view_take(struct view *view, const struct nlmsghdr *message)
{
	/* Each kind of object has four types in a row: new, delete, get and set. */
	unsigned kind = message->nlmsg_type & ~1U;
	bool is_gone = message->nlmsg_type & 1;
	const struct view_link *on;
	struct link_info link;
	struct address_info address;
	struct neighbor_info neighbor;
	struct nexthop_info nexthop;

	if (kind == RTM_NEWLINK && parse_link(message, &link))
		return take_link(view, &link, is_gone);
	if (kind == RTM_NEWADDR && parse_address(message, &address) &&
	    (on = view_link(view, address.index)))
		return take_address(on, &address, is_gone);
	if (kind == RTM_NEWNEIGH && parse_neighbor(message, &neighbor) &&
	    (on = view_link(view, neighbor.index)))
		return update(on->neighbors, &neighbor, sizeof(neighbor.address),
			      is_gone || !neighbor.is_permanent);
	if (kind == RTM_NEWNEXTHOP && parse_nexthop(message, &nexthop))
		return take_nexthop(view, message, nexthop.id);
	/* The sysctl ignore_routes_with_linkdown turns paths off and on. */
	return message->nlmsg_type == RTM_NEWNETCONF ? VIEW_ROUTES_MAY_DIFFER : 0;
}
