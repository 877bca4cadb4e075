#include "overlay.h"

#include "vrf.h"

const struct port_overlay_spec *port_overlay_of(const struct model *model,
						const struct object *port)
{
	const struct object *overlay =
		store_find(model, KIND_PORT_OVERLAY, port->entry.key, port->entry.size);

	return overlay ? overlay->spec : NULL;
}

static void touch(struct change *change, struct object *object)
{
	if (object && object->spec)
		change_touch(change->commit, object,
			     change->item ? change->item->place : change->cause);
}

static void derive_port(struct change *change, const void *spec, void *value)
{
	(void)value;
	vrf_use(change, &((const struct port_overlay_spec *)spec)->vrf);
}

static void affect_port(struct change *change, const void *spec, const void *value)
{
	(void)value;
	touch(change, store_named(change->commit->model, KIND_PORT, spec_text(spec)));
}

const struct kind_ops port_overlay_kind = {
	KIND_PORT_OVERLAY, .noun = "interface",   .plural = "interfaces", .limit = MAX_PORTS,
	.is_named = true,  .derive = derive_port, .affect = affect_port};

static void derive_source(struct change *change, const void *spec, void *value)
{
	(void)change;
	(void)spec;
	(void)value;
}

static void affect_source(struct change *change, const void *spec, const void *value)
{
	(void)spec;
	(void)value;
	touch(change, TAILQ_FIRST(&change->commit->model->kinds[KIND_NODE].order));
}

const struct kind_ops source_overlay_kind = {
	KIND_SOURCE_OVERLAY,   .noun = "tunnel source", .limit = 1,
	.key_of = key_of_only, .derive = derive_source, .affect = affect_source};
