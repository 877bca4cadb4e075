/* A list is compressed again, and so walked again, whenever the structure of a segment changes. */
#include "policy.h"

#include "hmac_key.h"
#include "model/change_error.h"
#include "probe.h"
#include "settings.h"

#define MAX_NAMED_SEGMENTS 8

const char *const headend_names[HEADEND_COUNT] = {
	"H.Encaps", "H.Encaps.Red", "H.Encaps.L2", "H.Encaps.L2.Red", "H.Insert", "H.Insert.Red"};

const struct policy_options *policy_options(const struct object *policy, enum version version)
{
	static const struct policy_options none;

	return policy->kind == KIND_POLICY
		       ? &((const struct named_policy_spec *)spec_in(policy, version))->options
		       : &none;
}

struct walk {
	struct structure_knowledge knowledge;
	struct change *change;
	unsigned steps;
};

static void depend_on(struct change *change, const struct csid_addr *address)
{
	change_add_to_rib(change, &change->commit->model->segments,
			  (struct ip_prefix){ip_from(IP6, address), 128}, RANK_DEPENDENCY, NULL);
}

/* A csid_resolver. It ignores the segments of other policies, so no policy depends on another. */
static bool resolve(void *context, const struct csid_packet *packet, struct csid_sid *sid)
{
	struct walk *walk = context;

	if (walk->steps++ < CSID_MAX_SEGMENTS)
		depend_on(walk->change, &packet->destination);
	yield_step(walk->change->commit->model->yield);
	return structure_resolve(&walk->knowledge, packet, sid);
}

/* Fills in the structure of each segment. Returns false if one has an error. */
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
			change_error(change, given, "segment %s: %s", ip6_text(&segment->addr).text,
				     problem);
		is_sound = is_sound && !problem && !given->has_error;
		depend_on(change, &segment->addr);
		if (is_sound && structure_is_worth_knowing(segment))
			change_add_to_rib(change, &model->structures, ip_sid_prefix(segment),
					  RANK_STRUCTURE, segment);
		segment++;
		yield_step(model->yield);
	}
	return is_sound;
}

static bool compress(struct change *change, const struct csid_sid *segments, size_t count,
		     struct csid_list *compressed, struct csid_error *error)
{
	struct walk walk = {{change->commit->model, RANK_OWN_STRUCTURE, segments, count}, change};

	return structure_compress(segments, count, resolve, &walk, compressed, NULL, error);
}

static void check_length(struct change *change, const struct list_spec *list, size_t entries)
{
	const struct policy_spec *policy = change->object->spec;
	unsigned most = policy_options(change->object, VERSION_NEW)->hmac_key
				? HMAC_MAX_ENTRIES
				: CSID_SRH_MAX_ENTRIES;

	if (entries - headend_is_reduced(policy->headend) > most)
		change_error(change, &list->segments,
			     "the list needs %zu entries and an SRH holds %u; shorten it", entries,
			     most);
}

static void keep(struct change *change, const struct csid_list *compressed,
		 struct compressed_list *out)
{
	size_t size = compressed->count * sizeof(*out->entries);

	if (!(out->entries = change_alloc(change, size)))
		return;
	memcpy(out->entries, compressed->entries, size);
	out->entry_count = compressed->count;
	out->ultimate = compressed->ultimate;
}

static void derive_probe(struct change *change, const struct list_spec *list,
			 const struct csid_sid *segments, struct compressed_list *out)
{
	const struct probe_spec *probe = &policy_options(change->object, VERSION_NEW)->probe;
	const struct model *model = change->commit->model;
	size_t count = SPEC_COUNT(list->segments);
	struct csid_sid way[CSID_MAX_SEGMENTS + 1];
	struct csid_list compressed;
	struct csid_error error = {.message = "the last segment is no End SID that can be told"};

	if (probe->has_end)
		depend_on(change, &probe->end.sid.addr);
	out->probe_mode =
		probe_route(model, probe, (const void *)node_settings(model)->source.bytes,
			    memcpy(way, segments, count * sizeof(*way)), &count);
	if (out->probe_mode == PROBE_ECHO || !compress(change, way, count, &compressed, &error)) {
		out->probe_mode = PROBE_ECHO;
		if (probe->has_end || probe->has_reflector ||
		    !compress(change, segments, SPEC_COUNT(list->segments), &compressed, &error)) {
			change_error(
				change, &list->segments,
				"probes cannot go on from this list (%s); name an End SID of its "
				"last "
				"node as the probe's \"end\"",
				error.message);
			return;
		}
	}
	check_length(change, list, compressed.count);
	if ((out->probe = change_alloc(change, sizeof(*out->probe))))
		keep(change, &compressed, out->probe);
}

static void derive_list(struct change *change, const struct list_spec *list,
			struct compressed_list *out)
{
	/* Stands for the packet's own destination, which an insertion puts last. */
	static const struct csid_sid destination = {{{0x20, 0x01, 0x0d, 0xb8}}};
	const struct policy_spec *policy = change->object->spec;
	struct csid_sid segments[CSID_MAX_SEGMENTS + 1];
	size_t count = SPEC_COUNT(list->segments), added = headend_inserts(policy->headend);
	struct csid_list compressed;
	struct csid_error error;

	out->weight = list->weight;
	out->preference = list->preference;
	if (!derive_segments(change, list, segments))
		return;
	segments[count] = destination;
	if (!compress(change, segments, count + added, &compressed, &error)) {
		size_t at = MIN(error.segment, count - 1);

		change_error(change, &SPEC_ITEMS(list->segments)[at], "%s%s%ssegment %s: %s",
			     policy->name.at ? "policy " : "", spec_text(&policy->name) ?: "",
			     policy->name.at ? ", " : "", ip6_text(&segments[at].addr).text,
			     error.message);
		return;
	}

	struct ip_addr first = ip_from(IP6, &compressed.entries[0]);

	check_length(change, list, compressed.count);
	if (!ip_is_routable(&first))
		change_error(change, &list->segments,
			     "%s cannot be the first segment; use a routable unicast address",
			     ip_text(&first).text);
	compressed.count -= added;
	keep(change, &compressed, out);
	if (policy_options(change->object, VERSION_NEW)->probe.interval_ms &&
	    !change->commit->lacks_source && !change->has_error)
		derive_probe(change, list, segments, out);
}

/* A change of `when-down` changes the FIB entries of the routes that use the policy. */
static void touch_groups(struct change *change)
{
	const struct use *use;

	if (change->old_spec && policy_options(change->object, VERSION_OLD)->when_down !=
					policy_options(change->object, VERSION_NEW)->when_down)
		FOR_EACH(users, change->object->users, USE_TYPES)
			LIST_FOREACH(use, users, peers)
				if (use->user->kind == KIND_NEXTHOP_GROUP)
					change_touch(change->commit, use->user, change->cause);
}

/* Names an inline policy by its segments. A hash is added if those alone might not be unique. */
static const char *make_name(struct change *change, const struct policy_spec *policy)
{
	char name[(MAX_NAMED_SEGMENTS + 1) * sizeof(struct addr_text)], *end = name;
	const struct list_spec *list = SPEC_ITEMS(policy->lists);
	size_t count = SPEC_COUNT(policy->lists) ? SPEC_COUNT(list->segments) : 0;
	bool tells_all = policy->headend == HEADEND_ENCAPS_RED && SPEC_COUNT(policy->lists) == 1 &&
			 !policy->has_source && list->weight == 1 && count <= MAX_NAMED_SEGMENTS;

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
		change_use(change, node, USE_VALUE);
	if ((!node || !node->value || !((const struct node_spec *)node->value)->has_source) &&
	    !policy->has_source && (!commit->lacks_source || commit->errors->keeps_all)) {
		commit->lacks_source = true;
		change_error(change, NULL,
			     "policies need a source address; add \"node: {source: ADDRESS}\"");
	}
	touch_groups(change);
	value->hmac_key =
		hmac_key_use(change, &policy_options(change->object, VERSION_NEW)->hmac_key);
	value->name = spec_text(&policy->name) ?: make_name(change, policy);
	value->lists = change_alloc(change, SPEC_COUNT(policy->lists) * sizeof(*value->lists));
	if (value->lists)
		SPEC_EACH(list, policy->lists)
			derive_list(change, list, &value->lists[value->list_count++]);
}

/* Checks the limits on probes. It does so once in a commit, at the last changed policy. */
static void check(struct change *change)
{
	if (!STAILQ_NEXT(change, done))
		probes_check_limits(change->commit);
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct policy_value *value = value_in(object, version);
	const struct policy_options *options = policy_options(object, version);
	const struct probe_spec *probe = &options->probe;

	g_string_append(
		out,
		headend_names[((const struct policy_spec *)spec_in(object, version))->headend]);
	if (options->hmac_key)
		g_string_append_printf(out, ", hmac-key %u", options->hmac_key);
	if (options->sets_dscp)
		g_string_append_printf(out, ", dscp %u", options->dscp);
	if (options->when_down)
		g_string_append(out, options->when_down == WHEN_DOWN_DROP ? ", drops when down"
									  : ", routes when down");
	if (probe->interval_ms)
		g_string_append_printf(out, ", probes %u ms x %u, hold %u ms", probe->interval_ms,
				       probe->misses, probe->hold_ms);
	if (probe->has_end)
		g_string_append_printf(out, " by %s", ip6_text(&probe->end.sid.addr).text);
	if (probe->has_reflector)
		g_string_append_printf(out, " to %s", ip6_text(&probe->reflector).text);
	FOR_EACH(list, value->lists, value->list_count) {
		if (options->has_candidates)
			g_string_append_printf(out, ", preference %u", list->preference);
		g_string_append_printf(out, ", weight %u:", list->weight);
		FOR_EACH(entry, list->entries, list->entry_count)
			g_string_append_printf(out, " %s", ip6_text(entry).text);
	}
}

const struct kind_ops policy_kind = {KIND_POLICY,
				     .noun = "policy",
				     .plural = "policies",
				     .limit = MAX_POLICIES,
				     .value_size = sizeof(struct policy_value),
				     .is_named = true,
				     .derive = derive,
				     .check = check,
				     .describe = describe};

const struct kind_ops inline_policy_kind = {KIND_INLINE_POLICY,
					    .noun = "segments",
					    .plural = "different lists of segments in routes",
					    .limit = MAX_INLINE_LISTS,
					    .value_size = sizeof(struct policy_value),
					    .is_shared = true,
					    .derive = derive};
