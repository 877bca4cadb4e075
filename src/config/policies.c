/* The `policies` section. Each list is compressed, and so walked, as it is read. */
#include "reader.h"

static const char *const policy_keys[] = {"name", "headend", "segments", "segment-lists", NULL};
enum {
	NAME,
	HEADEND,
	SEGMENTS,
	SEGMENT_LISTS
};

struct fields *name_policies(struct reader *r, node_ref list)
{
	struct config *config = r->config;
	struct fields *fields = g_new0(struct fields, item_count(list) + 1);

	ALLOC_FOR(r, config->policies, list);
	FOR_EACH_ITEM(r, item, list) {
		struct fields *f = &fields[config->policy_count];
		struct config_policy *policy = &config->policies[config->policy_count++];

		read_fields(r, item, "a policy", policy_keys, f);
		policy->place = item->place;
		policy->name = read_new_name(r, f, NAME, &config->policy_names);
	}
	return fields;
}

static void compress_list(struct reader *r, node_ref segments, const struct config_policy *policy,
			  struct config_list *list)
{
	struct csid_list compressed;
	struct csid_error error;

	if (!config_compress(r->config, list->segments, list->segment_count, &compressed, NULL,
			     &error)) {
		fault(r, item_at(r, segments, error.segment), "policy %s, segment %s: %s",
		      policy->name, ip6_text(&list->segments[error.segment].addr).text,
		      error.message);
		return;
	}

	struct ip_addr first = ip_from(IP6, &compressed.entries[0]);

	if (compressed.count - policy->reduced > CSID_SRH_MAX_ENTRIES)
		fault(r, segments, "the list needs %zu entries and an SRH holds %d; shorten it",
		      compressed.count, CSID_SRH_MAX_ENTRIES);
	if (!ip_is_routable(&first))
		fault(r, segments, "%s cannot be the first segment; use a routable unicast address",
		      ip_text(&first).text);
	list->entry_count = compressed.count;
	list->entries = reader_alloc(r, compressed.count, sizeof(*list->entries));
	memcpy(list->entries, compressed.entries, compressed.count * sizeof(*list->entries));
	list->ultimate = compressed.ultimate;
}

static void read_list(struct reader *r, node_ref segments, uint32_t weight,
		      struct config_policy *policy)
{
	struct config_list *list = &policy->lists[policy->list_count++];
	bool sound = true;

	list->weight = weight;
	if (!segments)
		return;
	if (item_count(segments) == 0 || item_count(segments) > CSID_MAX_SEGMENTS) {
		fault(r, segments, "a list needs at least one segment, and the limit is %d",
		      CSID_MAX_SEGMENTS);
		return;
	}
	ALLOC_FOR(r, list->segments, segments);
	FOR_EACH_ITEM(r, item, segments) {
		struct csid_sid *segment = &list->segments[list->segment_count++];

		sound &= read_segment(r, item, segment == list->segments, segment);
		if (sound)
			config_remember_segment(r->config, segment);
	}
	if (sound)
		compress_list(r, segments, policy, list);
}

static void read_lists(struct reader *r, const struct fields *f, struct config_policy *policy)
{
	static const char *const keys[] = {"segments", "weight", NULL};
	node_ref lists = f->at[SEGMENT_LISTS];

	ALLOC_FOR(r, policy->lists, lists);
	if (!item_count(lists)) {
		read_list(r, required(r, f, SEGMENTS), 1, policy);
		return;
	}
	if (f->at[SEGMENTS])
		fault(r, lists, "a policy has segments or segment-lists; remove one");
	if (item_count(lists) > CONFIG_MAX_PATHS)
		fault(r, lists, "more than the limit of %u segment lists", CONFIG_MAX_PATHS);
	FOR_EACH_ITEM(r, item, lists) {
		struct fields list;

		read_fields(r, item, "a segment list", keys, &list);
		read_list(r, required(r, &list, 0), read_number(r, list.at[1], 1, UINT16_MAX, 1),
			  policy);
	}
}

/* End.B6.Encaps pushes the full SRH, whatever the policy's own headend says. */
static void check_bindings(struct reader *r)
{
	const struct config *config = r->config;

	FOR_EACH(sid, config->sids, config->sid_count) {
		if (sid->sid.behavior != CSID_END_B6_ENCAPS || sid->policy == CONFIG_NONE)
			continue;

		const struct config_policy *policy = &config->policies[sid->policy];

		FOR_EACH(list, policy->lists, policy->list_count)
			if (list->entry_count > CSID_SRH_MAX_ENTRIES)
				faults_add(
					&r->faults, sid->place,
					"policy %s fits only a reduced SRH; use End.B6.Encaps.Red",
					policy->name);
	}
}

void read_policies(struct reader *r, const struct fields *policies)
{
	static const char *const headends[] = {"H.Encaps", "H.Encaps.Red", "H.Encaps.L2",
					       "H.Encaps.L2.Red"};
	struct config *config = r->config;

	for (size_t i = 0; i < config->policy_count; i++) {
		struct config_policy *policy = &config->policies[i];
		unsigned headend = read_choice(r, policies[i].at[HEADEND], "headend", headends,
					       G_N_ELEMENTS(headends), 1);

		policy->headend = headends[headend];
		policy->reduced = headend % 2;
		read_lists(r, &policies[i], policy);
	}
	if (config->policy_count && !config->node.has_source)
		faults_add(&r->faults, config->policies[0].place,
			   "policies need a source address; add \"node: {source: ADDRESS}\"");
	check_bindings(r);
}
