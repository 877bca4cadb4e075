#include "change_error.h"

#include "kinds/vrf.h"

#define MAX_HOLDERS 4 /* the longest chain of uses: a SID, its next-hop group, and a policy */

void print_label(GString *out, const struct model *model, const struct object *object,
		 enum version version)
{
	const struct kind_ops *ops = model->kinds[object->kind].ops;
	const void *spec = spec_in(object, version);

	g_string_append(out, ops->noun);
	if (ops->is_named)
		g_string_append_printf(out, " %s", spec_text(spec));
	else if (ops->identify)
		ops->identify(g_string_append_c(out, ' '), spec, value_in(object, version));
}

void print_origin(GString *out, const struct object *object)
{
	if (object->change && object->change->item)
		g_string_append_printf(out, "at line %u", object->change->item->place.line);
	else
		g_string_append_printf(out, "of owner \"%s\"", object->owner->name);
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by `depth`
static bool value_leads_to(const struct object *user, const struct object *object, unsigned depth)
{
	if (user == object)
		return true;
	if (!user->value || user->owner || !depth)
		return false;
	for (const struct use *use = CONTAINER_OF(user->value, struct value_header, value)->uses;
	     use; use = use->next)
		if (value_leads_to(use->used, object, depth - 1))
			return true;
	return false;
}

struct tally {
	const struct object *object;
	struct yield_hook *yield;
	const struct route *first;
	size_t count;
};

static void count_routes(struct tally *tally, const struct route_list *routes)
{
	const struct route *route;

	TAILQ_FOREACH(route, routes, owned) {
		yield_step(tally->yield);
		if (value_leads_to(route->rib_entry.object, tally->object, MAX_HOLDERS) &&
		    !tally->count++)
			tally->first = route;
	}
}

static void print_routes(GString *out, const struct model *model, const struct object *object)
{
	const struct commit *commit = object->change->commit;
	struct tally tally = {object, model->yield};

	for (const struct index_node *at = index_from(&model->owners, "", 0); at && !tally.count;
	     at = index_next(at)) {
		count_routes(&tally, &((const struct owner *)at)->routes);
		if ((const struct owner *)at != commit->owner)
			continue;
		count_routes(&tally, &commit->kept);
		count_routes(&tally, &commit->added);
	}
	if (!tally.count)
		return;
	g_string_append_printf(out, "%zu route%s of owner \"%s\", %s%s in %s", tally.count,
			       tally.count == 1 ? "" : "s", tally.first->owner->name,
			       tally.count == 1 ? "" : "such as ",
			       ip_prefix_text(&tally.first->rib_entry.at->key).text,
			       object_name(vrf_of_route(tally.first)));
}

/* Next-hop groups and inline policies have no names, so the search goes on to their users. */
void print_users(GString *out, const struct model *model, const struct object *object)
{
	const struct object *user = object;

	while (object_first_use(user) && (user == object || !user->owner))
		user = object_first_use(user)->user;
	if (user == object || !user->owner) {
		print_routes(out, model, object);
		return;
	}
	print_label(out, model, user, VERSION_NEW);
	g_string_append_printf(out, " of owner \"%s\"", user->owner->name);
}

void change_error(struct change *change, const void *field, const char *format, ...)
{
	const struct commit *commit = change->commit;
	const struct object *object = change->object;
	va_list args;

	change->has_error = true;
	if (diag_is_full(commit->errors) || commit->errors->out_of_memory) {
		commit->errors->count++;
		return;
	}

	g_autoptr(GString) text = g_string_new(NULL);
	struct place place = change->cause;

	if (change->item) {
		place = field ? item_place(change->item,
					   change->offset + ((const char *)field -
							     (const char *)object->spec))
			      : change->item->place;
	} else if (object->spec) {
		g_string_append(text, "this would break ");
		if (object->owner) {
			print_label(text, commit->model, object, VERSION_NEW);
			print_origin(g_string_append_c(text, ' '), object);
		} else {
			print_users(text, commit->model, object);
		}
		g_string_append(text, ": ");
	}
	va_start(args, format);
	g_string_append_vprintf(text, format, args);
	va_end(args);
	diag_add(commit->errors, place, "%s", text->str);
}

bool change_is_later_than(const struct change *change, const struct object *other)
{
	const struct change *theirs = other->change;

	if (!theirs || !theirs->is_done)
		return true;
	if (!change->item != !theirs->item)
		return change->item;
	return !change->item || place_compare(change->item->place, theirs->item->place) >= 0;
}

const struct object *change_earlier_holder(const struct change *change, struct key key)
{
	const struct object *other = unique_key_holder(change->commit->model, &key, change->object);

	return other && change_is_later_than(change, other) ? other : NULL;
}
