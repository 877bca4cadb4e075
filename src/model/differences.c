#include "differences.h"

#include "change_error.h"
#include "kinds/vrf.h"
#include "model.h"

struct finder {
	const struct commit *commit;
	struct differences *found;
	GString *label;
	GString *settings[2]; /* by enum version */
};

static bool has_room(const struct differences *found)
{
	return found->added + found->removed + found->changed < found->most_listed;
}

/* A kind with no describe() is shown as a hash of its spec, so that no change goes unreported. */
static void describe(const struct finder *f, const struct object *object, enum version version)
{
	GString *out = g_string_truncate(f->settings[version], 0);

	if (!object)
		return;

	const struct kind_ops *ops = f->commit->model->kinds[object->kind].ops;

	if (ops->describe)
		ops->describe(out, object, version);
	else
		g_string_printf(out, "#%08x",
				hash_bytes(spec_in(object, version),
					   version == VERSION_NEW ? object->spec_size
								  : object->change->old_spec_size));
}

/*
 * Counts and lists one change. `old` and `fresh` are the object, or a route's next-hop group,
 * before and after. Either may be NULL.
 */
static void report(const struct finder *f, const struct object *old, const struct object *fresh)
{
	struct differences *found = f->found;
	const char *label = f->label->str;
	bool is_listed = has_room(found);

	yield_step(f->commit->model->yield);
	if (is_listed || (old && fresh)) {
		describe(f, old, VERSION_OLD);
		describe(f, fresh, VERSION_NEW);
	}
	if (old && fresh && g_string_equal(f->settings[VERSION_OLD], f->settings[VERSION_NEW]))
		return;
	found->added += !old;
	found->removed += !fresh;
	found->changed += old && fresh;
	if (!is_listed)
		return;
	if (!found->lines)
		found->lines = g_ptr_array_new_with_free_func(g_free);
	g_ptr_array_add(
		found->lines,
		old && fresh
			? g_strdup_printf("~ %s: %s (was %s)", label, f->settings[VERSION_NEW]->str,
					  f->settings[VERSION_OLD]->str)
			: g_strdup_printf("%c %s: %s", fresh ? '+' : '-', label,
					  f->settings[fresh ? VERSION_NEW : VERSION_OLD]->str));
}

enum pass {
	PASS_REMOVALS,
	PASS_OTHERS
};

/* Shared objects are left out, since they show in the lines of their users. */
static void report_objects(const struct finder *f, enum pass pass)
{
	FOR_EACH(ops, model_kinds, KIND_COUNT)
		FOR_EACH_CHANGE(change, f->commit, (*ops)->kind) {
			const struct object *object = change->object;

			if ((*ops)->is_shared || (pass == PASS_REMOVALS) != !object->spec)
				continue;
			if (has_room(f->found))
				print_label(g_string_truncate(f->label, 0), f->commit->model,
					    object, object->spec ? VERSION_NEW : VERSION_OLD);
			report(f, change->old_spec ? object : NULL, object->spec ? object : NULL);
		}
}

static void report_route(const struct finder *f, const struct route *old, const struct route *fresh)
{
	const struct route *route = fresh ? fresh : old;

	if (has_room(f->found)) {
		g_string_printf(f->label, "route %s in %s",
				ip_prefix_text(&route->rib_entry.at->key).text,
				object_name(vrf_of_route(route)));
		if (route->rib_entry.distance != DEFAULT_DISTANCE)
			g_string_append_printf(f->label, ", distance %u",
					       route->rib_entry.distance);
	}
	report(f, old ? old->rib_entry.object : NULL, fresh ? fresh->rib_entry.object : NULL);
}

/* A next-hop group can change its routes without replacing them, as when it finds another port. */
static bool has_changed_groups(const struct commit *commit)
{
	FOR_EACH_CHANGE(change, commit, KIND_NEXTHOP_GROUP)
		if (change->old_spec && change->object->spec)
			return true;
	return false;
}

void differences_find(const struct commit *commit, struct differences *differences)
{
	g_autoptr(GString) label = g_string_new(NULL), now = g_string_new(NULL),
			   before = g_string_new(NULL);
	struct finder f = {
		commit, differences, label, {[VERSION_NEW] = now, [VERSION_OLD] = before}};
	const struct route *route, *replaced = TAILQ_FIRST(&commit->replaced);

	report_objects(&f, PASS_REMOVALS);
	report_objects(&f, PASS_OTHERS);
	TAILQ_FOREACH(route, &commit->removed, owned) {
		if (!route->rib_entry.is_temporary && route->owner == commit->owner)
			report_route(&f, route, NULL);
		yield_step(commit->model->yield);
	}
	TAILQ_FOREACH(route, &commit->added, owned) {
		report_route(&f, route->rib_entry.replaces ? replaced : NULL, route);
		if (route->rib_entry.replaces)
			replaced = TAILQ_NEXT(replaced, owned);
	}
	if (!has_changed_groups(commit))
		return;
	TAILQ_FOREACH(route, &commit->kept, owned) {
		if (route->rib_entry.object->change && route->rib_entry.object->change->is_done)
			report_route(&f, route, route);
		yield_step(commit->model->yield);
	}
}
