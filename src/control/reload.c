/* Loading the file again. */
#include "node.h"

#define MAX_LISTED_CHANGES 1000

struct reload {
	const struct node *node;
	bool dry_run;
	char *error;
	json_t *report;
	struct fib *fib; /* NULL after an error or a dry run */
};

static void add_change(void *report, char sign, const char *what)
{
	static const char *const counts[] = {['+'] = "added", ['-'] = "removed", ['~'] = "changed"};
	json_t *count = json_object_get(report, counts[(int)sign]);
	json_t *lines = json_object_get(report, "changes");

	json_integer_set(count, json_integer_value(count) + 1);
	if (json_array_size(lines) < MAX_LISTED_CHANGES)
		json_array_append_new(lines, json_sprintf("%c %s", sign, what));
}

/* Runs aside, so it only reads the node, and nothing of it that a tick writes. */
static void *load(void *context)
{
	struct reload *reload = context;
	const struct node *node = reload->node;
	const struct config *old = node->fib->config;
	struct config *config = config_load(old->path, &reload->error);

	if (config)
		reload->error = config_needs_restart(old, config);
	if (reload->error) {
		config_free(config);
		return NULL;
	}
	reload->report = json_pack("{s:b, s:i, s:i, s:i, s:I, s:[]}", "applied", !reload->dry_run,
				   "added", 0, "removed", 0, "changed", 0, "route_changes_undone",
				   (json_int_t)node->route_changes, "changes");
	config_keep_device_order(config, old);
	config_diff(old, config, add_change, reload->report);
	if (reload->dry_run) {
		config_free(config);
		return NULL;
	}
	reload->fib = runtime_compile(node->runtime, config);

	g_autofree char *warnings = node_warnings(reload->fib);

	if (warnings)
		json_object_set_new(reload->report, "warnings", json_string(warnings));
	return NULL;
}

static void *discard(void *fib)
{
	fib_free(fib);
	return NULL;
}

static void replace_fib(struct node *node, struct fib *fib)
{
	struct fib *old = node->fib;

	node_prepare(node, fib);
	fib_macs_inherit(fib, old);
	runtime_publish(node->runtime, fib);
	fib_counters_inherit(fib, old);
	pthread_mutex_lock(&node->fib_lock);
	node->fib = fib;
	pthread_mutex_unlock(&node->fib_lock);
	node->reloads++;
	node->route_changes = 0;
	node_run_aside(node, discard, old);
}

json_t *node_reload(struct node *node, bool dry_run, char **error)
{
	struct reload reload = {.node = node, .dry_run = dry_run};

	node_run_aside(node, load, &reload);
	if (reload.fib)
		replace_fib(node, reload.fib);
	node->reloads_refused += reload.error && !dry_run;
	*error = reload.error;
	return reload.report;
}
