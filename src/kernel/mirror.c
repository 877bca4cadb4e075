#include "mirror.h"

#include <errno.h>
#include <linux/fib_rules.h>
#include <linux/genetlink.h>
#include <linux/seg6_genl.h>
#include <poll.h>

#include "mirror/interfaces.h"
#include "mirror/routes.h"
#include "model/kinds/port.h"
#include "settings.h"
#include "sysctl.h"

#define NOTIFICATION_BUFFER (64 << 20) /* about 160,000 routes, and no memory while it is empty */
#define READ_AT_ONCE 16384

struct mirror *mirror_new(const struct model *model,
			  enum commit_result (*commit)(void *context,
						       struct transaction *transaction),
			  void *context)
{
	struct mirror *mirror = g_new0(struct mirror, 1);

	mirror->batch = (struct batch){model, commit, context};
	batch_init(&mirror->batch);
	mirror->given = settings_new_memory();
	return mirror;
}

void mirror_free(struct mirror *mirror)
{
	if (!mirror)
		return;
	netlink_close(mirror->notifications);
	netlink_close(mirror->requests);
	netlink_close(mirror->generic);
	batch_clear(&mirror->batch);
	g_hash_table_unref(mirror->given);
	g_free(mirror);
}

/*
 * Silences a port's kernel interfaces. Returns the name of one that failed, with errno set, or
 * NULL.
 */
static const char *silence_interfaces(const struct object *port)
{
	size_t count;
	const struct wire_spec *wires = port_wires(port->spec, &count);

	FOR_EACH(wire, wires, count)
		if (wire->interface.at && !sysctl_silence_interface(spec_text(&wire->interface)))
			return spec_text(&wire->interface);
	return NULL;
}

static bool open_tap(struct mirror *mirror, const struct object *port, char **error)
{
	const char *name = port_host_name(port), *own = silence_interfaces(port);
	int cause = errno, result = tap_open(&mirror->batch.taps, port_device(port), name);

	if (result == EINVAL || result == EBUSY)
		*error = g_strdup_printf(
			"port %s: the interface %s is %s; give the port another host-interface",
			object_name(port), name, result == EBUSY ? "in use" : "not a tap");
	else if (result)
		*error = g_strdup_printf("port %s: cannot make the tap %s: %s; that takes "
					 "/dev/net/tun and CAP_NET_ADMIN",
					 object_name(port), name, g_strerror(result));
	else if (own)
		*error = g_strdup_printf("port %s: cannot keep the kernel off %s: %s; "
					 "/proc/sys/net must be writable",
					 object_name(port), own, g_strerror(cause));
	return !*error;
}

static void take_family(void *mirror, const struct nlmsghdr *message)
{
	((struct mirror *)mirror)->seg6_family = parse_family(message);
}

bool mirror_open(struct mirror *mirror, char **error)
{
	static const int groups[] = {RTNLGRP_LINK,         RTNLGRP_NEIGH,       RTNLGRP_IPV4_IFADDR,
				     RTNLGRP_IPV6_IFADDR,  RTNLGRP_IPV4_ROUTE,  RTNLGRP_IPV6_ROUTE,
				     RTNLGRP_IPV4_RULE,    RTNLGRP_IPV6_RULE,   RTNLGRP_NEXTHOP,
				     RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF};
	const struct model *model = mirror->batch.model;
	struct netlink_request room;
	struct nlmsghdr *request = netlink_begin(
		&room, GENL_ID_CTRL, 0, &(struct genlmsghdr){CTRL_CMD_GETFAMILY, 1}, GENL_HDRLEN);

	if (!(mirror->notifications = netlink_open(NETLINK_ROUTE)) ||
	    !(mirror->requests = netlink_open(NETLINK_ROUTE)) ||
	    !(mirror->generic = netlink_open(NETLINK_GENERIC))) {
		*error = g_strdup_printf("cannot open a netlink socket: %s", g_strerror(errno));
		return false;
	}
	netlink_subscribe(mirror->notifications, groups, G_N_ELEMENTS(groups), NOTIFICATION_BUFFER);
	mnl_attr_put_strz(request, CTRL_ATTR_FAMILY_NAME, SEG6_GENL_NAME);
	netlink_ask(mirror->generic, request, take_family, mirror);
	FOR_EACH(port, model->devices, model->device_count)
		if (!open_tap(mirror, *port, error))
			return false;
	return true;
}

static void take_source(void *context, const struct nlmsghdr *message)
{
	struct mirror *mirror = context;
	struct ip_addr source = {0};

	mirror->batch.has_tunnel_source = parse_tunnel_source(message, &source);
	mirror->has_interface_changes |= !ip_equal(&source, &mirror->batch.tunnel_source);
	mirror->batch.tunnel_source = source;
}

/* Asks for the tunnel source, whose changes the kernel does not announce. */
static void ask_for_source(struct mirror *mirror)
{
	struct netlink_request room;
	struct genlmsghdr header = {SEG6_CMD_GET_TUNSRC, SEG6_GENL_VERSION};

	if (mirror->seg6_family)
		netlink_ask(mirror->generic,
			    netlink_begin(&room, mirror->seg6_family, 0, &header, sizeof(header)),
			    take_source, mirror);
}

void mirror_flush(struct mirror *mirror)
{
	if (mirror->has_interface_changes)
		mirror_interfaces(&mirror->batch);
	mirror->has_interface_changes = false;
	batch_commit(&mirror->batch);
}

static void take_rule(struct batch *batch, const struct nlmsghdr *message)
{
	enum ip_family family;
	uint32_t priority;

	if (!parse_rule(message, &family, &priority))
		return;

	g_autofree char *what =
		g_strdup_printf("rule %u of IPv%d", priority, family == IP4 ? 4 : 6);

	/* Several rules may have one priority, so only a dump tells whether any is left. */
	if (message->nlmsg_type == RTM_DELRULE)
		batch->needs_sync = true;
	else
		skips_add(&batch->skips[SKIPS_OF_ROUTES], what,
			  "only a port's VRF chooses a table");
}

void mirror_take(struct mirror *mirror, const struct nlmsghdr *message)
{
	struct batch *batch = &mirror->batch;
	bool syncs = batch->transaction.mode == MODE_SYNC;
	unsigned type = message->nlmsg_type, info = 0;

	mirror->messages++;
	if (type == RTM_NEWROUTE || type == RTM_DELROUTE)
		mirror_route(batch, message);
	else if (type == RTM_NEWRULE || type == RTM_DELRULE)
		take_rule(batch, message);
	else
		info = view_take(&batch->view, message);
	yield_step(batch->model->yield);
	if (syncs)
		return;
	mirror->has_interface_changes |= info & VIEW_INTERFACES_CHANGED;
	batch->needs_sync |= info & VIEW_ROUTES_MAY_DIFFER;
	if (batch->is_due)
		mirror_flush(mirror);
}

static void listen_to(void *mirror, const struct nlmsghdr *message)
{
	mirror_take(mirror, message);
}

/* Linux stops using a route when it expires, and announces that up to 30 seconds later. */
static bool has_expired_route(const struct mirror *mirror)
{
	return g_get_monotonic_time() >= mirror->batch.next_expiry;
}

void mirror_read(struct mirror *mirror)
{
	int result = 0;

	mirror->is_reading = true;
	ask_for_source(mirror);
	mirror->batch.needs_sync |= has_expired_route(mirror);
	for (unsigned i = 0; i < READ_AT_ONCE && !result; i++)
		result = netlink_receive(mirror->notifications, listen_to, mirror);
	if (result == ENOBUFS) {
		mirror->overruns++;
		mirror->has_overrun = mirror->batch.needs_sync = true;
	}
	mirror_flush(mirror);
	mirror->is_reading = false;
}

static bool has_notifications(const struct mirror *mirror)
{
	return poll(&(struct pollfd){netlink_descriptor(mirror->notifications), POLLIN}, 1, 0) != 0;
}

bool mirror_is_behind(const struct mirror *mirror)
{
	return mirror->is_reading || mirror->batch.needs_sync || has_expired_route(mirror) ||
	       has_notifications(mirror);
}

size_t mirror_skipped(const struct mirror *mirror)
{
	size_t count = 0;

	FOR_EACH(skips, mirror->batch.skips, SKIP_LISTS)
		count += skips_count(skips);
	return count;
}

static int dump(struct mirror *mirror, uint16_t type, uint8_t family, size_t header_size)
{
	return netlink_dump(mirror->requests, type, family, header_size, listen_to, mirror);
}

static int dump_interfaces(struct mirror *mirror)
{
	view_clear(&mirror->batch.view);
	view_init(&mirror->batch.view);
	return dump(mirror, RTM_GETLINK, AF_UNSPEC, sizeof(struct ifinfomsg))
		       ?: dump(mirror, RTM_GETADDR, AF_UNSPEC, sizeof(struct ifaddrmsg));
}

/*
 * Dumps the routes. If an IPv6 dump is disturbed, it may skip routes that did not change, so it is
 * repeated.
 */
static int dump_routes(struct mirror *mirror)
{
	struct skips *skips = &mirror->batch.skips[SKIPS_OF_ROUTES];
	int result = dump(mirror, RTM_GETROUTE, AF_INET6, sizeof(struct rtmsg));
	size_t unlisted = skips->unlisted;

	if (!result && has_notifications(mirror)) {
		mirror->batch.dumped = (struct dump_position){0};
		result = dump(mirror, RTM_GETROUTE, AF_INET6, sizeof(struct rtmsg));
		skips->unlisted = unlisted;
	}
	return result ?: dump(mirror, RTM_GETROUTE, AF_INET, sizeof(struct rtmsg));
}

static int read_everything(struct mirror *mirror)
{
	int result = dump_interfaces(mirror);

	if (result)
		return result;
	settings_push(&mirror->batch, mirror->requests, mirror->given);
	/*
	 * Drops the old notifications. Applying them after the dump is unsafe, since later ones may
	 * be lost.
	 */
	while ((result = netlink_receive(mirror->notifications, NULL, NULL)) == 0 ||
	       result == ENOBUFS)
		yield_step(mirror->batch.model->yield);
	result = dump_interfaces(mirror) ?: dump(mirror, RTM_GETNEIGH, AF_UNSPEC, sizeof(struct ndmsg))
		?: dump(mirror, RTM_GETNEXTHOP, AF_UNSPEC, sizeof(struct nhmsg))
		?: dump(mirror, RTM_GETRULE, AF_UNSPEC, sizeof(struct fib_rule_hdr));
	ask_for_source(mirror);
	mirror_interfaces(&mirror->batch);
	mirror->has_interface_changes = false;
	return result ?: dump_routes(mirror);
}

static void dump_and_commit(struct mirror *mirror)
{
	struct batch *batch = &mirror->batch;

	/* An interface may have been recreated, with default sysctls. */
	FOR_EACH(port, batch->model->devices, batch->taps.count)
		silence_interfaces(*port);
	batch_begin(batch, MODE_SYNC);

	int result = read_everything(mirror);

	mirror->syncs++;
	if (!result && !batch->needs_sync) {
		mirror->has_overrun = !batch_commit(batch);
		return;
	}
	/* The dump is incomplete, so what it lacks must not be removed. */
	batch->transaction.mode = MODE_PUT;
	if (result)
		batch_begin(batch, MODE_PUT);
	batch_commit(batch);
	batch->needs_sync = true;
	mirror->has_overrun = result;
	if (result && result != EINTR) {
		g_free(batch->failure);
		batch->failure =
			g_strdup_printf("the kernel cannot be read: %s", g_strerror(result));
	}
}

void mirror_sync(struct mirror *mirror)
{
	mirror->is_reading = true;
	dump_and_commit(mirror);
	mirror->is_reading = false;
}

struct neighbor_visit {
	const struct batch *batch;
	mirror_neighbor_fn *visit;
	void *context;
};

static void visit_neighbor(void *context, const struct nlmsghdr *message)
{
	const struct neighbor_visit *each = context;
	struct neighbor_info neighbor;

	if (!parse_neighbor(message, &neighbor) || !neighbor.is_learned)
		return;

	const struct view_link *link = view_link(&each->batch->view, neighbor.index);
	const struct object *port =
		link && link->port ? store_named(each->batch->model, KIND_PORT, link->port) : NULL;

	if (port)
		each->visit(each->context, port, &neighbor);
}

void mirror_neighbors(struct mirror *mirror, mirror_neighbor_fn *visit, void *context)
{
	netlink_dump(mirror->requests, RTM_GETNEIGH, AF_UNSPEC, sizeof(struct ndmsg),
		     visit_neighbor, &(struct neighbor_visit){&mirror->batch, visit, context});
}
