#include "fib.h"

#include "counters.h"
#include "kinds/bridge.h"
#include "kinds/filter.h"
#include "kinds/locator.h"
#include "kinds/nexthop_group.h"
#include "kinds/object.h"
#include "kinds/policy.h"
#include "kinds/port.h"
#include "kinds/sid.h"
#include "kinds/vrf.h"
#include "paths/policy_handle.h"
#include "routes.h"

#define PROPAGATED_AT_ONCE 256

/*
 * The kinds that the FIB compiles. Each is built after those above it, and destroyed before them.
 */
static const struct fib_kind_ops {
	enum kind kind;
	const struct fib_object_ops *ops;
} kinds[] = {
	{KIND_VRF, &vrf_fib_ops},
	{KIND_NODE, &node_fib_ops},
	{KIND_LOCATOR, &locator_fib_ops},
	{KIND_HMAC_KEY, &hmac_key_fib_ops},
	{KIND_POLICY, &policy_fib_ops},
	{KIND_INLINE_POLICY, &policy_fib_ops},
	{KIND_FILTER, &filter_fib_ops},
	{KIND_PORT, &port_fib_ops},
	{KIND_NEIGHBOR, &neighbor_fib_ops},
	{KIND_BRIDGE, &bridge_fib_ops},
	{KIND_ATTACHMENT, &attachment_fib_ops},
	{KIND_MAC, &mac_fib_ops},
	{KIND_FLOOD, &flood_fib_ops},
	{KIND_ETHERNET_SEGMENT, &ethernet_segment_fib_ops},
	{KIND_NEXTHOP_GROUP, &nexthop_group_fib_ops},
	{KIND_SID, &sid_fib_ops},
};

/* Workers see nothing of these kinds, except through the values of others. */
#define KINDS_WITHOUT_FIB_OBJECT \
	KIND_DATAPLANE, KIND_KERNEL, KIND_FLOW_EXPORT, KIND_PORT_OVERLAY, KIND_SOURCE_OVERLAY, \
		KIND_UNIQUE_KEY, KIND_QOS_PROFILE

_Static_assert(G_N_ELEMENTS(kinds) + COUNT_KINDS(KINDS_WITHOUT_FIB_OBJECT) == KIND_COUNT,
	       "add the new kind to one of these two lists");

#define FOR_EACH_FIB_CHANGE(of, change, commit) \
	FOR_EACH(of, kinds, G_N_ELEMENTS(kinds)) \
		FOR_EACH_CHANGE(change, commit, (of)->kind)

static void bind_rib(struct fib *fib, struct rib *rib, struct lpm *lpm)
{
	lpm_init(lpm, fib->pool, FIB_NO_ROUTE);
	lpm->yield = fib->yield;
	rib->compiled = lpm;
}

struct fib *fib_new(struct model *model, const struct fib_options *options)
{
	struct pool *pool = pool_new(POOL_BELOW_4G, options->numa_node);
	struct fib *fib = pool ? pool_alloc(pool, sizeof(*fib)) : NULL;

	if (!fib) {
		pool_free(pool);
		return NULL;
	}
	fib->pool = pool;
	fib->yield = model->yield;
	fib->workers = options->workers;
	fib->tables.offline = options->offline;
	fib->tables.device_count = model->device_count;
	TAILQ_INIT(&fib->neighbors);
	TAILQ_INIT(&fib->unconfirmed);
	TAILQ_INIT(&fib->unreported);
	TAILQ_INIT(&fib->unannounced);
	TAILQ_INIT(&fib->bridges);

	bool is_whole = counters_open(fib);

	FOR_EACH(vlans, fib->tables.vlans, model->device_count)
		is_whole = is_whole && (*vlans = pool_alloc(pool, FIB_VLAN_IDS * sizeof(uint32_t)));
	FOR_EACH(shapers, fib->tables.shapers, model->device_count)
		is_whole =
			is_whole && (*shapers = pool_alloc(pool, FIB_VLAN_IDS * sizeof(uint32_t)));
	if (!is_whole) {
		fib_free(fib);
		return NULL;
	}
	lpm_init(&fib->tables.list_ends, pool, FIB_NO_ROUTE);
	lpm_init(&fib->tables.hmac_keys, pool, FIB_NO_ROUTE);
	bind_rib(fib, &model->domain, &fib->tables.domain);
	bind_rib(fib, &model->locators, &fib->tables.locators);
	bind_rib(fib, &model->structures, &fib->tables.structures);
	return fib;
}

void fib_free(struct fib *fib)
{
	if (!fib)
		return;
	counters_close(fib);
	pool_free(fib->pool);
}

static bool build_objects(struct fib *fib, const struct commit *commit)
{
	FOR_EACH_FIB_CHANGE(of, change, commit) {
		const struct object *object = change->object;

		if (object->spec &&
		    (!(change->compiled = pool_alloc(fib->pool, of->ops->size)) ||
		     (of->ops->declare &&
		      !of->ops->declare(fib, object, change->compiled, object->compiled))))
			return false;
		yield_step(fib->yield);
	}
	FOR_EACH_FIB_CHANGE(of, change, commit) {
		const struct object *object = change->object;

		if (object->spec && of->ops->build &&
		    !of->ops->build(fib, commit->model, object, change->compiled, object->compiled))
			return false;
		yield_step(fib->yield);
	}
	return true;
}

/*
 * Keeps the old or the new version of each FIB object that a commit has changed, and destroys the
 * other.
 */
static void keep_objects(struct fib *fib, const struct commit *commit, enum version kept)
{
	for (size_t i = G_N_ELEMENTS(kinds); i--;)
		FOR_EACH_CHANGE(change, commit, kinds[i].kind) {
			void *old = change->object->compiled, *fresh = change->compiled;
			void *unused = kept == VERSION_NEW ? old : fresh;

			change->compiled = change->object->compiled =
				kept == VERSION_NEW ? fresh : old;
			if (unused)
				kinds[i].ops->destroy(fib, unused);
			pool_release(fib->pool, unused);
			yield_step(fib->yield);
		}
}

static void propagate_all(struct fib *fib)
{
	while (paths_propagate(fib, PROPAGATED_AT_ONCE))
		yield_now(fib->yield);
}

/*
 * Publishes routes whose paths work, in rounds, since each may resolve others. Returns how many are
 * left.
 */
static size_t publish_ready_routes(struct fib *fib, const struct commit *commit)
{
	size_t left;

	for (unsigned round = 0;; round++) {
		size_t stored = routes_publish(fib, commit, PHASE_READY, &left);

		propagate_all(fib);
		if (!left || !stored || round == MAX_RECURSION)
			return left;
	}
}

/* Publishes the new objects of the kinds that have a bit in `kinds_due`. */
static void publish_objects(struct fib *fib, const struct commit *commit, unsigned kinds_due)
{
	FOR_EACH_FIB_CHANGE(of, change, commit) {
		if (change->compiled && of->ops->publish && kinds_due >> of->kind & 1)
			of->ops->publish(fib, change->compiled);
		yield_step(fib->yield);
	}
	propagate_all(fib);
}

/*
 * Publishes a commit make-before-break: first what packets will use, then the routes and ports that
 * lead to it, and last the removals.
 */
static void publish(struct fib *fib, const struct commit *commit)
{
	const struct model *model = commit->model;
	unsigned first = 1U << KIND_NEIGHBOR | 1U << KIND_HMAC_KEY | 1U << KIND_ETHERNET_SEGMENT;

	publish_objects(fib, commit, first);

	size_t left = publish_ready_routes(fib, commit);

	if (left) {
		routes_publish(fib, commit, PHASE_SIDS, &left);
		propagate_all(fib);
	}
	publish_objects(fib, commit, ~(first | 1U << KIND_PORT));
	if (left && publish_ready_routes(fib, commit)) {
		routes_publish(fib, commit, PHASE_REST, &left);
		propagate_all(fib);
	}
	publish_objects(fib, commit, 1U << KIND_PORT);
	commit->model->staged = NULL;
	for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++)
		FOR_EACH_CHANGE(change, commit, kinds[i].kind) {
			if (change->object->compiled && kinds[i].ops->withdraw)
				kinds[i].ops->withdraw(fib, change->object->compiled);
			yield_step(fib->yield);
		}
	routes_publish(fib, commit, PHASE_REMOVALS, &left);
	propagate_all(fib);
	if (!STAILQ_EMPTY(&commit->done[KIND_PORT]) || !STAILQ_EMPTY(&commit->done[KIND_NODE]))
		ports_choose_sources(fib, model);
	if (STAILQ_EMPTY(&commit->done[KIND_SID]))
		return;

	const struct object *sid = first_existing(TAILQ_FIRST(&model->kinds[KIND_SID].order));

	SHARED_STORE(fib->tables.first_sid, sid ? fib_sid_of(sid) : NULL);
}

void fib_abandon(struct fib *fib, struct commit *commit)
{
	routes_abandon(fib, commit);
	keep_objects(fib, commit, VERSION_OLD);
}

bool fib_prepare(struct fib *fib, struct commit *commit)
{
	if (build_objects(fib, commit) && routes_prepare(fib, commit))
		return true;
	fib_abandon(fib, commit);
	return diag_out_of_memory(commit->errors);
}

void fib_publish(struct fib *fib, struct commit *commit)
{
	publish(fib, commit);
	routes_release(fib, commit);
	keep_objects(fib, commit, VERSION_NEW);
	propagate_all(fib);
}

bool fib_has_retired(const struct fib *fib)
{
	return pool_has_retired(fib->pool) || counters_are_retired(fib) ||
	       !LIST_EMPTY(&fib->uncopied);
}

void fib_reclaim(struct fib *fib)
{
	pool_reclaim(fib->pool);
	counters_reclaim(fib);
	policy_handles_copy_headers(fib);
}
