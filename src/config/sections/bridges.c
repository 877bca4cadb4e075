/* Reads and writes the section `bridges`. */
#include "config/section.h"

#include "model/kinds/bridge.h"

static const char *const keys[] = {"name",        "ports",  "macs",      "flood",
				   "esi-filters", "ageing", "mac-limit", NULL};
enum {
	NAME,
	PORTS,
	MACS,
	FLOOD,
	ESI_FILTERS,
	AGEING,
	MAC_LIMIT
};
static const char *const mac_keys[] = {"mac", "port", "policy", NULL};
static const char *const filter_keys[] = {"argument", "ports", NULL};

static void read_names(struct reader *r, node_ref list, spec_names *names)
{
	struct seen seen = {0};

	DRAFT_RESERVE(&r->spec, *names, item_count(list));
	FOR_EACH_ITEM(r, item, list)
		read_unique_name(r, &seen, SPEC_APPEND(*names), item);
	arena_clear(&seen.arena);
}

static void read_macs(struct reader *r, node_ref list, struct bridge_spec *bridge)
{
	struct seen seen = {0};

	DRAFT_RESERVE(&r->spec, bridge->macs, item_count(list));
	FOR_EACH_ITEM(r, item, list) {
		struct static_mac_spec *entry = SPEC_APPEND(bridge->macs);
		struct fields f;

		if (!read_fields(r, item, "a static MAC", mac_keys, &f))
			continue;
		spec_note_place(r, entry, item);
		if (read_mac(r, required(r, &f, 0), &entry->mac) &&
		    !seen_first(r, &seen, &entry->mac, sizeof(entry->mac)))
			error_at(r, f.at[0], "duplicate MAC %s; remove one",
				 mac_text(&entry->mac).text);
		if (!f.at[1] == !f.at[2])
			error_at(r, item,
				 "a static MAC needs exactly one of \"port\" and \"policy\"");
		spec_read_text(r, &entry->port, f.at[1]);
		spec_read_text(r, &entry->policy, f.at[2]);
	}
	arena_clear(&seen.arena);
}

static void read_filters(struct reader *r, node_ref list, struct bridge_spec *bridge)
{
	struct seen seen = {0};

	DRAFT_RESERVE(&r->spec, bridge->filters, item_count(list));
	FOR_EACH_ITEM(r, item, list) {
		struct esi_filter_spec *filter = SPEC_APPEND(bridge->filters);
		struct fields f;

		read_fields(r, item, "an ESI filter", filter_keys, &f);
		filter->argument = read_number(r, required(r, &f, 0), 1, UINT16_MAX, 0);
		read_names(r, required(r, &f, 1), &filter->ports);
		if (filter->argument &&
		    !seen_first(r, &seen, &filter->argument, sizeof(filter->argument)))
			error_at(r, item, "duplicate argument %#x; list its ports once",
				 filter->argument);
	}
	arena_clear(&seen.arena);
}

static void read_bridge(struct reader *r, node_ref item)
{
	struct bridge_spec *bridge = spec_begin(r, item, sizeof(*bridge));
	struct fields f;

	if (!bridge || !read_fields(r, item, "a bridge", keys, &f))
		return;

	const char *name = spec_read_name(r, &bridge->name, required(r, &f, NAME));

	read_names(r, f.at[PORTS], &bridge->ports);
	read_names(r, f.at[FLOOD], &bridge->flood);
	read_macs(r, f.at[MACS], bridge);
	read_filters(r, f.at[ESI_FILTERS], bridge);
	bridge->ageing = read_number(r, f.at[AGEING], 1, 1000000, 300);
	bridge->mac_limit = read_number(r, f.at[MAC_LIMIT], 0, 1000000, 16384);
	if (name)
		spec_submit(r, KIND_BRIDGE, item);
}

static void write_names(struct printer *p, const char *key, const spec_names *names)
{
	put_open(p, key, '[');
	SPEC_EACH(name, *names)
		put_spec_text(p, NULL, name);
	put_close(p, ']');
}

static void write_bridge(struct printer *p, const struct model *model, const struct object *object)
{
	const struct bridge_spec *bridge = object->spec;

	put_spec_text(p, keys[NAME], &bridge->name);
	write_names(p, keys[PORTS], &bridge->ports);
	write_names(p, keys[FLOOD], &bridge->flood);
	put_number(p, keys[AGEING], bridge->ageing);
	put_number(p, keys[MAC_LIMIT], bridge->mac_limit);
	put_open(p, keys[MACS], '[');
	SPEC_EACH(entry, bridge->macs) {
		put_open(p, NULL, '{');
		put_text(p, mac_keys[0], mac_text(&entry->mac).text);
		put_spec_text(p, mac_keys[1], &entry->port);
		put_spec_text(p, mac_keys[2], &entry->policy);
		put_close(p, '}');
		yield_step(model->yield);
	}
	put_close(p, ']');
	put_open(p, keys[ESI_FILTERS], '[');
	SPEC_EACH(filter, bridge->filters) {
		put_open(p, NULL, '{');
		put_number(p, filter_keys[0], filter->argument);
		write_names(p, filter_keys[1], &filter->ports);
		put_close(p, '}');
	}
	put_close(p, ']');
}

const struct section bridges_section = {"bridges", KIND_BRIDGE, false, read_bridge, write_bridge};
