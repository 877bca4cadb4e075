#include "steering.h"

#include "policies.h"

static const char *const keys[] = {STEERING_KEYS};
enum {
	POLICY,
	SEGMENTS,
	SEGMENT_LISTS,
	HEADEND,
	DISCARD
};

bool read_steering(struct reader *r, const struct fields *f, const char *alternative,
		   bool has_alternative, struct steering_spec *steering)
{
	bool has_segments = f->at[SEGMENTS] || f->at[SEGMENT_LISTS];

	steering->discards = read_flag(r, f->at[DISCARD]);

	unsigned ways = !!f->at[POLICY] + has_segments + steering->discards;

	if (ways > 1)
		error_at(r, f->owner,
			 "%s takes only one of \"policy\", \"segments\" and \"discard: true\"",
			 f->what);
	else if (!ways && !has_alternative)
		error_at(r, f->owner, "%s needs %s\"policy\", \"segments\" or \"discard: true\"",
			 f->what, alternative);
	if (f->at[HEADEND] && !has_segments)
		error_at(r, f->at[HEADEND], "headend goes with segments; remove it");
	spec_read_text(r, &steering->policy, f->at[POLICY]);
	if (!has_segments)
		return ways;
	read_inline_policy(r, f, f->at[HEADEND], f->at[SEGMENTS], f->at[SEGMENT_LISTS], NULL,
			   &steering->segments);
	if (headend_inserts(((const struct policy_spec *)SPEC_ITEMS(steering->segments))->headend))
		error_at(r, f->at[HEADEND],
			 "a frame has no IPv6 header to insert an SRH into; use H.Encaps.L2");
	return true;
}

void write_steering(struct printer *p, const struct steering_spec *steering)
{
	put_spec_text(p, keys[POLICY], &steering->policy);
	if (SPEC_COUNT(steering->segments))
		write_policy_lists(p, (const struct policy_spec *)SPEC_ITEMS(steering->segments));
	if (steering->discards)
		put_flag(p, keys[DISCARD], true);
}
