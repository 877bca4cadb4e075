/* Reads and writes the section `flow-export`. */
#include "config/section.h"

#include "model/kinds/flow_export.h"

#define IPFIX_PORT 4739
#define SFLOW_PORT 6343

static const char *const keys[] = {"collectors", "sample", "active-timeout", "inactive-timeout",
				   NULL};
enum {
	COLLECTORS,
	SAMPLE,
	ACTIVE_TIMEOUT,
	INACTIVE_TIMEOUT
};

static const char *const collector_keys[] = {"address", "port", "protocol", NULL};
enum {
	ADDRESS,
	PORT,
	PROTOCOL
};

static void read_collector(struct reader *r, node_ref item, struct flow_export_spec *spec)
{
	struct collector_spec *collector = &spec->collectors[spec->collector_count];
	struct fields f = {item, "a collector", collector_keys, {[ADDRESS] = item}};

	if (item->kind != TREE_TEXT && !read_fields(r, item, f.what, collector_keys, &f))
		return;
	collector->protocol = read_choice(r, f.at[PROTOCOL], "protocol", flow_protocol_names,
					  FLOW_PROTOCOLS, FLOW_IPFIX);
	collector->port = read_number(r, f.at[PORT], 1, UINT16_MAX,
				      collector->protocol == FLOW_IPFIX ? IPFIX_PORT : SFLOW_PORT);
	if (!read_address(r, required(r, &f, ADDRESS), &collector->address))
		return;
	if (collector->address.family == IP6 && ip_is_link_local(&collector->address))
		error_at(r, f.at[ADDRESS],
			 "a link-local address needs an interface, which a collector has not; give "
			 "another");
	FOR_EACH(other, spec->collectors, spec->collector_count)
		if (ip_equal(&other->address, &collector->address) &&
		    other->port == collector->port)
			error_at(r, item, "duplicate collector %s port %u; remove one",
				 ip_text(&other->address).text, other->port);
	spec->collector_count++;
}

static void read_flow_export(struct reader *r, node_ref item)
{
	struct flow_export_spec *spec = item ? spec_begin(r, item, sizeof(*spec)) : NULL;
	struct fields f;

	if (!spec || !read_fields(r, item, "flow-export", keys, &f))
		return;
	if (!item_count(f.at[COLLECTORS]) || item_count(f.at[COLLECTORS]) > MAX_COLLECTORS)
		error_at(r, f.at[COLLECTORS] ?: item,
			 "flow-export needs at least one of \"collectors\", and the limit is %u",
			 MAX_COLLECTORS);
	else
		FOR_EACH_ITEM(r, collector, f.at[COLLECTORS])
			read_collector(r, collector, spec);
	spec->sample = read_number(r, f.at[SAMPLE], 1, 1U << 24, 1000);
	spec->active_timeout = read_number(r, f.at[ACTIVE_TIMEOUT], 1, 86400, 60);
	spec->inactive_timeout = read_number(r, f.at[INACTIVE_TIMEOUT], 1, 86400, 15);
	spec_submit(r, KIND_FLOW_EXPORT, item);
}

static void write_flow_export(struct printer *p, const struct model *model,
			      const struct object *object)
{
	const struct flow_export_spec *spec = object->spec;

	(void)model;
	put_open(p, keys[COLLECTORS], '[');
	FOR_EACH(collector, spec->collectors, spec->collector_count) {
		put_open(p, NULL, '{');
		put_text(p, collector_keys[ADDRESS], ip_text(&collector->address).text);
		put_number(p, collector_keys[PORT], collector->port);
		put_text(p, collector_keys[PROTOCOL], flow_protocol_names[collector->protocol]);
		put_close(p, '}');
	}
	put_close(p, ']');
	put_number(p, keys[SAMPLE], spec->sample);
	put_number(p, keys[ACTIVE_TIMEOUT], spec->active_timeout);
	put_number(p, keys[INACTIVE_TIMEOUT], spec->inactive_timeout);
}

const struct section flow_export_section = {"flow-export", KIND_FLOW_EXPORT, true, read_flow_export,
					    write_flow_export};
