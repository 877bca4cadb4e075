/* Reads and writes the section `ethernet-segments`. */
#include "config/section.h"

#include "model/kinds/ethernet_segment.h"

static const char *const keys[] = {"name", "mode", "argument", "ports", NULL};
enum {
	NAME,
	MODE,
	ARGUMENT,
	PORTS
};
static const char *const port_keys[] = {"port", "designated-forwarder", NULL};

static void read_ports(struct reader *r, node_ref list, struct ethernet_segment_spec *segment)
{
	struct seen seen = {0};

	DRAFT_RESERVE(&r->spec, segment->ports, item_count(list));
	FOR_EACH_ITEM(r, item, list) {
		struct fields f = {item, "a port of an Ethernet segment", port_keys, {item}};

		if (item->kind != TREE_TEXT && !read_fields(r, item, f.what, port_keys, &f))
			continue;

		struct segment_port_spec *port = SPEC_APPEND(segment->ports);

		read_unique_name(r, &seen, &port->name, required(r, &f, 0));
		port->is_designated = read_flag(r, f.at[1]);
	}
	arena_clear(&seen.arena);
}

static void read_ethernet_segment(struct reader *r, node_ref item)
{
	struct ethernet_segment_spec *segment = spec_begin(r, item, sizeof(*segment));
	struct fields f;

	if (!segment || !read_fields(r, item, "an Ethernet segment", keys, &f))
		return;

	const char *name = spec_read_name(r, &segment->name, required(r, &f, NAME));

	if (!reads_only_keys(r)) {
		segment->is_single_active =
			read_choice(r, f.at[MODE], "redundancy mode", redundancy_mode_names,
				    G_N_ELEMENTS(redundancy_mode_names), 0);
		segment->argument = read_number(r, required(r, &f, ARGUMENT), 1, UINT16_MAX, 0);
		spec_note_place(r, &segment->argument, f.at[ARGUMENT]);
		read_ports(r, f.at[PORTS], segment);
	}
	if (name)
		spec_submit(r, KIND_ETHERNET_SEGMENT, item);
}

static void write_ethernet_segment(struct printer *p, const struct model *model G_GNUC_UNUSED,
				   const struct object *object)
{
	const struct ethernet_segment_spec *segment = object->spec;

	put_spec_text(p, keys[NAME], &segment->name);
	put_text(p, keys[MODE], redundancy_mode_names[segment->is_single_active]);
	put_number(p, keys[ARGUMENT], segment->argument);
	put_open(p, keys[PORTS], '[');
	SPEC_EACH(port, segment->ports) {
		put_open(p, NULL, '{');
		put_spec_text(p, port_keys[0], &port->name);
		put_flag(p, port_keys[1], port->is_designated);
		put_close(p, '}');
	}
	put_close(p, ']');
}

const struct section ethernet_segments_section = {"ethernet-segments", KIND_ETHERNET_SEGMENT, false,
						  read_ethernet_segment, write_ethernet_segment};
