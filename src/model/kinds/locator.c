#include "locator.h"

#include "csid/step.h"
#include "model/change_error.h"
#include "structure.h"

static void key_of(const void *spec, struct key *key)
{
	key->size = 0;
	key_append(key, spec, sizeof(struct ip_prefix));
}

/* Validates a locator's lengths by trying them on an all-ones SID, which has no zero CSID. */
static const char *validate_pattern(struct csid_sid pattern)
{
	memset(&pattern.addr, 0xff, sizeof(pattern.addr));
	if (csid_prefix_len(&pattern) == 128 && !pattern.block_len)
		return NULL;

	const char *problem = csid_validate(&pattern);

	/*
	 * A locator is accepted if its node SIDs are valid, even if SIDs with a function would not
	 * be.
	 */
	pattern.function_len = 0;
	return problem && csid_flavor_shifts(pattern.flavor) && !csid_validate(&pattern) &&
			       csid_flavor_packs(pattern.flavor)
		       ? NULL
		       : problem;
}

static void derive(struct change *change, const void *spec, void *value)
{
	const struct locator_spec *locator = spec;
	struct model *model = change->commit->model;
	const char *problem = locator->has_error ? NULL : validate_pattern(locator->pattern);

	(void)value;
	if (problem)
		change_error(change, NULL, "%s", problem);
	change_add_to_rib(change, &model->locators, locator->prefix, RANK_STRUCTURE,
			  &locator->pattern);
	change_add_to_rib(change, &model->domain, locator->prefix, RANK_DEPENDENCY, NULL);
}

static void affect(struct change *change, const void *spec, const void *value)
{
	const struct locator_spec *locator = spec;
	const struct model *model = change->commit->model;

	(void)value;
	change_touch_under(change, &model->structures, &locator->prefix);
	change_touch_under(change, &model->segments, &locator->prefix);
}

static void identify(GString *out, const void *spec, const void *value)
{
	(void)value;
	g_string_append(out, ip_prefix_text(spec).text);
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct locator_spec *locator = spec_in(object, version);

	print_lengths(g_string_append(out, csid_flavor_name(locator->pattern.flavor)),
		      &locator->pattern);
}

const struct kind_ops locator_kind = {
	KIND_LOCATOR,          .noun = "locator",    .plural = "locators",
	.limit = MAX_LOCATORS, .key_of = key_of,     .derive = derive,
	.affect = affect,      .identify = identify, .describe = describe};
