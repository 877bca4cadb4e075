#include "qos_profile.h"

#include "filter.h"

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct qos_profile_spec *profile = spec_in(object, version);

	SPEC_EACH(class, profile->classes) {
		g_string_append_printf(out, "%s%s",
				       class == SPEC_ITEMS(profile->classes) ? "" : "; ",
				       spec_text(&class->name));
		print_dscps(out, class->dscps);
		if (class->weight)
			g_string_append_printf(out, ": weight %u", class->weight);
		else
			g_string_append(out, ": priority");
	}
}

const struct kind_ops qos_profile_kind = {KIND_QOS_PROFILE,         .noun = "QoS profile",
					  .plural = "QoS profiles", .limit = MAX_QOS_PROFILES,
					  .is_named = true,         .derive = derive_nothing,
					  .describe = describe};
