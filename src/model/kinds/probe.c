#include "probe.h"

#include "csid/step.h"

#define FIRST_LOCAL_CSID 0xe000 /* by the usual division of 16-bit CSIDs into global and local */

/*
 * Clears the last CSID of a container if it is a local one. Returns whether it was the only CSID.
 */
static bool clear_local_csid(struct csid_sid *sid)
{
	u128 bits = bits_load(&sid->addr);
	unsigned at = sid->block_len;

	while (at + 32 <= 128 && bits_get(bits, at + 16, 16))
		at += 16;
	if (sid->node_len != 16 || bits_get(bits, at, 16) < FIRST_LOCAL_CSID)
		return false;
	bits_store(&sid->addr, bits & bits_prefix(at));
	return at == sid->block_len;
}

/*
 * Makes a list end at its last node, so that a probe can go on from there. A service SID would end
 * the path, so it is replaced by its node's End SID, which NEXT-CSID lets us derive (RFC 9800 5.1).
 * Returns false if that cannot be done.
 */
static bool stop_at_node(struct csid_sid *segments, size_t *count)
{
	struct csid_sid *last = &segments[*count - 1];
	bool is_service = csid_is_service(last->behavior);

	if (last->behavior != CSID_END && !is_service)
		return true;
	if (!csid_flavor_shifts(last->flavor) || (is_service && !last->function_len))
		return false;
	if (last->node_len && last->function_len && !csid_has_argument(last)) {
		*last = (struct csid_sid){last->addr, CSID_END, last->flavor,
					  .block_len = last->block_len, .node_len = last->node_len};
		bits_store(&last->addr,
			   bits_load(&last->addr) & bits_prefix(csid_prefix_len(last)));
	} else if (!last->node_len || clear_local_csid(last)) {
		return --*count;
	}
	return true;
}

enum probe_mode probe_route(const struct model *model, const struct probe_spec *probe,
			    const struct csid_addr *source, struct csid_sid *segments,
			    size_t *count)
{
	struct csid_sid last = segments[*count - 1];
	size_t given = *count;

	if (probe->has_end) {
		segments[*count - 1] = structure_of_segment(model, &probe->end, *count == 1);
	} else if (!stop_at_node(segments, count)) {
		*count = given;
		segments[given - 1] = last;
		return PROBE_ECHO;
	}
	segments[(*count)++] =
		(struct csid_sid){.addr = probe->has_reflector ? probe->reflector : *source};
	return probe->has_reflector ? PROBE_REFLECTED : PROBE_LOOP;
}

void probes_check_limits(struct commit *commit)
{
	const struct change *cause = NULL;
	size_t lists = 0;
	double rate = 0;

	FOR_EACH_CHANGE(change, commit, KIND_POLICY)
		if (change->object->spec &&
		    policy_options(change->object, VERSION_NEW)->probe.interval_ms)
			cause = change;
	if (!cause)
		return;
	FOR_EACH_OBJECT(policy, commit->model, KIND_POLICY) {
		uint32_t interval = policy_options(policy, VERSION_NEW)->probe.interval_ms;
		size_t count =
			interval ? SPEC_COUNT(((const struct policy_spec *)policy->spec)->lists)
				 : 0;

		lists += count;
		rate += interval ? 1e3 * (double)count / interval : 0;
		yield_step(commit->model->yield);
	}
	if (lists > MAX_PROBED_LISTS)
		diag_add(commit->errors, cause->cause,
			 "more than the limit of %u probed segment lists", MAX_PROBED_LISTS);
	else if (rate > MAX_PROBE_RATE + 0.5)
		diag_add(commit->errors, cause->cause,
			 "%.0f probes a second are more than the limit of %u; raise interval-ms",
			 rate, MAX_PROBE_RATE);
}
