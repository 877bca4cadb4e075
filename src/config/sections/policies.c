#include "policies.h"

#include "structure.h"

static const char *const keys[] = {"name", "headend", "segments", "segment-lists", NULL};
enum {
	NAME,
	HEADEND,
	SEGMENTS,
	SEGMENT_LISTS
};

static void read_list(struct reader *r, node_ref segments, uint32_t weight, struct list_spec *list)
{
	list->weight = weight;
	if (!segments)
		return;
	if (item_count(segments) == 0 || item_count(segments) > CSID_MAX_SEGMENTS) {
		fault(r, segments, "a list needs at least one segment, and the limit is %d",
		      CSID_MAX_SEGMENTS);
		return;
	}
	spec_mark(r, &list->segments, segments);
	DRAFT_RESERVE(&r->spec, list->segments, item_count(segments));
	FOR_EACH_ITEM(r, item, segments) {
		struct structure_spec *segment = SPEC_APPEND(list->segments);

		spec_mark(r, segment, item);
		read_segment(r, item, segment);
	}
}

static enum headend read_headend(struct reader *r, node_ref node)
{
	return read_choice(r, node, "headend", headend_names, HEADEND_COUNT, HEADEND_ENCAPS_RED);
}

static void read_lists(struct reader *r, const struct fields *f, struct policy_spec *policy)
{
	static const char *const list_keys[] = {"segments", "weight", NULL};
	node_ref lists = f->at[SEGMENT_LISTS];

	policy->headend = read_headend(r, f->at[HEADEND]);
	DRAFT_RESERVE(&r->spec, policy->lists, MAX(item_count(lists), 1));
	if (!item_count(lists)) {
		read_list(r, required(r, f, SEGMENTS), 1, SPEC_APPEND(policy->lists));
		return;
	}
	if (f->at[SEGMENTS])
		fault(r, lists, "a policy has segments or segment-lists; remove one");
	if (item_count(lists) > MAX_PATHS) {
		fault(r, lists, "more than the limit of %u segment lists", MAX_PATHS);
		return;
	}
	FOR_EACH_ITEM(r, item, lists) {
		struct fields list;

		read_fields(r, item, "a segment list", list_keys, &list);
		read_list(r, required(r, &list, 0), read_number(r, list.at[1], 1, UINT16_MAX, 1),
			  SPEC_APPEND(policy->lists));
	}
}

void read_inline_policy(struct reader *r, node_ref route, node_ref headend, node_ref segments,
			node_ref lists, spec_inner *inner)
{
	struct fields f = {route,
			   "a route",
			   keys,
			   {[HEADEND] = headend, [SEGMENTS] = segments, [SEGMENT_LISTS] = lists}};

	read_lists(r, &f, draft_begin_inner(&r->spec, inner, sizeof(struct policy_spec)));
	draft_end_inner(&r->spec, inner);
}

static void read_policy(struct reader *r, node_ref item)
{
	struct policy_spec *policy = spec_begin(r, item, sizeof(*policy));
	struct fields f;

	if (!policy || !read_fields(r, item, "a policy", keys, &f))
		return;

	const char *name = spec_read_name(r, &policy->name, required(r, &f, NAME));

	if (!reads_only_keys(r))
		read_lists(r, &f, policy);
	if (name)
		spec_submit(r, KIND_POLICY, item);
}

static void write_segments(struct printer *p, const struct list_spec *list)
{
	put_open(p, keys[SEGMENTS], '[');
	SPEC_EACH(segment, list->segments)
		write_segment(p, segment);
	put_close(p, ']');
}

void write_policy_lists(struct printer *p, const struct policy_spec *policy)
{
	if (policy->headend != HEADEND_ENCAPS_RED)
		put_text(p, keys[HEADEND], headend_names[policy->headend]);
	if (SPEC_COUNT(policy->lists) == 1 && SPEC_ITEMS(policy->lists)->weight == 1) {
		write_segments(p, SPEC_ITEMS(policy->lists));
		return;
	}
	put_open(p, keys[SEGMENT_LISTS], '[');
	SPEC_EACH(list, policy->lists) {
		put_open(p, NULL, '{');
		put_number(p, "weight", list->weight);
		write_segments(p, list);
		put_close(p, '}');
	}
	put_close(p, ']');
}

static void write_policy(struct printer *p, const struct model *model, const struct object *object)
{
	(void)model;
	put_spec_text(p, keys[NAME], object->spec);
	write_policy_lists(p, object->spec);
}

const struct section policies_section = {"policies", KIND_POLICY, false, read_policy, write_policy};
