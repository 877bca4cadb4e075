#include "flow_export.h"

const char *const flow_protocol_names[FLOW_PROTOCOLS] = {"ipfix", "sflow"};

const struct flow_export_spec *flow_export_settings(const struct model *model)
{
	static const struct flow_export_spec off;

	FOR_EACH_OBJECT(object, model, KIND_FLOW_EXPORT)
		return object->spec;
	return &off;
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct flow_export_spec *spec = spec_in(object, version);

	g_string_append_printf(out, "sample %u, active-timeout %u, inactive-timeout %u",
			       spec->sample, spec->active_timeout, spec->inactive_timeout);
	FOR_EACH(collector, spec->collectors, spec->collector_count)
		g_string_append_printf(out, ", %s to %s port %u",
				       flow_protocol_names[collector->protocol],
				       ip_text(&collector->address).text, collector->port);
}

const struct kind_ops flow_export_kind = {KIND_FLOW_EXPORT, .noun = "flow-export", .limit = 1,
					  .key_of = key_of_only, .describe = describe};
