#include "verify.h"

#include <errno.h>
#include <linux/fib_rules.h>

#include "fib/kinds/object.h"
#include "fib/paths/graph.h"
#include "fib/routes.h"
#include "model/kinds/sid.h"
#include "model/kinds/vrf.h"
#include "verify/actions.h"
#include "verify/addresses.h"

#define LOOKUPS_IN_A_STEP 512
#define LONGEST_WAIT (30 * G_USEC_PER_SEC) /* the longest total wait for the mirror in one run */

struct verifier {
	struct mirror *mirror;
	void (*report)(void *context, const struct mismatch *mismatch);
	void *context;
	struct vrf_addresses addresses;
	struct verify_counts counts;
	GHashTable *listed;
	int64_t waited, waiting_since;

	/* The verifier has its own view, so that a mistake in the mirror's view shows. */
	struct view view;
	uint64_t messages_seen; /* the mirror's count when `view` was read */

	/* The results of the current lookup. */
	struct action kernel, node;
	struct route_key key; /* of the kernel's route */
	bool has_key;
	int error;
};

static void take_into_view(void *context, const struct nlmsghdr *message)
{
	struct verifier *v = context;

	view_take(&v->view, message);
	yield_step(v->mirror->batch.model->yield);
}

/* A dump that was disturbed is of use too, since a mismatch is then looked at again. */
static int dump(struct verifier *v, uint16_t type, uint8_t family, size_t header_size,
		netlink_listener *listen)
{
	int result = netlink_dump(v->mirror->requests, type, family, header_size, listen, v);

	return result == EINTR ? 0 : result;
}

static int read_view(struct verifier *v)
{
	view_clear(&v->view);
	view_init(&v->view);
	v->messages_seen = v->mirror->messages;
	return dump(v, RTM_GETLINK, AF_UNSPEC, sizeof(struct ifinfomsg), take_into_view)
		       ?: dump(v, RTM_GETADDR, AF_UNSPEC, sizeof(struct ifaddrmsg), take_into_view)
		       ?: dump(v, RTM_GETNEXTHOP, AF_UNSPEC, sizeof(struct nhmsg), take_into_view);
}

/* A pair of routes counts once, at however many addresses it is met. */
static void add_mismatch(struct verifier *v, const struct mismatch *mismatch)
{
	size_t *count = mismatch->is_intended ? &v->counts.intended : &v->counts.unintended;
	g_autofree char *identity =
		g_strjoin("\n", mismatch->vrf, mismatch->kernel, mismatch->node, NULL);

	if (g_hash_table_contains(v->listed, identity) || ++*count > MAX_LISTED_MISMATCHES)
		return;
	g_hash_table_add(v->listed, g_steal_pointer(&identity));
	v->report(v->context, mismatch);
}

/* No lookup by destination alone shows a rule, or a route by source or type of service. */
static void take_rule(void *context, const struct nlmsghdr *message)
{
	enum ip_family family;
	uint32_t priority;

	if (!parse_rule(message, &family, &priority))
		return;

	g_autofree char *rule =
		g_strdup_printf("rule %u of IPv%d", priority, family == IP4 ? 4 : 6);

	add_mismatch(context,
		     &(struct mismatch){family == IP4 ? "0.0.0.0/0" : "::/0", DEFAULT_VRF, rule,
					"no such rule", "only a port's VRF chooses a table"});
}

static void add_route_mismatch(struct verifier *v, const struct route_key *key, const char *node,
			       const char *reason, bool is_intended)
{
	const char *vrf = batch_vrf_of_table(&v->mirror->batch, key->table);

	if (vrf)
		add_mismatch(v,
			     &(struct mismatch){ip_prefix_text(&key->prefix).text, vrf,
						route_label(key).text, node, reason, is_intended});
}

static void take_route(void *context, const struct nlmsghdr *message)
{
	struct verifier *v = context;
	struct route_info route;

	if (!parse_route(message, &route))
		return;

	struct route_key key = {route.prefix, route.table, route.metric};
	bool repeats_key = key.table == v->key.table && key.metric == v->key.metric &&
			   !ip_prefix_compare(&key.prefix, &v->key.prefix);

	addresses_add_prefix(&v->addresses, &v->mirror->batch, route.table, &route.prefix);
	if (route.is_selective)
		add_route_mismatch(v, &key, "no such route",
				   "it depends on the source or the type of service", false);
	else if (repeats_key && key.prefix.addr.family == IP6 && route.type == RTN_UNICAST &&
		 (key.prefix.len < 8 || ip_is_routable(&key.prefix.addr)))
		add_route_mismatch(v, &key, "the first of them",
				   "among IPv6 routes of one metric, Linux prefers the one on the "
				   "packet's own link",
				   true);
	v->key = key;
}

struct verifier *verifier_new(struct mirror *mirror,
			      void (*report)(void *context, const struct mismatch *mismatch),
			      void *context, int *error)
{
	struct verifier *v = g_new(struct verifier, 1);

	*v = (struct verifier){mirror,
			       report,
			       context,
			       .listed =
				       g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
			       .kernel = {g_string_new(NULL), g_string_new(NULL)},
			       .node = {g_string_new(NULL), g_string_new(NULL)}};
	view_init(&v->view);
	*error = read_view(v) ?: dump(v, RTM_GETRULE, AF_UNSPEC, sizeof(struct fib_rule_hdr), take_rule)
			?: dump(v, RTM_GETROUTE, AF_INET6, sizeof(struct rtmsg), take_route)
			?: dump(v, RTM_GETROUTE, AF_INET, sizeof(struct rtmsg), take_route);
	addresses_finish(&v->addresses, &mirror->batch);
	if (v->addresses.is_incomplete)
		*error = ENOMEM;
	if (*error)
		g_clear_pointer(&v, verifier_free);
	return v;
}

void verifier_free(struct verifier *v)
{
	GString *texts[] = {v->kernel.text, v->kernel.flavor, v->node.text, v->node.flavor};

	FOR_EACH(text, texts, G_N_ELEMENTS(texts))
		g_string_free(*text, true);
	view_clear(&v->view);
	buffer_clear(&v->addresses.items);
	g_hash_table_unref(v->listed);
	g_free(v);
}

struct verify_counts verifier_counts(const struct verifier *verifier)
{
	return verifier->counts;
}

static void take_match(void *context, const struct nlmsghdr *message)
{
	struct verifier *v = context;
	struct route_info route;

	if (!(v->has_key = parse_route(message, &route)))
		return;
	v->key = (struct route_key){route.prefix, route.table, route.metric};
	action_of_route(&v->kernel, &v->mirror->batch, &v->view, &route);
}

/* The kernel answers with an error where it has no route, or one that discards. */
static void ask_kernel(struct verifier *v, const struct vrf_address *at)
{
	const struct view_link *vrf = view_vrf(&v->view, at->table);
	unsigned bits = ip_bits(at->address.family);
	struct rtmsg header = {at->address.family == IP4 ? AF_INET : AF_INET6, bits,
			       .rtm_flags = RTM_F_FIB_MATCH |
					    (at->address.family == IP4 ? RTM_F_LOOKUP_TABLE : 0)};
	struct netlink_request room;
	struct nlmsghdr *request = netlink_begin(&room, RTM_GETROUTE, 0, &header, sizeof(header));

	mnl_attr_put(request, RTA_DST, bits / 8, at->address.bytes);
	if (vrf && at->table != RT_TABLE_MAIN)
		mnl_attr_put_u32(request, RTA_OIF, vrf->is.index);
	v->has_key = false;
	action_of_rib_entry(&v->kernel, NULL);
	v->error = netlink_ask(v->mirror->requests, request, take_match, v);
}

static const struct owner *owner_of(const struct rib_entry *rib_entry)
{
	return route_of(rib_entry) ? route_of(rib_entry)->owner : rib_entry->object->owner;
}

/* Whether the node has the kernel's route as it is, and passes it over because it is down. */
static bool has_failed_over(struct verifier *v, const struct object *vrf)
{
	const struct rib_prefix *at =
		rib_find(vrf_routes(vrf, v->key.prefix.addr.family), &v->key.prefix);
	g_autoptr(GString) text = g_string_new(NULL), flavor = g_string_new(NULL);

	for (const struct rib_entry *route = rib_entry_of_rank(at, RANK_ROUTE); route_of(route);
	     route = LIST_NEXT(route, peers)) {
		if (!owner_is_kernel(owner_of(route)) || route->metric != v->key.metric)
			continue;
		action_of_rib_entry(&(struct action){text, flavor}, route);
		return g_string_equal(text, v->kernel.text) &&
		       condition_of(entry_of(route->object)).health <= HEALTH_DOWN;
	}
	return false;
}

/* Whether a mirrored SID takes more than its route says, as a locator or its own address asks. */
static bool is_wider_sid(const struct verifier *v, const struct rib_entry *rib_entry)
{
	if (rib_entry->rank != RANK_SID && rib_entry->rank != RANK_LOCAL_CSID)
		return false;

	const struct csid_sid *sid = &((const struct sid_value *)rib_entry->object->value)->sid;

	if (!structure_match(&v->mirror->batch.model->locators, &sid->addr, RANK_STRUCTURE))
		return false;
	return g_string_equal(v->kernel.text, v->node.text) || !v->has_key ||
	       v->key.prefix.len < rib_entry->at->key.len;
}

/* The reason for a mismatch that docs/mirror.md describes as intended, or NULL. */
static const char *intended_reason(struct verifier *v, const struct vrf_address *at,
				   const struct object *vrf, const struct rib_entry *rib_entry)
{
	const struct route_key *key = &v->key;
	bool is_as_long = rib_entry && (!v->has_key || rib_entry->at->key.len >= key->prefix.len);
	bool is_main = key->table == RT_TABLE_MAIN || key->table == RT_TABLE_LOCAL;

	if (v->has_key && is_main && at->table != RT_TABLE_MAIN)
		return "Linux lets a VRF use the local and main tables, and the node keeps VRFs "
		       "apart";
	if (v->kernel.leaves_the_node)
		return "the node forwards only between its ports";
	if (rib_entry && rib_entry->rank == RANK_SID && !strcmp(v->kernel.text->str, "local") &&
	    ip_equal(&rib_entry->at->key.addr, &at->address))
		return "an address that is a SID as well keeps the SID's behavior";
	if (is_as_long && !owner_is_kernel(owner_of(rib_entry)))
		return "the file or `apply` has an object of its own here";
	if (rib_entry && is_wider_sid(v, rib_entry))
		return "a locator in the file gives this SID its structure";
	if (!v->has_key || !vrf)
		return NULL;
	if (key->table == RT_TABLE_LOCAL && rib_entry && rib_entry->at->key.len > key->prefix.len)
		return "Linux prefers a shorter prefix in its local table, and the node the "
		       "longest of all";
	if (key->prefix.addr.family == IP4 && rib_entry && !rib_entry->at->key.len &&
	    !key->prefix.len && rib_entry->metric == key->metric &&
	    route_key_state(&v->mirror->batch.keys, key) == KEY_HAS_MORE_ROUTES)
		return "Linux tries other default routes of this metric, but only for its own "
		       "packets";
	return has_failed_over(v, vrf) ? "the route is down, so the node uses the next one" : NULL;
}

static const char *unintended_reason(const struct verifier *v)
{
	const struct batch *batch = &v->mirror->batch;
	const char *listed =
		v->has_key ? skips_reason(&batch->skips[SKIPS_OF_ROUTES], route_label(&v->key).text)
			   : NULL;

	return listed
		       ?: mirror_is_behind(v->mirror) ? "the mirror is behind"
						      : "the cause is not known";
}

static void report_lookup(struct verifier *v, const struct vrf_address *at,
			  const struct rib_entry *rib_entry, const char *vrf, const char *reason,
			  bool is_intended)
{
	g_autofree char *kernel =
		v->has_key ? g_strdup_printf("%s: %s%s", route_label(&v->key).text,
					     v->kernel.text->str, v->kernel.flavor->str)
			   : g_strdup_printf("%s: %s", ACTION_DROPS, g_strerror(v->error));
	g_autofree char *node = rib_entry
					? g_strdup_printf("%s of owner %s: %s%s",
							  ip_prefix_text(&rib_entry->at->key).text,
							  owner_of(rib_entry)->name,
							  v->node.text->str, v->node.flavor->str)
					: g_strdup("no route");

	add_mismatch(v, &(struct mismatch){ip_text(&at->address).text, vrf, kernel, node, reason,
					   is_intended});
}

/* Whether a mismatch cannot be due to a change that one side has seen and the other has not. */
static bool is_stable(const struct verifier *v)
{
	return v->waited > LONGEST_WAIT ||
	       (!mirror_is_behind(v->mirror) && v->messages_seen == v->mirror->messages);
}

/* Returns false, and reports nothing, if the address must be looked at again later. */
static bool compare_at(struct verifier *v, const struct vrf_address *at)
{
	const struct model *model = v->mirror->batch.model;
	const char *name = batch_vrf_of_table(&v->mirror->batch, at->table);

	if (!name)
		return true;

	const struct object *vrf = store_named(model, KIND_VRF, name);
	const struct rib_entry *rib_entry = vrf ? routes_match(model, vrf, &at->address) : NULL;

	ask_kernel(v, at);
	action_of_rib_entry(&v->node, rib_entry);
	if (vrf && !routes_table_agrees(vrf, &at->address, rib_entry)) {
		report_lookup(v, at, rib_entry, name,
			      "the workers' table does not lead to the node's own route", false);
		return true;
	}
	if (g_string_equal(v->kernel.text, v->node.text) &&
	    g_string_equal(v->kernel.flavor, v->node.flavor))
		return true;

	const char *intended = intended_reason(v, at, vrf, rib_entry);

	if (!intended && !is_stable(v))
		return false;
	report_lookup(v, at, rib_entry, name, intended ?: unintended_reason(v), intended);
	return true;
}

enum verify_progress verifier_step(struct verifier *v)
{
	if (v->waiting_since) {
		if (!mirror_is_behind(v->mirror))
			read_view(v);
		v->waited += g_get_monotonic_time() - v->waiting_since;
		v->waiting_since = 0;
	}
	for (unsigned i = 0; i < LOOKUPS_IN_A_STEP; i++, v->counts.lookups++) {
		const struct vrf_address *at = addresses_at(&v->addresses, v->counts.lookups);

		if (!at)
			return VERIFY_IS_DONE;
		if (!compare_at(v, at)) {
			v->waiting_since = g_get_monotonic_time();
			return VERIFY_WAITS;
		}
		yield_step(v->mirror->batch.model->yield);
	}
	return VERIFY_GOES_ON;
}
