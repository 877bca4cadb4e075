#include "settings.h"

#include "model/change_error.h"
#include "overlay.h"
#include "vrf.h"

/*
 * Routes the addresses that `source-entropy` makes to this node, so that ICMP errors come back. The
 * address whose low bits are all zero is left out, since it is often the node's SID. So there is a
 * prefix for each position that the highest set bit can have.
 */
static void add_entropy_routes(struct change *change, const struct node_spec *node)
{
	u128 base = bits_load(node->source.bytes) & bits_prefix(128 - node->source_entropy);

	for (unsigned bit = 0; bit < node->source_entropy; bit++) {
		struct ip_prefix prefix = {.addr.family = IP6, .len = 128 - bit};

		bits_store(prefix.addr.bytes, base | (u128)1 << bit);
		change_add_to_rib(change, vrf_routes(change->commit->model->default_vrf, IP6),
				  prefix, RANK_ENTROPY_SOURCE, NULL);
	}
}

static void derive_node(struct change *change, const void *spec, void *value)
{
	const struct object *overlay =
		TAILQ_FIRST(&change->commit->model->kinds[KIND_SOURCE_OVERLAY].order);
	struct node_spec *node = memcpy(value, spec, sizeof(*node));

	bool is_local = node->has_source;

	node->name = (struct spec_text){0};
	if (!node->has_source && overlay && overlay->spec) {
		const struct source_overlay_spec *kernels = overlay->spec;

		node->source = kernels->source;
		node->has_source = true;
		is_local = kernels->is_tunsrc;
	}
	if (is_local && node->source.family == IP6)
		change_add_to_rib(change, vrf_routes(change->commit->model->default_vrf, IP6),
				  ip_host(&node->source), RANK_LOCAL, NULL);
	if (node->has_source && node->source.family == IP6)
		add_entropy_routes(change, node);
}

static void describe_node(GString *out, const struct object *object, enum version version)
{
	const struct node_spec *node = spec_in(object, version);

	g_string_append_printf(
		out,
		"name %s, source %s, hop-limit %u, icmp-rate %u, neighbor-lifetime %u, "
		"neighbor-limit %u, path-mtu-lifetime %u%s",
		spec_text(&node->name) ?: "-", ip_text(&node->source).text, node->hop_limit,
		node->icmp_rate, node->neighbor_lifetime, node->neighbor_limit,
		node->path_mtu_lifetime, node->stamp_reflector ? ", stamp-reflector" : "");
	if (node->source_entropy)
		g_string_append_printf(out, ", source-entropy %u", node->source_entropy);
}

const struct kind_ops node_kind = {KIND_NODE,
				   .noun = "node",
				   .limit = 1,
				   .key_of = key_of_only,
				   .value_size = sizeof(struct node_spec),
				   .derive = derive_node,
				   .describe = describe_node};

static bool same_words(const struct dataplane_spec *a, const struct dataplane_spec *b)
{
	bool same = SPEC_COUNT(a->eal) == SPEC_COUNT(b->eal);

	for (size_t i = 0; same && i < SPEC_COUNT(a->eal); i++)
		same = !g_strcmp0(spec_text(&SPEC_ITEMS(a->eal)[i]),
				  spec_text(&SPEC_ITEMS(b->eal)[i]));
	return same;
}

static void check_dataplane(struct change *change)
{
	const struct dataplane_spec *old = change->old_spec, *fresh = change->object->spec;

	if (!old || !fresh)
		return;

	const struct {
		const char *key;
		bool same;
	} settings[] = {
		{"control-cpu", old->control_cpu == fresh->control_cpu},
		{"workers", SPEC_COUNT(old->workers) == SPEC_COUNT(fresh->workers) &&
				    !memcmp(SPEC_ITEMS(old->workers), SPEC_ITEMS(fresh->workers),
					    SPEC_COUNT(old->workers) * sizeof(uint32_t))},
		{"socket", !g_strcmp0(spec_text(&old->socket), spec_text(&fresh->socket))},
		{"state-file",
		 !g_strcmp0(spec_text(&old->state_file), spec_text(&fresh->state_file))},
		{"metrics", ip_equal(&old->metrics_address, &fresh->metrics_address) &&
				    old->metrics_port == fresh->metrics_port},
		{"eal", same_words(old, fresh)},
		{"idle", old->idle == fresh->idle},
		{"spread", old->spread == fresh->spread},
		{"mbufs", old->mbufs == fresh->mbufs},
	};

	FOR_EACH(setting, settings, G_N_ELEMENTS(settings))
		if (!setting->same)
			change_error(change, NULL, "changing dataplane.%s needs a restart",
				     setting->key);
}

const struct kind_ops dataplane_kind = {KIND_DATAPLANE, .noun = "dataplane", .limit = 1,
					.key_of = key_of_only, .check = check_dataplane};

static void check_kernel(struct change *change)
{
	const struct kernel_spec *old = change->old_spec, *fresh = change->object->spec;

	if (old && fresh && old->follow != fresh->follow)
		change_error(change, NULL, "changing kernel.follow needs a restart");
}

static void describe_kernel(GString *out, const struct object *object, enum version version)
{
	g_string_append_printf(out, "distance %u",
			       ((const struct kernel_spec *)spec_in(object, version))->distance);
}

const struct kind_ops kernel_kind = {
	KIND_KERNEL,           .noun = "kernel",      .limit = 1,
	.key_of = key_of_only, .check = check_kernel, .describe = describe_kernel};
