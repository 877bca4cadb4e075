#include "warnings.h"

#include "model/kinds/settings.h"
#include "model/routes.h"

#define MAX_COMPARED_VRFS 64 /* each is compared with up to a thousand others */

/* The file must name a VRF twice itself. Another owner may add one object to an existing VRF. */
static bool is_lone_vrf(const struct commit *commit, const struct item *item)
{
	const struct object *vrf = item->object;

	return item->kind == KIND_VRF && !item->is_named_twice && vrf->change &&
	       vrf != commit->model->default_vrf && (vrf->change->item || !vrf->change->old_spec);
}

/*
 * Finds a VRF with a name like `lone`'s. With `is_exacting`, VRFs that are themselves named only
 * once do not count.
 */
static const char *closest_vrf(const struct commit *commit, const struct object *lone,
			       bool is_exacting)
{
	g_autoptr(GPtrArray) names = g_ptr_array_new();

	FOR_EACH_OBJECT(vrf, commit->model, KIND_VRF) {
		const struct item *item = vrf->change ? vrf->change->item : NULL;

		if (vrf != lone && !(is_exacting && item && is_lone_vrf(commit, item)))
			g_ptr_array_add(names, (void *)object_name(vrf));
	}
	return diag_closest(object_name(lone), (const char *const *)names->pdata, names->len);
}

void warn_of_lone_vrfs(const struct commit *commit)
{
	struct transaction *transaction = commit->transaction;
	/*
	 * When following, the kernel names the VRF later, so only a likely misspelling gets a
	 * warning.
	 */
	bool needs_likeness = kernel_settings(commit->model)->follow &&
			      strcmp(transaction->owner, OWNER_FILE) == 0;
	unsigned compared = 0;
	const struct item *item;

	if (transaction->mode == MODE_DELETE || transaction->is_temporary)
		return;
	STAILQ_FOREACH(item, &transaction->items, link) {
		yield_step(commit->model->yield);
		if (!is_lone_vrf(commit, item))
			continue;

		const char *closest = compared++ < MAX_COMPARED_VRFS
					      ? closest_vrf(commit, item->object, needs_likeness)
					      : NULL;

		if (closest)
			diag_add(&transaction->warnings, item->place,
				 "nothing else names the VRF \"%s\"; did you mean \"%s\"?",
				 object_name(item->object), closest);
		else if (!needs_likeness)
			diag_add(&transaction->warnings, item->place,
				 "nothing else names the VRF \"%s\"; check its spelling",
				 object_name(item->object));
	}
}

void warn_if_route_loses(const struct commit *commit, const struct route_item *item,
			 const struct route *route)
{
	const struct rib_entry *best = rib_entry_of_rank(route->rib_entry.at, RANK_ROUTE);

	if (commit->transaction->is_mirror)
		return;
	while (route_is_overridden(best))
		best = LIST_NEXT(best, peers);
	if (route_of(best)->owner != route->owner)
		diag_add(
			&commit->transaction->warnings, item->place,
			"route %s with distance %u loses to that of owner \"%s\" with distance %u; "
			"unless it is a fallback, give it a lower distance",
			ip_prefix_text(&item->prefix).text, route->rib_entry.distance,
			route_of(best)->owner->name, best->distance);
}
