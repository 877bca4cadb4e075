#include "export.h"

#include "model/kinds/vrf.h"
#include "section.h"
#include "sections/routes.h"

#define PIECE 16384

struct exporter {
	struct printer printer;
	const struct model *model;
	const struct export_options *options;
	const char *open_list; /* the key of the section that has had an item */
};

static void flush(struct exporter *e)
{
	e->options->emit(e->options->context, e->printer.text->str, e->printer.text->len);
	g_string_truncate(e->printer.text, 0);
}

static void close_list(struct exporter *e)
{
	if (e->open_list && e->printer.json)
		g_string_append(e->printer.text, "\n]");
	e->open_list = NULL;
}

/* Starts an item on a line of its own, and its section if that is new. */
static void begin_item(struct exporter *e, const char *key, bool is_single)
{
	GString *text = e->printer.text;
	bool json = e->printer.json;

	if (text->len > PIECE)
		flush(e);
	if (e->open_list != key) {
		close_list(e);
		g_string_append_printf(text, json ? ",\n\"%s\":%s" : "\n%s:%s", key,
				       json && !is_single ? " [" : "");
	} else if (json) {
		g_string_append_c(text, ',');
	}
	g_string_append(text, is_single ? " " : (json ? "\n  " : "\n  - "));
	e->open_list = is_single ? NULL : key;
	e->printer.needs_comma = false;
	put_open(&e->printer, NULL, '{');
	yield_step(e->model->yield);
}

static void export_routes(struct exporter *e, const struct object *vrf, enum ip_family family)
{
	for (const struct rib_prefix *at =
		     rib_from(vrf_routes(vrf, family), &(struct ip_prefix){.addr.family = family});
	     at; at = rib_next(at), yield_step(e->model->yield))
		for (const struct rib_entry *rib_entry = rib_entry_of_rank(at, RANK_ROUTE);
		     route_of(rib_entry); rib_entry = LIST_NEXT(rib_entry, peers))
			if (e->options->wins_tie(rib_entry)) {
				begin_item(e, "routes", /*is_single=*/false);
				write_route(&e->printer, e->model, route_of(rib_entry));
				put_close(&e->printer, '}');
			}
}

void config_export(const struct model *model, const struct export_options *options)
{
	g_autoptr(GString) text = g_string_new(options->json ? "{\n\"version\": 1" : "version: 1");
	struct exporter e = {{text, options->json}, model, options};

	for (size_t i = 0; i < SECTION_COUNT; i++)
		FOR_EACH_OBJECT(object, model, sections[i]->kind) {
			begin_item(&e, sections[i]->key, sections[i]->is_single);
			sections[i]->write(&e.printer, model, object);
			put_close(&e.printer, '}');
		}
	FOR_EACH_OBJECT(vrf, model, KIND_VRF)
		for (unsigned family = 0; family < IP_FAMILIES; family++)
			export_routes(&e, vrf, family);
	close_list(&e);
	g_string_append(text, options->json ? "\n}\n" : "\n");
	flush(&e);
}
