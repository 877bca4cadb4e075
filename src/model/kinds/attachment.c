#include "attachment.h"

#include "port.h"

static void key_of(const void *spec, struct key *key)
{
	key_of_name(spec_text(&((const struct attachment_spec *)spec)->port), key);
}

static void derive(struct change *change, const void *spec, void *out)
{
	const struct attachment_spec *attachment = spec;
	struct attachment_value *value = out;

	value->port = change_use_named(change, KIND_PORT, &attachment->port, USE_VALUE);
	value->bridge = change_use_named(change, KIND_BRIDGE, &attachment->bridge, USE_IDENTITY);
	value->policy = steering_use(change, &attachment->pseudowire);
	port_take_membership(change, value->port);
}

/* The port stops routing, so it and its users are derived again. */
static void affect(struct change *change, const void *spec G_GNUC_UNUSED, const void *value)
{
	struct object *port = ((const struct attachment_value *)value)->port;

	if (port)
		change_touch(change->commit, port, change->cause);
}

static void check(struct change *change)
{
	const struct attachment_spec *attachment = change->object->spec;

	if (attachment)
		port_check_membership(
			change, &attachment->port,
			((const struct attachment_value *)change->object->value)->port);
}

static void identify(GString *out, const void *spec, const void *value G_GNUC_UNUSED)
{
	g_string_append_printf(out, "of %s",
			       spec_text(&((const struct attachment_spec *)spec)->port));
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct attachment_value *value = value_in(object, version);

	if (value->bridge)
		g_string_append_printf(out, "bridge %s", object_name(value->bridge));
	else
		steering_describe(out, value->policy, version);
}

const struct kind_ops attachment_kind = {KIND_ATTACHMENT,
					 .noun = "attachment",
					 .plural = "attachments",
					 .limit = MAX_PORTS,
					 .value_size = sizeof(struct attachment_value),
					 .key_of = key_of,
					 .derive = derive,
					 .affect = affect,
					 .check = check,
					 .identify = identify,
					 .describe = describe};
