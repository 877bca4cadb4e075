/* Reads and writes the section `floods`. */
#include "steering.h"

#include "model/kinds/flood.h"

static const char *const keys[] = {STEERING_KEYS, "bridge", "name", "from", NULL};
enum {
	BRIDGE = STEERING_KEY_COUNT,
	NAME,
	FROM
};
static const char *const from_keys[] = {STEERING_KEYS, "ethernet-segment", NULL};
enum {
	ETHERNET_SEGMENT = STEERING_KEY_COUNT
};

static void read_by_segment(struct reader *r, node_ref list, struct flood_spec *flood)
{
	struct seen seen = {0};

	DRAFT_RESERVE(&r->spec, flood->by_segment, item_count(list));
	FOR_EACH_ITEM(r, item, list) {
		struct fields f;

		if (!read_fields(r, item, "an item of \"from\"", from_keys, &f))
			continue;

		struct segment_flood_spec *from = SPEC_APPEND(flood->by_segment);

		read_unique_name(r, &seen, &from->ethernet_segment,
				 required(r, &f, ETHERNET_SEGMENT));
		read_steering(r, &f, "", false, &from->steering);
	}
	arena_clear(&seen.arena);
}

static void read_flood(struct reader *r, node_ref item)
{
	struct flood_spec *flood = spec_begin(r, item, sizeof(*flood));
	struct fields f;

	if (!flood || !read_fields(r, item, "a flood", keys, &f))
		return;

	const char *bridge = spec_read_text(r, &flood->bridge, required(r, &f, BRIDGE)),
		   *name = spec_read_name(r, &flood->name, required(r, &f, NAME));

	if (!reads_only_keys(r)) {
		read_steering(r, &f, "", false, &flood->steering);
		read_by_segment(r, f.at[FROM], flood);
	}
	if (bridge && name)
		spec_submit(r, KIND_FLOOD, item);
}

static void write_flood(struct printer *p, const struct model *model G_GNUC_UNUSED,
			const struct object *object)
{
	const struct flood_spec *flood = object->spec;

	put_spec_text(p, keys[BRIDGE], &flood->bridge);
	put_spec_text(p, keys[NAME], &flood->name);
	write_steering(p, &flood->steering);
	if (!SPEC_COUNT(flood->by_segment))
		return;
	put_open(p, keys[FROM], '[');
	SPEC_EACH(from, flood->by_segment) {
		put_open(p, NULL, '{');
		put_spec_text(p, from_keys[ETHERNET_SEGMENT], &from->ethernet_segment);
		write_steering(p, &from->steering);
		put_close(p, '}');
	}
	put_close(p, ']');
}

const struct section floods_section = {"floods", KIND_FLOOD, false, read_flood, write_flood};
