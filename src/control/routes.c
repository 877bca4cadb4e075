/* Routes that arrive while the node runs. */
#include "neighbors.h"
#include "node.h"

#define LONG_TEXT (32U << 10) /* takes about a tick to read */

struct reading {
	struct config *config;
	GBytes *yaml;
	bool adding;
	char **error;
	GArray *routes;
};

static void *parse(void *context)
{
	struct reading *reading = context;

	reading->routes = config_parse_routes(reading->config, reading->yaml, reading->adding,
					      reading->error);
	return NULL;
}

static GArray *read_routes(struct node *node, GBytes *yaml, bool adding, char **error)
{
	struct reading reading = {node->fib->config, yaml, adding, error, NULL};

	if (g_bytes_get_size(yaml) > LONG_TEXT)
		node_run_aside(node, parse, &reading);
	else
		parse(&reading);
	return reading.routes;
}

long node_change_routes(struct node *node, GBytes *yaml, bool adding, char **error)
{
	struct fib *fib = node->fib;
	g_autoptr(GArray) routes = read_routes(node, yaml, adding, error);

	if (!routes)
		return -1;
	for (size_t i = 0; i < routes->len; i++) {
		const struct config_route *route = &g_array_index(routes, struct config_route, i);
		const char *problem = fib_route_check(fib, route, !adding);

		if (problem) {
			*error = g_strdup_printf("cannot %s %s: %s", adding ? "add" : "delete",
						 ip_prefix_text(&route->prefix).text, problem);
			return -1;
		}
		node_keep_up(node);
	}
	for (size_t i = 0; i < routes->len; i++) {
		unsigned pinned = fib->pinned->len;

		fib_route_set(fib, &g_array_index(routes, struct config_route, i));
		neighbors_pin(node->neighbors, fib, pinned);
		/* A tick sees to the paths and the freed nodes, once for all changes until then. */
		node->paths_changed = true;
		node_keep_up(node);
	}
	node->route_changes += routes->len;
	return routes->len;
}
