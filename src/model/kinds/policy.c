/* Each list is compressed, and so walked, whenever what is known of its segments changes. */
#include "policy.h"

#include "model/blame.h"
#include "settings.h"

#define MAX_NAMED_SEGMENTS 8

const char *const headend_names[HEADEND_COUNT] = {"H.Encaps", "H.Encaps.Red", "H.Encaps.L2",
						  "H.Encaps.L2.Red"};

struct walk {
	struct structure_knowledge knowledge;
	struct change *change;
	unsigned steps;
};

static void depend_on(struct change *change, const struct csid_addr *address)
{
	change_offer(change, &change->commit->model->segments,
		     (struct ip_prefix){ip_from(IP6, address), 128}, RANK_MARK, NULL);
}

/* Other policies are left out, so that no policy depends on another. */
static bool resolve(void *context, const struct csid_packet *packet, struct csid_sid *sid)
{
	struct walk *walk = context;

	if (walk->steps++ < CSID_MAX_SEGMENTS)
		depend_on(walk->change, &packet->destination);
	pace_step(walk->change->commit->model->pace);
	return structure_resolve(&walk->knowledge, packet, sid);
}

/* Returns false if one is faulty. */
static bool derive_segments(struct change *change, const struct list_spec *list,
			    struct csid_sid *segments)
{
	struct model *model = change->commit->model;
	struct csid_sid *segment = segments;
	bool is_sound = SPEC_COUNT(list->segments);

	SPEC_EACH(given, list->segments) {
		*segment = structure_of_segment(model, given, segment == segments);

		const char *problem = structure_problem(given, segment);

		if (problem)
			blame(change, given, "segment %s: %s", ip6_text(&segment->addr).text,
			      problem);
		is_sound = is_sound && !problem && !given->is_faulty;
		depend_on(change, &segment->addr);
		if (is_sound && structure_is_worth_knowing(segment))
			change_offer(change, &model->structures, ip_sid_prefix(segment),
				     RANK_STRUCTURE, segment);
		segment++;
		pace_step(model->pace);
	}
	return is_sound;
}

static void derive_list(struct change *change, const struct list_spec *list,
			struct compressed_list *out)
{
	const struct policy_spec *policy = change->object->spec;
	struct csid_sid segments[CSID_MAX_SEGMENTS];
	size_t count = SPEC_COUNT(list->segments);
	struct walk walk = {{change->commit->model, RANK_OWN_STRUCTURE, segments, count}, change};
	struct csid_list compressed;
	struct csid_error error;

	out->weight = list->weight;
	if (!derive_segments(change, list, segments))
		return;
	if (!structure_compress(segments, count, resolve, &walk, &compressed, NULL, &error)) {
		blame(change, &SPEC_ITEMS(list->segments)[error.segment], "%s%s%ssegment %s: %s",
		      policy->name.at ? "policy " : "", spec_text(&policy->name) ?: "",
		      policy->name.at ? ", " : "", ip6_text(&segments[error.segment].addr).text,
		      error.message);
		return;
	}

	struct ip_addr first = ip_from(IP6, &compressed.entries[0]);
	size_t size = compressed.count * sizeof(*out->entries);

	if (compressed.count - headend_is_reduced(policy->headend) > CSID_SRH_MAX_ENTRIES)
		blame(change, &list->segments,
		      "the list needs %zu entries and an SRH holds %d; shorten it",
		      compressed.count, CSID_SRH_MAX_ENTRIES);
	if (!ip_is_routable(&first))
		blame(change, &list->segments,
		      "%s cannot be the first segment; use a routable unicast address",
		      ip_text(&first).text);
	if (!(out->entries = change_alloc(change, size)))
		return;
	memcpy(out->entries, compressed.entries, size);
	out->entry_count = compressed.count;
	out->ultimate = compressed.ultimate;
}

/* Its segments, and a hash where that leaves something out: no two get the same name. */
static const char *make_name(struct change *change, const struct policy_spec *policy)
{
	char name[(MAX_NAMED_SEGMENTS + 1) * sizeof(struct addr_text)], *end = name;
	const struct list_spec *list = SPEC_ITEMS(policy->lists);
	size_t count = SPEC_COUNT(policy->lists) ? SPEC_COUNT(list->segments) : 0;
	bool tells_all = policy->headend == HEADEND_ENCAPS_RED && SPEC_COUNT(policy->lists) == 1 &&
			 list->weight == 1 && count <= MAX_NAMED_SEGMENTS;

	*end++ = '[';
	for (size_t i = 0; i < MIN(count, MAX_NAMED_SEGMENTS); i++) {
		const struct structure_spec *segment = &SPEC_ITEMS(list->segments)[i];

		end = stpcpy(stpcpy(end, i ? ", " : ""), ip6_text(&segment->sid.addr).text);
		tells_all = tells_all && segment->is_bare;
	}
	end = stpcpy(end, "]");
	if (!tells_all)
		sprintf(end, "#%08x", hash_bytes(policy, change->object->spec_size));

	char *kept = change_alloc(change, strlen(name) + 1);

	return kept ? strcpy(kept, name) : NULL;
}

static void derive(struct change *change, const void *spec, void *out)
{
	const struct policy_spec *policy = spec;
	struct policy_value *value = out;
	struct commit *commit = change->commit;
	struct object *node = TAILQ_FIRST(&commit->model->kinds[KIND_NODE].order);

	if (node)
		change_use(change, node, true);
	if ((!node || !node->value || !((const struct node_spec *)node->value)->has_source) &&
	    !commit->lacks_source) {
		commit->lacks_source = true;
		blame(change, NULL,
		      "policies need a source address; add \"node: {source: ADDRESS}\"");
	}
	value->name = spec_text(&policy->name) ?: make_name(change, policy);
	value->lists = change_alloc(change, SPEC_COUNT(policy->lists) * sizeof(*value->lists));
	if (value->lists)
		SPEC_EACH(list, policy->lists)
			derive_list(change, list, &value->lists[value->list_count++]);
}

static void describe(GString *out, const struct object *object, enum era era)
{
	const struct policy_value *value = value_in(object, era);

	g_string_append(out,
			headend_names[((const struct policy_spec *)spec_in(object, era))->headend]);
	FOR_EACH(list, value->lists, value->list_count) {
		g_string_append_printf(out, ", weight %u:", list->weight);
		FOR_EACH(entry, list->entries, list->entry_count)
			g_string_append_printf(out, " %s", ip6_text(entry).text);
	}
}

const struct kind_ops policy_kind = {.noun = "policy",
				     .plural = "policies",
				     .limit = MAX_POLICIES,
				     .value_size = sizeof(struct policy_value),
				     .is_named = true,
				     .derive = derive,
				     .describe = describe};

const struct kind_ops inline_policy_kind = {.noun = "segments",
					    .plural = "different lists of segments in routes",
					    .limit = MAX_INLINE_LISTS,
					    .value_size = sizeof(struct policy_value),
					    .is_shared = true,
					    .derive = derive};
