#include "records.h"

#include "config/section.h"
#include "config/sections/routes.h"
#include "model/kinds/vrf.h"

struct collector {
	struct records *records;
	const struct commit *commit;
	struct printer printer;
	GHashTable *texts; /* of VRFs and next-hop groups, by their objects */
	bool is_out_of_memory;
};

static const char *keep_text(struct collector *c, const char *text)
{
	char *copy = arena_alloc(&c->records->texts, strlen(text) + 1);

	c->is_out_of_memory |= !copy;
	return copy ? strcpy(copy, text) : NULL;
}

static GString *restart_text(struct collector *c)
{
	c->printer.needs_comma = false;
	return g_string_truncate(c->printer.text, 0);
}

static void add(struct collector *c, const struct record *record)
{
	c->is_out_of_memory |= !buffer_append(&c->records->list, record, sizeof(*record));
	yield_step(c->commit->model->yield);
}

static const char *key_of(struct collector *c, const struct object *object)
{
	const struct kind_ops *ops = c->commit->model->kinds[object->kind].ops;
	GString *key = restart_text(c);

	if (ops->is_named)
		g_string_append(key, object_name(object));
	else
		ops->identify(key, object->spec ?: spec_in(object, VERSION_OLD), NULL);
	return keep_text(c, g_string_ascii_down(key)->str);
}

/* Prints all the objects that now have the key of `object`. Returns NULL if there is none. */
static const char *text_of(struct collector *c, const struct section *section,
			   const struct object *object)
{
	const struct model *model = c->commit->model;
	unsigned duplicates = model->kinds[object->kind].ops->max_duplicates;
	GString *text = restart_text(c);
	struct key key = {0};

	key_append(&key, object->entry.key, object->entry.size);
	for (unsigned i = 0; i <= duplicates; i++) {
		if (duplicates)
			key.bytes[key.size - 1] = (char)i;

		const struct object *each = store_find(model, object->kind, key.bytes, key.size);

		if (!each || !each->spec)
			break;
		put_open(&c->printer, NULL, '{');
		section->write(&c->printer, model, each);
		put_close(&c->printer, '}');
	}
	return text->len ? keep_text(c, text->str) : NULL;
}

static void add_objects(struct collector *c, const struct section *section)
{
	FOR_EACH_CHANGE(change, c->commit, section->kind) {
		const struct object *object = change->object;

		if (object->spec != change->old_spec)
			add(c, &(struct record){section->key, key_of(c, object),
						text_of(c, section, object)});
	}
}

static const char *shared_text(struct collector *c, const struct object *object)
{
	const char *text = g_hash_table_lookup(c->texts, object);

	if (text)
		return text;
	restart_text(c);
	if (object->kind == KIND_NEXTHOP_GROUP)
		write_route_target(&c->printer, object->spec);
	text = keep_text(c, object->kind == KIND_VRF ? object_name(object) : c->printer.text->str);
	g_hash_table_insert(c->texts, (void *)object, (void *)text);
	return text;
}

static bool depends_on_prefix(const struct nexthop_group_spec *nhg)
{
	SPEC_EACH(hop, nhg->hops)
		if (hop->least_match)
			return true;
	return false;
}

static void add_routes(struct collector *c, const struct route_list *routes, bool are_removed)
{
	const struct route *route;

	TAILQ_FOREACH(route, routes, owned) {
		const struct rib_entry *entry = &route->rib_entry;

		if (route->owner == c->commit->owner)
			add(c, &(struct record){NULL, shared_text(c, vrf_of_route(route)),
						are_removed ? NULL : shared_text(c, entry->object),
						entry->at->key, entry->distance,
						!are_removed &&
							depends_on_prefix(entry->object->spec)});
	}
}

bool records_of_commit(struct records *records, const struct commit *commit)
{
	g_autoptr(GString) text = g_string_new(NULL);
	g_autoptr(GHashTable) texts = g_hash_table_new(NULL, NULL);
	struct collector c = {records, commit, {text, .as_given = true}, texts};

	g_strlcpy(records->owner, commit->owner->name, sizeof(records->owner));
	records->is_sync = commit->transaction->mode == MODE_SYNC;
	FOR_EACH(section, sections, SECTION_COUNT)
		add_objects(&c, *section);
	add_routes(&c, &commit->removed, /*are_removed=*/true);
	add_routes(&c, &commit->added, /*are_removed=*/false);
	return !c.is_out_of_memory || diag_out_of_memory(commit->errors);
}

void records_clear(struct records *records)
{
	buffer_clear(&records->list);
	arena_clear(&records->texts);
}

void record_print(GString *out, const struct record *record)
{
	struct printer p = {out};

	if (record->section) {
		g_string_append(out, record->text);
		return;
	}
	put_open(&p, NULL, '{');
	put_text(&p, "prefix", ip_prefix_text(&record->prefix).text);
	put_text(&p, "vrf", record->key);
	put_number(&p, "distance", record->distance);
	g_string_append_printf(out, ", %s}", record->text);
}
