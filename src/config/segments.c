/* What a configuration knows about an address that is used as a segment. */
#include "csid/step.h"
#include "reader.h"

/* Global unicast (2000::/3), the SRv6 SID block (5f00::/16) or unique local (fc00::/7). */
static bool could_be_sid(const struct csid_addr *addr)
{
	const uint8_t *b = addr->bytes;

	return b[0] >> 5 == 1 || b[0] == 0x5f || b[0] >> 1 == 0x7e;
}

static void describe_segment(const struct config *config, const struct csid_addr *address,
			     bool is_first, struct csid_sid *segment)
{
	struct ip_addr addr = ip_from(IP6, address);
	const struct config_sid *own = prefix_map_longest(&config->sid_map, &addr);

	/* Further along the path, a local CSID means whatever the node before it says. */
	if (own && memcmp(&own->sid.addr, address, sizeof(*address)) == 0 &&
	    (own->sid.node_len || is_first)) {
		*segment = own->sid;
		return;
	}
	*segment = (struct csid_sid){.addr = *address};
	inherit_structure(config, segment, NULL, false);
}

bool read_segment(struct reader *r, node_ref item, bool is_first, struct csid_sid *segment)
{
	static const char *const keys[] = {STRUCTURE_KEYS, NULL};
	struct csid_addr address;
	struct fields f;

	if (item->kind != TREE_MAP) {
		if (!read_ip6(r, item, &address))
			return false;
		describe_segment(r->config, &address, is_first, segment);
		return true;
	}
	read_fields(r, item, "a segment", keys, &f);
	if (!read_structure(r, &f, segment))
		return false;

	const char *problem = csid_validate(segment);

	if (problem)
		fault(r, item, "segment %s: %s", ip6_text(&segment->addr).text, problem);
	return !problem;
}

GArray *config_parse_segments(const struct config *config, const char *yaml, char **errors)
{
	struct reader r = {.config = (struct config *)config};
	g_autoptr(GBytes) text = g_bytes_new_static(yaml, strlen(yaml));
	g_autoptr(GArray) segments = g_array_new(false, false, sizeof(struct csid_sid));

	if (tree_parse(&r.tree, text, &r.faults))
		FOR_EACH_ITEM(&r, item, &r.tree.root) {
			struct csid_sid segment = {0};

			read_segment(&r, item, !segments->len, &segment);
			g_array_append_val(segments, segment);
		}
	tree_clear(&r.tree);
	if (!r.faults.count && !segments->len)
		faults_add(&r.faults, (struct place){0}, "there are none");
	if (!r.faults.count)
		return g_steal_pointer(&segments);
	*errors = faults_text(&r.faults, "segments");
	return NULL;
}

void config_remember_segment(struct config *config, const struct csid_sid *segment)
{
	struct ip_prefix prefix = ip_sid_prefix(segment);

	if (csid_validate(segment) || prefix_map_exact(&config->segment_map, &prefix) ||
	    (csid_has_argument(segment) && !csid_is_service(segment->behavior)))
		return;

	struct csid_sid *copy = g_memdup2(segment, sizeof(*segment));

	g_ptr_array_add(config->memory, copy);
	prefix_map_add(&config->segment_map, &prefix, copy);
}

bool config_resolve(void *context, const struct csid_packet *packet, struct csid_sid *sid)
{
	const struct config *config = context;
	struct ip_addr addr = ip_from(IP6, &packet->destination);
	const struct config_sid *own = prefix_map_longest(&config->sid_map, &addr);
	const struct csid_sid *known = prefix_map_longest(&config->segment_map, &addr);

	if (own && !(known && csid_prefix_len(known) > csid_prefix_len(&own->sid)))
		known = &own->sid;
	if (known) {
		*sid = *known;
	} else {
		*sid = (struct csid_sid){.addr = packet->destination};
		inherit_structure(config, sid, NULL, false);
		/* What follows a node's CSID may be the next node's, so take one at a time. */
		if (sid->flavor == CSID_NEXT && sid->node_len == sid->function_len)
			sid->function_len = 0;
	}
	bits_store(&sid->addr, bits_load(addr.bytes) & bits_prefix(csid_prefix_len(sid)));
	return known || sid->block_len;
}

/* Whether `next` is a REPLACE-CSID container that somebody packed to follow `sid`. */
static bool is_packed_after(const struct csid_sid *sid, const struct csid_sid *next)
{
	return csid_flavor_packs(sid->flavor) && !next->block_len && !could_be_sid(&next->addr) &&
	       (uint32_t)bits_load(&next->addr);
}

bool config_compress(const struct config *config, const struct csid_sid *segments, size_t count,
		     struct csid_list *list, struct csid_place *places, struct csid_error *error)
{
	g_autofree struct csid_sid *known = g_memdup2(segments, count * sizeof(*segments));
	bool by_hand = false;

	for (size_t i = 0; i < count; i++) {
		if (i + 1 < count && is_packed_after(&known[i], &known[i + 1])) {
			known[i] = (struct csid_sid){.addr = segments[i].addr};
			by_hand = true;
		}
		by_hand = by_hand || (known[i].flavor && csid_has_argument(&known[i]) &&
				      !csid_is_service(known[i].behavior));
	}
	if (!csid_compress(known, count, 0, list, places, error))
		return false;

	struct csid_srh_buffer srh;
	struct csid_packet packet;

	if (by_hand && csid_start(list, true, &srh, &packet) &&
	    csid_walk(&packet, config_resolve, (void *)config) == CSID_ARRIVED)
		list->ultimate = packet.destination;
	return true;
}
