/* The top level of a configuration. */
#include "reader.h"
#include "yaml/text.h"

#define FORMAT_VERSION 1

static struct config *config_new(const char *path)
{
	struct config *config = g_new0(struct config, 1);
	char *copy = g_strdup(path);

	config->memory = g_ptr_array_new_with_free_func(g_free);
	g_ptr_array_add(config->memory, copy);
	config->path = copy;
	names_init(&config->vrfs);
	names_add(&config->vrfs, "default");
	names_init(&config->port_names);
	names_init(&config->policy_names);
	names_init(&config->bridge_names);
	prefix_map_init(&config->locator_map);
	prefix_map_init(&config->sid_map);
	prefix_map_init(&config->segment_map);
	config->hop_ports = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	return config;
}

void config_free(struct config *config)
{
	if (!config)
		return;
	names_clear(&config->vrfs);
	names_clear(&config->port_names);
	names_clear(&config->policy_names);
	names_clear(&config->bridge_names);
	prefix_map_clear(&config->locator_map);
	prefix_map_clear(&config->sid_map);
	prefix_map_clear(&config->segment_map);
	g_clear_pointer(&config->targets, g_hash_table_unref);
	g_hash_table_unref(config->hop_ports);
	g_ptr_array_unref(config->memory);
	g_free(config);
}

static void read_sections(struct reader *r)
{
	static const char *const keys[] = {"node",     "dataplane", "ports",    "neighbors",
					   "locators", "sids",      "policies", "routes",
					   "bridges",  "version",   NULL};
	enum {
		NODE,
		DATAPLANE,
		PORTS,
		NEIGHBORS,
		LOCATORS,
		SIDS,
		POLICIES,
		ROUTES,
		BRIDGES,
		VERSION
	};
	struct fields f;

	if (r->tree.root.kind == TREE_NULL) {
		faults_add(&r->faults, (struct place){1, 1},
			   "the configuration is empty; start with \"ports:\"");
		return;
	}
	if (!read_fields(r, &r->tree.root, "the configuration", keys, &f))
		return;
	if (read_number(r, f.at[VERSION], 1, UINT32_MAX, 1) > FORMAT_VERSION)
		fault(r, f.at[VERSION], "this release reads format version %d; upgrade srv6fwd",
		      FORMAT_VERSION);

	g_autofree struct fields *policies = name_policies(r, f.at[POLICIES]);

	read_node(r, f.at[NODE]);
	read_dataplane(r, f.at[DATAPLANE]);
	read_locators(r, f.at[LOCATORS]);
	read_ports(r, f.at[PORTS]);
	read_bridges(r, f.at[BRIDGES]);
	read_neighbors(r, f.at[NEIGHBORS]);
	read_sids(r, f.at[SIDS]);
	read_policies(r, policies);
	read_routes(r, f.at[ROUTES]);
}

struct config *config_parse(const char *path, GBytes *file, char **errors)
{
	struct reader r = {.config = config_new(path)};

	if (tree_parse(&r.tree, file, &r.faults))
		read_sections(&r);
	tree_clear(&r.tree);
	if (!r.faults.count)
		return r.config;
	*errors = faults_text(&r.faults, path);
	config_free(r.config);
	return NULL;
}

struct config *config_load(const char *path, char **errors)
{
	struct faults faults = {0};
	g_autoptr(GBytes) file = text_read(path, &faults);

	if (file)
		return config_parse(path, file, errors);
	*errors = faults_text(&faults, path);
	return NULL;
}
