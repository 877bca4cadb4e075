#include "options.h"

#include "config/reader.h"
#include "traffic/compare.h"
#include "yaml/decode.h"

/* Returns an error, or else NULL with `index` set. */
static char *choose(const char *word, const char *what, const char *const *names, size_t count,
		    unsigned *index)
{
	for (*index = 0; *index < count; ++*index)
		if (g_ascii_strcasecmp(word, names[*index]) == 0)
			return NULL;

	g_autofree char *hint = diag_suggest(word, names, count);

	return g_strdup_printf("unknown %s \"%s\"; %s", what, word, hint);
}

char *options_add_ignored(struct replay_options *options, const char *words)
{
	g_auto(GStrv) names = g_strsplit(words ?: "", ",", 0);
	char *error = NULL;
	unsigned bit;

	for (char **name = names; *name && !error; name++)
		if (!(error = choose(g_strstrip(*name), "field to ignore", ignored_names,
				     IGNORED_KINDS, &bit)))
			options->ignored |= 1U << bit;
	return error;
}

char *options_add_interfaces(struct replay_options *options, const char *words)
{
	g_auto(GStrv) choices = g_strsplit(words ?: "", ",", 0);

	for (char **choice = choices; *choice; choice++) {
		if (!*g_strstrip(*choice) || **choice == '=' || g_str_has_suffix(*choice, "="))
			return g_strdup_printf("\"%s\" is not INTERFACE or INTERFACE=PORT",
					       *choice);
		if (!options->interfaces)
			options->interfaces = g_ptr_array_new_with_free_func(g_free);
		g_ptr_array_add(options->interfaces, g_strdup(*choice));
	}
	return NULL;
}

char *options_set_direction(struct replay_options *options, const char *word)
{
	/* Each name is at the index of the direction that it leaves out. */
	static const char *const names[] = {
		[DIRECTION_UNKNOWN] = "both", [DIRECTION_IN] = "out", [DIRECTION_OUT] = "in"};
	unsigned skipped = options->skipped;
	char *error = word ? choose(word, "direction", names, G_N_ELEMENTS(names), &skipped) : NULL;

	options->skipped = error ? options->skipped : skipped;
	return error;
}

/* Reports `error` at a node and frees it, unless it is NULL. */
static void report(struct reader *r, node_ref node, char *error)
{
	if (error)
		error_at(r, node, "%s", error);
	g_free(error);
}

/* An item is a name, INTERFACE=PORT, or a mapping of interfaces to ports. */
static void read_interfaces(struct reader *r, node_ref item, struct replay_options *options)
{
	if (item->kind != TREE_MAP)
		report(r, item, options_add_interfaces(options, read_text(r, item)));
	for (size_t i = 0; item->kind == TREE_MAP && i < item->count; i += 2) {
		node_ref key = tree_child(&r->tree, item, i);
		g_autofree char *choice = g_strconcat(read_text(r, key) ?: "?", "=",
						      read_text(r, key + 1) ?: "?", NULL);

		report(r, key, options_add_interfaces(options, choice));
	}
}

static void read_options(struct reader *r, struct replay_options *options)
{
	static const char *const keys[] = {"ignore",    "interfaces",  "interface",
					   "direction", "keep-erspan", NULL};
	enum {
		IGNORE,
		INTERFACES,
		INTERFACE,
		DIRECTION,
		KEEP_ERSPAN
	};
	struct fields f;

	if (!read_fields(r, &r->tree.root, "the file", keys, &f))
		return;
	FOR_EACH_ITEM(r, item, f.at[IGNORE])
		report(r, item, options_add_ignored(options, read_text(r, item)));
	for (unsigned key = INTERFACES; key <= INTERFACE; key++)
		FOR_EACH_ITEM(r, item, f.at[key])
			read_interfaces(r, item, options);
	report(r, f.at[DIRECTION], options_set_direction(options, read_text(r, f.at[DIRECTION])));
	options->keeps_erspan = read_flag(r, f.at[KEEP_ERSPAN]);
}

char *options_load(struct replay_options *options, const char *path)
{
	if (!g_file_test(path, G_FILE_TEST_EXISTS | G_FILE_TEST_IS_SYMLINK))
		return NULL;

	struct diagnostics errors = {0};
	struct reader r = {.errors = &errors};
	g_autoptr(GBytes) file = decode_file(path, &errors);
	g_autoptr(GBytes) text = file ? decode_to_utf8(file, &errors) : NULL;

	if (text && tree_parse(&r.tree, &text, REPAIR_UNQUOTED, NULL, &errors) &&
	    r.tree.root.kind != TREE_NULL)
		read_options(&r, options);
	tree_clear(&r.tree);
	return errors.count ? diag_errors_text(&errors, path) : NULL;
}

void options_clear(struct replay_options *options)
{
	g_clear_pointer(&options->interfaces, g_ptr_array_unref);
}
