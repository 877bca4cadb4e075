/* Reads and writes the section `qos-profiles`. */
#include "config/section.h"

#include "model/kinds/qos_profile.h"

static const char *const profile_keys[] = {"name", "classes", NULL};
static const char *const keys[] = {"name", "dscp", "priority", "weight", NULL};
enum {
	NAME,
	DSCP,
	PRIORITY,
	WEIGHT
};

/* Finds what a class has in common with an earlier one. */
static void compare_classes(struct reader *r, const struct fields *f,
			    const struct class_spec *class, const struct class_spec *earlier)
{
	const char *name = spec_text(&earlier->name) ?: "";

	if (g_strcmp0(spec_text(&class->name), name) == 0)
		error_at(r, f->at[NAME], "duplicate class \"%s\"; give it another name", name);
	else if (class->dscps & earlier->dscps)
		error_at(r, f->at[DSCP],
			 "DSCP %d is in class \"%s\" already; remove it from one of the two",
			 __builtin_ctzll(class->dscps & earlier->dscps), name);
	else if (!class->dscps && !earlier->dscps)
		error_at(r, f->owner,
			 "class \"%s\" takes all other frames already; give one of the two a "
			 "\"dscp\"",
			 name);
}

static void read_class(struct reader *r, node_ref item, struct qos_profile_spec *profile)
{
	struct fields f;

	if (!read_fields(r, item, "a class", keys, &f))
		return;

	struct class_spec *class = SPEC_APPEND(profile->classes);
	const char *name = spec_read_name(r, &class->name, required(r, &f, NAME));
	bool has_priority = read_flag(r, f.at[PRIORITY]);

	if (name && *name == '(')
		error_at(r, f.at[NAME],
			 "names in parentheses are for the built-in classes; choose another");
	if (f.at[DSCP] && !item_count(f.at[DSCP]))
		error_at(r, f.at[DSCP],
			 "no frame matches an empty list; add a value, or remove the key to take "
			 "all others");
	FOR_EACH_ITEM(r, dscp, f.at[DSCP])
		class->dscps |= 1ULL << read_dscp(r, dscp);
	if (has_priority && f.at[WEIGHT])
		error_at(r, f.at[WEIGHT], "a class has priority or a weight; remove one");
	class->weight = has_priority ? 0 : read_number(r, f.at[WEIGHT], 1, MAX_QOS_WEIGHT, 1);
	FOR_EACH(earlier, SPEC_ITEMS(profile->classes), SPEC_COUNT(profile->classes) - 1)
		compare_classes(r, &f, class, earlier);
}

static void read_classes(struct reader *r, node_ref list, struct qos_profile_spec *profile)
{
	if (list && (!item_count(list) || item_count(list) > MAX_QOS_CLASSES)) {
		error_at(r, list, "a profile needs at least one class, and the limit is %u",
			 MAX_QOS_CLASSES);
		return;
	}
	DRAFT_RESERVE(&r->spec, profile->classes, item_count(list));
	FOR_EACH_ITEM(r, item, list)
		read_class(r, item, profile);
}

static void read_profile(struct reader *r, node_ref item)
{
	struct qos_profile_spec *profile = spec_begin(r, item, sizeof(*profile));
	struct fields f;

	if (!profile || !read_fields(r, item, "a QoS profile", profile_keys, &f))
		return;

	const char *name = spec_read_name(r, &profile->name, required(r, &f, 0));

	if (!reads_only_keys(r))
		read_classes(r, required(r, &f, 1), profile);
	if (name)
		spec_submit(r, KIND_QOS_PROFILE, item);
}

static void write_profile(struct printer *p, const struct model *model G_GNUC_UNUSED,
			  const struct object *object)
{
	const struct qos_profile_spec *profile = object->spec;

	put_spec_text(p, profile_keys[0], &profile->name);
	put_open(p, profile_keys[1], '[');
	SPEC_EACH(class, profile->classes) {
		put_open(p, NULL, '{');
		put_spec_text(p, keys[NAME], &class->name);
		put_dscps(p, keys[DSCP], class->dscps);
		if (class->weight)
			put_number(p, keys[WEIGHT], class->weight);
		else
			put_flag(p, keys[PRIORITY], true);
		put_close(p, '}');
	}
	put_close(p, ']');
}

const struct section qos_profiles_section = {"qos-profiles", KIND_QOS_PROFILE, false, read_profile,
					     write_profile};
