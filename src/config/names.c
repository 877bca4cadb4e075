/* Defining and looking up the names of ports, VRFs, policies and bridges. */
#include "reader.h"

static guint hash_name(const void *name)
{
	guint hash = 5381;

	for (const char *at = name; *at; at++)
		hash = hash * 33 + (*at | 0x20);
	return hash;
}

static gboolean same_name(const void *a, const void *b)
{
	return g_ascii_strcasecmp(a, b) == 0;
}

void names_init(struct config_names *names)
{
	names->list = g_ptr_array_new_with_free_func(g_free);
	names->index = g_hash_table_new(hash_name, same_name);
}

void names_clear(struct config_names *names)
{
	g_hash_table_unref(names->index);
	g_ptr_array_unref(names->list);
}

void names_add(struct config_names *names, const char *name)
{
	char *copy = g_strdup(name);

	g_ptr_array_add(names->list, copy);
	if (*name)
		g_hash_table_insert(names->index, copy, GUINT_TO_POINTER(names->list->len));
}

uint32_t config_find(const struct config_names *names, const char *name)
{
	return GPOINTER_TO_UINT(g_hash_table_lookup(names->index, name)) - 1;
}

char *config_unknown(const struct config_names *names, const char *what, const char *name)
{
	g_autofree char *hint =
		faults_suggest(name, (const char *const *)names->list->pdata, names->list->len);

	return g_strdup_printf("unknown %s \"%s\"; %s", what, name, hint);
}

static const char *read_name(struct reader *r, node_ref node)
{
	const char *name = read_text(r, node);

	if (!name)
		return NULL;

	size_t length = 0;

	while (name[length] && !g_ascii_iscntrl(name[length]))
		length++;
	if (length && length <= CONFIG_MAX_NAME && !name[length])
		return name;
	fault(r, node, "\"%s\" cannot be a name; use 1 to %d printable characters", name,
	      CONFIG_MAX_NAME);
	return NULL;
}

const char *read_new_name(struct reader *r, const struct fields *fields, unsigned key,
			  struct config_names *names)
{
	const char *name = read_name(r, required(r, fields, key));

	if (name && config_find(names, name) != CONFIG_NONE) {
		fault(r, fields->at[key], "duplicate name \"%s\" for %s; rename one of the two",
		      name, fields->what);
		name = NULL;
	}
	names_add(names, name ? name : "");
	return config_name(names, names->list->len - 1);
}

uint32_t read_reference(struct reader *r, node_ref node, const struct config_names *names,
			const char *what)
{
	const char *name = read_text(r, node);
	uint32_t index = name ? config_find(names, name) : CONFIG_NONE;

	if (name && index == CONFIG_NONE)
		fault_unknown(r, node, what, (const char *const *)names->list->pdata,
			      names->list->len);
	return index;
}

uint32_t read_vrf(struct reader *r, node_ref node)
{
	struct config_names *vrfs = &r->config->vrfs;
	const char *name = read_name(r, node);

	if (!name)
		return CONFIG_DEFAULT_VRF;

	uint32_t index =
		r->vrfs_fixed ? read_reference(r, node, vrfs, "VRF") : config_find(vrfs, name);

	if (index != CONFIG_NONE)
		return index;
	if (r->vrfs_fixed)
		return CONFIG_DEFAULT_VRF;
	if (vrfs->list->len == CONFIG_MAX_VRFS) {
		fault(r, node, "more than the limit of %u VRFs", CONFIG_MAX_VRFS);
		return CONFIG_DEFAULT_VRF;
	}
	names_add(vrfs, name);
	return vrfs->list->len - 1;
}

uint32_t read_port(struct reader *r, node_ref node)
{
	return read_reference(r, node, &r->config->port_names, "port");
}

uint32_t read_policy(struct reader *r, node_ref node)
{
	return read_reference(r, node, &r->config->policy_names, "policy");
}

uint32_t read_routed_port(struct reader *r, node_ref node)
{
	uint32_t index = read_port(r, node);
	const struct config_port *port = index == CONFIG_NONE ? NULL : &r->config->ports[index];

	if (port && (port->xconnect != CONFIG_NONE || port->bridge != CONFIG_NONE))
		fault(r, node,
		      "port %s belongs to a bridge or a pseudowire; use a port that routes",
		      port->name);
	return index;
}
