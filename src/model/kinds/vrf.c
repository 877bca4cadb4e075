#include "vrf.h"

struct object *vrf_share_default(struct commit *commit)
{
	static const struct {
		struct spec_text name;
		char text[sizeof(DEFAULT_VRF)];
	} spec = {{sizeof(spec.name)}, DEFAULT_VRF};

	return change_share(commit, KIND_VRF, NULL, 0, &spec, sizeof(spec));
}

struct object *vrf_use(struct change *change, const struct spec_text *name)
{
	return change_use_named(change, KIND_VRF, name, USE_IDENTITY)
		       ?: change->commit->model->default_vrf;
}

const struct kind_ops vrf_kind = {KIND_VRF,
				  .noun = "VRF",
				  .plural = "VRFs",
				  .limit = MAX_VRFS,
				  .object_size = sizeof(struct vrf),
				  .is_shared = true,
				  .is_named = true};
