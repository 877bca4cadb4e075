#include "lengths.h"

#include "config/config.h"
#include "model/kinds/structure.h"
#include "traffic/offline.h"

static int or_default(int value, int fallback)
{
	return value == -1 ? fallback : value;
}

/*
 * Writes one locator for each range that SIDs come from. Any other address is a packed container.
 */
static char *locators_yaml(const struct lengths *l, enum csid_flavor flavor)
{
	static const char *const ranges[] = {"2000::/3", "5f00::/8", "fc00::/7"};
	bool replaces = flavor == CSID_REPLACE || flavor == CSID_REPLACE_01;
	GString *yaml = g_string_new("locators:\n");

	for (size_t i = 0; i < G_N_ELEMENTS(ranges); i++)
		g_string_append_printf(yaml,
				       "- {prefix: '%s', flavor: %s, block-len: %d, node-len: %d, "
				       "function-len: %d, argument-len: %d, csid-len: %d}\n",
				       ranges[i], csid_flavor_name(flavor),
				       or_default(l->block, replaces ? 48 : 32),
				       or_default(l->node, 16), or_default(l->function, 16),
				       or_default(l->argument, 0), or_default(l->csid, 0));
	return g_string_free(yaml, false);
}

bool lengths_load(struct lengths *l, const char *path, struct state *state)
{
	g_autofree char *flavor = g_steal_pointer(&l->flavor), *errors = NULL;
	struct csid_sid sid = {.flavor = CSID_NEXT};

	if (path && (flavor || (l->block & l->node & l->function & l->argument & l->csid) != -1))
		cli_usage("the lengths come from flags or from --config, not both");
	if (path)
		return cli_load(state, path, 1);
	if (flavor && (!csid_parse_flavor(&sid, flavor) || sid.pops))
		cli_usage("unknown flavor \"%s\"; try next-csid, replace-csid or "
			  "next-and-replace-csid",
			  flavor);

	char *yaml = locators_yaml(l, sid.flavor);

	if (offline_load(state, "flags", g_bytes_new_take(yaml, strlen(yaml)), 1, &errors))
		return true;

	const char *message = strchr(errors, ' ') + 1;

	cli_fail("the lengths are not valid: %.*s", (int)strcspn(message, "\n"), message);
	state_clear(state);
	return false;
}

GArray *lengths_segments(const struct model *model, int count, char **words)
{
	g_autoptr(GString) yaml = g_string_new("[");
	char *errors = NULL;

	/* Each operand gets a line, so that an error's line is the operand's number. */
	for (int i = 0; i < count; i++)
		g_string_append_printf(yaml, "%s%s\n", words[i],
				       g_str_has_suffix(words[i], ",") ? "" : ",");

	GArray *segments = config_read_segments(model, g_string_append_c(yaml, ']')->str, &errors);

	cli_print_errors(errors);
	return segments;
}

bool lengths_compress(const struct model *model, const GArray *segments, struct csid_list *list,
		      struct csid_place *places)
{
	const struct csid_sid *sids = (const void *)segments->data;
	struct csid_error error;

	if (structure_compress(sids, segments->len, structure_resolve,
			       &(struct structure_knowledge){model, RANK_STRUCTURE}, list, places,
			       &error))
		return true;
	cli_fail("segment %zu, %s: %s", error.segment + 1, ip6_text(&sids[error.segment].addr).text,
		 error.message);
	return false;
}
