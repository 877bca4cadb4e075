/* Compiles the node's settings, and the salts of its ECMP hash. */
#include "object.h"

#include "model/kinds/settings.h"

#define GOLDEN 0x9e3779b97f4a7c15ULL

struct node_object {
	struct fib_object base;
	struct fib_settings *settings;
	uint64_t seed;
};

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	const struct node_spec *node = object->value;
	struct node_object *compiled = out;

	(void)old;
	if (!(compiled->settings = pool_alloc(fib->pool, sizeof(*compiled->settings))))
		return false;
	*compiled->settings = (struct fib_settings){node->source,         node->has_source,
						    node->icmp_rate,      node->neighbor_lifetime,
						    node->neighbor_limit, node->path_mtu_lifetime,
						    node->stamp_reflector};
	/* The seed differs from node to node, so that routers in a row do not split flows alike. */
	compiled->seed = hash_bytes(&node->source, sizeof(node->source));
	if (model->device_count)
		compiled->seed = compiled->seed << 32 |
				 hash_bytes(model->device_macs, sizeof(struct mac_addr));
	return true;
}

static void publish(struct fib *fib, void *fresh)
{
	const struct node_object *compiled = fresh;

	SHARED_STORE(fib->tables.settings, compiled->settings);
	for (unsigned stage = 0; stage < FIB_STAGES; stage++) {
		uint64_t salt = (compiled->seed + stage + 1) * GOLDEN;

		SHARED_STORE(fib->tables.salts[stage], (salt ^ salt >> 32) * GOLDEN | 1);
	}
}

static void destroy(struct fib *fib, void *compiled)
{
	pool_retire(fib->pool, ((struct node_object *)compiled)->settings);
}

const struct fib_object_ops node_fib_ops = {sizeof(struct node_object), .build = build,
					    .publish = publish, .destroy = destroy};
