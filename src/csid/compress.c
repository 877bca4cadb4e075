/* Compression at the source node (RFC 9800 6): plan, write the entries, and walk the result. */
#include <stdlib.h>

#include "plan.h"

struct job {
	struct plan_unit *units;
	size_t count;
	struct csid_list *list;
	struct csid_place *places;
};

static bool refuse(struct csid_error *error, size_t segment, const char *message)
{
	*error = (struct csid_error){segment, message};
	return false;
}

static bool is_compressible(const struct csid_sid *sid)
{
	if (csid_validate(sid) || !sid->block_len || sid->node_len + sid->function_len == 0)
		return false;

	struct csid_layout layout;

	csid_layout_init(&layout, sid);
	if (bits_get(bits_load(&sid->addr), layout.index_at, layout.index_len))
		return false;
	/* Like an index, an argument on a CSID flavor marks a container packed by hand. */
	return sid->flavor == CSID_PLAIN || csid_is_service(sid->behavior) ||
	       !csid_has_argument(sid);
}

static struct plan_unit *add_unit(struct job *job, const struct csid_sid *sid, size_t segment)
{
	struct plan_unit *unit = &job->units[job->count++];

	*unit = (struct plan_unit){.addr = bits_load(&sid->addr),
				   .sid = *sid,
				   .segment = segment,
				   .as_written = !is_compressible(sid)};
	if (unit->as_written)
		unit->sid = (struct csid_sid){.addr = sid->addr};
	csid_layout_init(&unit->layout, &unit->sid);
	return unit;
}

/* RFC 9800 6.4: the node's End CSID, then the function as a CSID local to that node. */
static void split_last_unit(struct job *job)
{
	struct plan_unit whole = job->units[--job->count];
	struct csid_sid node = whole.sid, function = whole.sid;
	unsigned block_len = whole.sid.block_len;

	node.behavior = CSID_END;
	node.pops = 0;
	node.function_len = 0;
	bits_store(&node.addr, whole.addr & bits_prefix(block_len + 16));
	add_unit(job, &node, whole.segment);
	function.node_len = 0;
	bits_store(&function.addr, (whole.addr & bits_prefix(block_len)) |
					   (whole.addr << 16 & ~bits_prefix(block_len)));
	add_unit(job, &function, whole.segment);
}

static void note_place(struct job *job, const struct plan_unit *unit, size_t entry, size_t offset,
		       unsigned length)
{
	if (!job->places)
		return;

	struct csid_place *place = &job->places[unit->segment];

	place->part[place->parts].entry = entry;
	place->part[place->parts].offset = offset;
	place->part[place->parts++].length = length;
}

static void write_head(struct job *job, const struct plan_unit *first, const struct plan_unit *last)
{
	u128 container = first->addr;
	unsigned at = first->sid.block_len;

	for (const struct plan_unit *unit = first; unit <= last; unit++) {
		unsigned bits = csid_plan_head_bits(unit);

		container |= bits_right(bits_left(unit->addr, unit->sid.block_len), at);
		note_place(job, unit, job->list->count, at, bits);
		at += bits;
	}
	bits_store(&job->list->entries[job->list->count++], container);
}

/* Positions count up from the start of the sequence's last entry, as they lie in an SRH. */
static void write_packed(struct job *job, const struct plan_unit *head, size_t csids,
			 bool ends_list)
{
	size_t length = head->layout.csid_len, group = head->layout.group, positions = 128 / length;
	size_t containers = csid_plan_containers(head, csids, ends_list);
	size_t start = containers * positions;

	job->list->count += containers;
	for (size_t i = 0; i < csids; i++) {
		const struct plan_unit *unit = &head[i + 1];

		if (i % group == 0)
			start = start > group ? start - group : 0;

		size_t position = start + i % group, offset = position % positions * length;
		size_t entry = job->list->count - 1 - position / positions;
		u128 container = bits_load(&job->list->entries[entry]);
		u128 fe2 = bits_get(unit->addr, unit->sid.block_len + length, CSID_FE2_LEN);

		container = bits_put(container, offset, length,
				     bits_get(unit->addr, unit->sid.block_len, length));
		if (fe2)
			container = bits_put(container, offset - CSID_FE2_LEN, CSID_FE2_LEN, fe2);
		bits_store(&job->list->entries[entry], container);
		note_place(job, unit, entry, offset, length);
	}
}

static void write_entries(struct job *job)
{
	memset(job->list, 0, sizeof(*job->list));
	for (size_t first = 0; first < job->count; first = job->units[first].last + 1) {
		const struct plan_unit *unit = &job->units[first];

		write_head(job, unit, &job->units[unit->head_last]);
		if (unit->last > unit->head_last)
			write_packed(job, &job->units[unit->head_last],
				     unit->last - unit->head_last, unit->last == job->count - 1);
	}
}

static bool is_active(const struct plan_unit *unit, const struct csid_packet *packet)
{
	struct csid_packet alone = {.destination = unit->sid.addr};

	return bits_shared(bits_load(&packet->destination), unit->addr) >=
		       csid_prefix_len(&unit->sid) &&
	       (unit->sid.behavior != CSID_END_DT2M ||
		csid_arg_fe2(&unit->sid, packet) == csid_arg_fe2(&unit->sid, &alone));
}

/*
 * Checks the list by walking it. It uses a reduced SRH, which lacks an entry and so is the harder
 * case.
 */
static bool walk_units(const struct job *job, struct csid_error *error)
{
	struct csid_srh_buffer srh;
	struct csid_packet packet;

	csid_start(job->list, /*reduced=*/true, &srh, &packet);
	for (size_t i = 0; i < job->count; i++) {
		const struct plan_unit *unit = &job->units[i];
		enum csid_outcome outcome =
			is_active(unit, &packet) ? csid_step(&unit->sid, &packet) : CSID_BAD_SRH;

		if (i == job->count - 1 ? outcome != CSID_ARRIVED : outcome > CSID_FORWARD_POP)
			return refuse(error, unit->segment,
				      "the endpoints would not follow the compressed list past "
				      "this segment (RFC 9800 6.2)");
	}
	job->list->ultimate = packet.destination;
	return true;
}

/* RFC 9800 6.3 rule 2: whether the SRH would go before a last container of several segments. */
static bool pops_early(const struct job *job)
{
	size_t first = 0;

	while (job->units[first].last + 1 < job->count)
		first = job->units[first].last + 1;
	return first > 0 && job->units[first - 1].layout.psp &&
	       job->units[first].head_last == job->count - 1 && first < job->count - 1;
}

static uint32_t plan(struct job *job, unsigned options)
{
	csid_plan(job->units, job->count, /*lone_last=*/false);
	if (options & CSID_KEEP_PSP_PENULTIMATE && job->units[0].entries != PLAN_IMPOSSIBLE &&
	    pops_early(job))
		csid_plan(job->units, job->count, /*lone_last=*/true);
	return job->units[0].entries;
}

static bool plan_segments(struct job *job, const struct csid_sid *segments, size_t count,
			  unsigned options, struct csid_error *error)
{
	for (size_t i = 0; i < count; i++) {
		if (i < count - 1 && csid_is_service(segments[i].behavior))
			return refuse(
				error, i,
				"a SID that decapsulates must be the last segment (RFC 8986 4.4)");
		if (add_unit(job, &segments[i], i)->layout.two_csids && i < count - 1)
			split_last_unit(job);
	}

	uint32_t entries = plan(job, options);

	/* The last SID may also stay whole, which saves a container when it stands alone. */
	if (job->units[job->count - 1].layout.two_csids) {
		split_last_unit(job);
		if (plan(job, options) >= entries) {
			job->count -= 2;
			add_unit(job, &segments[count - 1], count - 1);
		}
		entries = plan(job, options);
	}
	if (entries == PLAN_IMPOSSIBLE) {
		size_t stuck = 0;

		while (job->units[stuck + 1].entries == PLAN_IMPOSSIBLE)
			stuck++;
		return refuse(
			error, job->units[stuck].segment,
			"this SID reads the next entry as a packed REPLACE-CSID container, so a "
			"CSID of the same block and length must follow it (RFC 9800 6.4)");
	}
	return entries <= CSID_MAX_ENTRIES ||
	       refuse(error, count - 1,
		      "the list needs more than the 127 entries that an SRH holds");
}

bool csid_compress(const struct csid_sid *segments, size_t count, unsigned options,
		   struct csid_list *list, struct csid_place *places, struct csid_error *error)
{
	if (count == 0 || count > CSID_MAX_SEGMENTS)
		return refuse(error, count ? CSID_MAX_SEGMENTS : 0,
			      "a list has 1 to 1024 segments");

	struct job job = {
		.units = calloc(2 * count + 1, sizeof(*job.units)), .list = list, .places = places};

	if (!job.units)
		return refuse(error, 0, "out of memory");

	bool done = plan_segments(&job, segments, count, options, error);

	if (done) {
		if (places)
			memset(places, 0, count * sizeof(*places));
		write_entries(&job);
		done = walk_units(&job, error);
	}
	free(job.units);
	return done;
}
