#include "differences.h"

#include "change_error.h"
#include "kinds/vrf.h"
#include "model.h"

struct finder {
	const struct commit *commit;
	struct differences *found;
	GString *label;
	GString *settings[2]; /* by era */
};

static bool has_room(const struct differences *found)
{
	return found->added + found->removed + found->changed < found->most_listed;
}

/* A kind with no describe() is shown as a hash of its spec, so that no change goes unreported. */
static void describe(const struct finder *f, const struct object *object, enum era era)
{
	GString *out = g_string_truncate(f->settings[era], 0);

	if (!object)
		return;

	const struct kind_ops *ops = f->commit->model->kinds[object->kind].ops;

	if (ops->describe)
		ops->describe(out, object, era);
	else
		g_string_printf(
			out, "#%08x",
			hash_bytes(spec_in(object, era),
				   era == NOW ? object->spec_size : object->change->old_spec_size));
}

/* Each of the two is the object, or a route's target, and NULL where there was or is none. */
static void report(const struct finder *f, const struct object *old, const struct object *fresh)
{
	struct differences *found = f->found;
	const char *label = f->label->str;
	bool is_listed = has_room(found);

	pace_step(f->commit->model->pace);
	if (is_listed || (old && fresh)) {
		describe(f, old, BEFORE);
		describe(f, fresh, NOW);
	}
	if (old && fresh && g_string_equal(f->settings[BEFORE], f->settings[NOW]))
		return;
	found->added += !old;
	found->removed += !fresh;
	found->changed += old && fresh;
	if (!is_listed)
		return;
	if (!found->lines)
		found->lines = g_ptr_array_new_with_free_func(g_free);
	g_ptr_array_add(found->lines,
			old && fresh
				? g_strdup_printf("~ %s: %s (was %s)", label, f->settings[NOW]->str,
						  f->settings[BEFORE]->str)
				: g_strdup_printf("%c %s: %s", fresh ? '+' : '-', label,
						  f->settings[fresh ? NOW : BEFORE]->str));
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
					    object, object->spec ? NOW : BEFORE);
			report(f, change->old_spec ? object : NULL, object->spec ? object : NULL);
		}
}

static void report_route(const struct finder *f, const struct route *old, const struct route *fresh)
{
	const struct route *route = fresh ? fresh : old;

	if (has_room(f->found)) {
		g_string_printf(f->label, "route %s in %s",
				ip_prefix_text(&route->offer.at->key).text,
				object_name(vrf_of_route(route)));
		if (route->offer.distance != DEFAULT_DISTANCE)
			g_string_append_printf(f->label, ", distance %u", route->offer.distance);
	}
	report(f, old ? old->offer.by : NULL, fresh ? fresh->offer.by : NULL);
}

/* A target that found another port, for one, changes its routes without replacing them. */
static bool has_changed_targets(const struct commit *commit)
{
	FOR_EACH_CHANGE(change, commit, KIND_TARGET)
		if (change->old_spec && change->object->spec)
			return true;
	return false;
}

void differences_find(const struct commit *commit, struct differences *differences)
{
	g_autoptr(GString) label = g_string_new(NULL), now = g_string_new(NULL),
			   before = g_string_new(NULL);
	struct finder f = {commit, differences, label, {[NOW] = now, [BEFORE] = before}};
	const struct route *route, *replaced = TAILQ_FIRST(&commit->replaced);

	report_objects(&f, PASS_REMOVALS);
	report_objects(&f, PASS_OTHERS);
	TAILQ_FOREACH(route, &commit->removed, owned) {
		if (!route->offer.is_passing && route->owner == commit->owner)
			report_route(&f, route, NULL);
		pace_step(commit->model->pace);
	}
	TAILQ_FOREACH(route, &commit->added, owned) {
		report_route(&f, route->offer.replaces ? replaced : NULL, route);
		if (route->offer.replaces)
			replaced = TAILQ_NEXT(replaced, owned);
	}
	if (!has_changed_targets(commit))
		return;
	TAILQ_FOREACH(route, &commit->kept, owned) {
		if (route->offer.by->change && route->offer.by->change->is_done)
			report_route(&f, route, route);
		pace_step(commit->model->pace);
	}
}
