#include "config.h"

#include "model/model.h"
#include "section.h"
#include "sections/routes.h"
#include "sections/structure.h"
#include "yaml/decode.h"

#define FORMAT_VERSION 1

static void read_section(struct reader *r, const struct section *section, node_ref node,
			 enum config_form form)
{
	if (!section->is_single)
		FOR_EACH_ITEM(r, item, node) {
			r->object_count++;
			section->read(r, item);
		}
	else if (form == CONFIG_FILE)
		section->read(r, node);
	else if (node)
		error_at(r, node, "only the file has \"%s\"; change it there, and reload",
			 section->key);
}

static bool read_sections(struct reader *r, enum config_form form)
{
	enum {
		ROUTES = SECTION_COUNT,
		VERSION
	};
	const char *keys[VERSION + 2] = {[ROUTES] = "routes", "version"};
	struct fields f;

	for (size_t i = 0; i < SECTION_COUNT; i++)
		keys[i] = sections[i]->key;
	if (r->tree.root.kind == TREE_NULL) {
		diag_add(r->errors, (struct place){1, 1},
			 form == CONFIG_FILE
				 ? "the configuration is empty; start with \"ports:\""
				 : "the input is empty; to say so on purpose, write {}");
		return false;
	}
	if (!read_fields(r, &r->tree.root, "the configuration", keys, &f))
		return false;
	if (read_number(r, f.at[VERSION], 1, UINT32_MAX, 1) > FORMAT_VERSION)
		error_at(r, f.at[VERSION], "this release reads format version %d; upgrade srv6fwd",
			 FORMAT_VERSION);
	for (size_t i = 0; i < SECTION_COUNT; i++)
		read_section(r, sections[i], f.at[i], form);
	read_routes(r, f.at[ROUTES]);
	return true;
}

static void reader_clear(struct reader *r)
{
	tree_clear(&r->tree);
	buffer_clear(&r->spec);
	buffer_clear(&r->places);
}

/* Returns false if the text is too broken to go on. */
static bool read_once(struct transaction *transaction, GBytes **utf8, enum repair repair,
		      enum config_form form, bool *looks_pasted)
{
	struct reader r = {.transaction = transaction, .errors = &transaction->errors};

	struct prescan_table tables[1 + SECTION_COUNT] = {{"routes", MAX_ROUTES}};
	struct prescan_limits limits = {tables, 1, {"vrf", "VRFs", DEFAULT_VRF, MAX_VRFS}};

	FOR_EACH(section, sections, SECTION_COUNT)
		if (!(*section)->is_single)
			tables[limits.table_count++] = (struct prescan_table){
				(*section)->key, model_kind((*section)->kind)->limit};
	transaction_clear(transaction);

	bool is_read = tree_parse(&r.tree, utf8, repair, &limits, r.errors);

	transaction->place = r.tree.root.place;
	*looks_pasted = r.tree.looks_pasted;
	if (is_read && form != CONFIG_ROUTES)
		is_read = read_sections(&r, form);
	else if (is_read && r.tree.root.kind != TREE_NULL)
		read_routes(&r, &r.tree.root);
	reader_clear(&r);
	transaction_seal(transaction);
	return is_read && !r.errors->out_of_memory;
}

/*
 * A text is read as it stands if it can be. One with typographic characters that does not load
 * is read again with more and more repairs, and the reading with the fewest errors counts.
 */
bool config_read(struct transaction *transaction, GBytes *text, enum config_form form)
{
	g_autoptr(GBytes) utf8 = decode_to_utf8(text, &transaction->errors);
	enum repair best = REPAIR_NOTHING;
	size_t lowest = SIZE_MAX;
	bool looks_pasted;

	g_bytes_unref(text);
	if (!utf8)
		return false;
	for (enum repair repair = REPAIR_NOTHING; repair <= REPAIR_ALL; repair++) {
		bool is_read = read_once(transaction, &utf8, repair, form, &looks_pasted);

		if (!utf8 || transaction->errors.out_of_memory)
			return is_read;
		if (is_read && form == CONFIG_FILE)
			model_check(transaction);

		size_t score = is_read ? 2 * transaction->errors.count + looks_pasted
				       : SIZE_MAX - repair - 1;

		if (!score)
			return true;
		if (score < lowest) {
			lowest = score;
			best = repair;
		}
	}
	return read_once(transaction, &utf8, best, form, &looks_pasted);
}

bool config_load(struct transaction *transaction, const char *path)
{
	GBytes *file = decode_file(path, &transaction->errors);

	return file && config_read(transaction, file, CONFIG_FILE);
}

GArray *config_read_segments(const struct model *model, const char *yaml, char **error_text)
{
	struct diagnostics errors = {0};
	struct reader r = {.errors = &errors};
	g_autoptr(GBytes) text = g_bytes_new_static(yaml, strlen(yaml));
	g_autoptr(GArray) segments = g_array_new(false, false, sizeof(struct csid_sid));

	if (tree_parse(&r.tree, &text, REPAIR_ALL, NULL, &errors))
		FOR_EACH_ITEM(&r, item, &r.tree.root) {
			struct structure_spec given = {0};

			read_segment(&r, item, &given);

			struct csid_sid segment =
				structure_of_segment(model, &given, !segments->len);
			const char *problem = structure_problem(&given, &segment);

			if (problem)
				error_at(&r, item, "segment %s: %s", ip6_text(&segment.addr).text,
					 problem);
			g_array_append_val(segments, segment);
		}
	reader_clear(&r);
	if (!errors.count && !segments->len)
		diag_add(&errors, (struct place){0}, "there are none");
	if (!errors.count)
		return g_steal_pointer(&segments);
	*error_text = diag_errors_text(&errors, "segments");
	return NULL;
}
