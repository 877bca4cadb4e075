/* csid_step() against the pseudocode, carried out a bit at a time. */
#include "unit.h"

struct reference {
	struct csid_sid sid;
	uint8_t da[16];
	struct csid_srh_buffer srh;
	bool has_srh;
	unsigned b, nf, m; /* block, CSID and target block lengths */
	unsigned index_at, index_len, group;
};

static unsigned get(const void *bytes, unsigned start, unsigned length)
{
	unsigned value = 0;

	for (unsigned i = start; i < start + length; i++)
		value = value << 1 | (((const uint8_t *)bytes)[i / 8] >> (7 - i % 8) & 1);
	return value;
}

static void put(void *bytes, unsigned start, unsigned length, unsigned value)
{
	for (unsigned i = start + length; i-- > start; value >>= 1) {
		uint8_t *byte = (uint8_t *)bytes + i / 8;

		*byte = (*byte & ~(0x80 >> i % 8)) | (value & 1) << (7 - i % 8);
	}
}

/* Returns whether a set bit fell off the end. */
static bool copy(void *to, unsigned at, const void *from, unsigned start, unsigned length)
{
	bool lost = false;

	for (unsigned i = 0; i < length; i++)
		if (at + i < 128)
			put(to, at + i, 1, get(from, start + i, 1));
		else
			lost |= get(from, start + i, 1);
	return lost;
}

static bool any(const void *bytes, unsigned start, unsigned length)
{
	return copy(NULL, 128, bytes, start, length);
}

static bool is_old(const struct reference *x)
{
	return x->sid.flavor >= CSID_REPLACE_01;
}

static enum csid_outcome shift(struct reference *x)
{
	uint8_t a[16] = {0};
	unsigned end = is_old(x) ? x->index_at : 128;

	copy(a, 0, x->sid.target_len ? x->sid.target_block.bytes : x->da, 0, x->m);
	if (copy(a, x->m, x->da, x->b + x->nf, end - x->b - x->nf) ||
	    copy(a, x->m + end - x->b, x->da, end, 128 - end))
		return CSID_NO_ROOM;
	memcpy(x->da, a, 16);
	return CSID_FORWARD;
}

static enum csid_outcome next_entry(struct reference *x)
{
	memcpy(x->da, &x->srh.segment_list[--x->srh.header.segments_left], 16);
	return x->sid.pops && !x->srh.header.segments_left ? CSID_FORWARD_POP : CSID_FORWARD;
}

static bool is_last(const struct reference *x, unsigned index)
{
	return !x->srh.header.segments_left &&
	       (!index || !any(x->srh.segment_list,
			       (index > x->group ? index - x->group : 0) * x->nf, x->nf));
}

static enum csid_outcome replace(struct reference *x, unsigned index)
{
	struct csid_srh *srh = &x->srh.header;
	unsigned k = 128 / x->nf, count = x->group, index_at = x->index_at;

	if (index >= count) {
		index -= count;
	} else if (srh->segments_left) {
		srh->segments_left--;
		index = (index + k - count) % k;
	} else {
		count = index;
		index = 0;
	}
	if (x->sid.target_len) {
		memcpy(x->da, &x->sid.target_block, 16);
		index_at = is_old(x) ? x->m + x->group * x->nf : index_at;
	}
	copy(x->da, x->m, (uint8_t[16]){0}, 0, x->group * x->nf);
	copy(x->da, x->m, &x->srh.segment_list[srh->segments_left], index * x->nf, count * x->nf);
	put(x->da, index_at, x->index_len, index);
	return x->sid.pops && is_last(x, index) ? CSID_FORWARD_POP : CSID_FORWARD;
}

static enum csid_outcome model_step(struct reference *x)
{
	const unsigned next_len[CSID_FLAVOR_COUNT] = {[CSID_NEXT] = 128 - x->b - x->nf,
						      [CSID_NEXT_AND_REPLACE] = x->nf,
						      [CSID_NEXT_AND_REPLACE_01] =
							      (x->group - 1) * x->nf};
	const struct csid_srh *srh = &x->srh.header;
	bool packs = x->sid.flavor >= CSID_REPLACE;
	unsigned index = packs ? get(x->da, x->index_at, x->index_len) : 0;

	if (any(x->da, x->b + x->nf, next_len[x->sid.flavor]))
		return shift(x);
	if (!x->has_srh || is_last(x, index))
		return CSID_ARRIVED;
	if (srh->last_entry > srh->hdr_ext_len / 2 - 1 ||
	    srh->segments_left > srh->last_entry + (index == 0))
		return CSID_BAD_SRH;
	if (!packs || (index && x->sid.flavor != CSID_NEXT_AND_REPLACE_01 &&
		       !any(&x->srh.segment_list[srh->segments_left], (index - 1) * x->nf, x->nf)))
		return next_entry(x);
	return replace(x, index);
}

static void make_sid(struct choices *c, enum csid_flavor flavor, struct reference *x)
{
	do {
		*x = (struct reference){.b = 1 + choose(c, 126),
					.nf = flavor < CSID_REPLACE ? 1 + choose(c, 40)
								    : 16U << choose(c, 2)};
		x->m = choose(c, 3) || !flavor ? x->b : 1 + choose(c, 110);
		x->sid = (struct csid_sid){.flavor = flavor,
					   .pops = choose(c, 2),
					   .block_len = x->b,
					   .node_len = x->nf};
		bits_store(&x->sid.addr, choose_bits(c, 128) & bits_prefix(x->b + x->nf));
		if (x->m != x->b) {
			x->sid.behavior = CSID_END_LBS;
			x->sid.target_len = x->m;
			bits_store(&x->sid.target_block, choose_bits(c, 128) & bits_prefix(x->m));
		}
	} while (csid_validate(&x->sid));
	x->index_len = x->nf == 16 ? 3 : 2;
	x->group = flavor == CSID_NEXT_AND_REPLACE_01 ? (128 - x->b - x->index_len) / x->nf : 1;
	x->index_at = is_old(x) ? x->b + x->group * x->nf : 128 - x->index_len;
}

static void make_packet(struct choices *c, struct reference *x)
{
	unsigned entries = 1 + choose(c, 3);
	u128 argument = choose(c, 2) ? 0 : choose_bits(c, 128) & bits_prefix(choose(c, 129));

	bits_store(x->da, bits_load(&x->sid.addr) | (argument & ~bits_prefix(x->b + x->nf)));
	if (x->sid.flavor >= CSID_REPLACE)
		put(x->da, x->index_at, x->index_len, choose(c, 8));
	x->has_srh = choose(c, 8);
	x->srh.header = (struct csid_srh){
		0, 2 * entries, 4, choose(c, entries + 2), entries - !!choose(c, 8), 0, {0}};
	for (unsigned i = 0; i < entries; i++)
		bits_store(&x->srh.segment_list[i],
			   bits_right(choose_bits(c, 128), 16 * choose(c, 9) * choose(c, 2)));
}

TEST(each_flavor_follows_its_pseudocode)
{
	struct choices c = {.state = 1};

	for (unsigned flavor = 0; flavor < CSID_FLAVOR_COUNT; flavor++) {
		unsigned seen[CSID_NO_ROOM + 1] = {0};

		for (unsigned i = 0; i < 50000; i++) {
			struct reference x;

			make_sid(&c, flavor, &x);
			make_packet(&c, &x);

			struct csid_srh_buffer srh = x.srh;
			struct csid_packet packet = {.srh = x.has_srh ? &srh.header : NULL};

			memcpy(&packet.destination, x.da, 16);

			enum csid_outcome outcome = csid_step(&x.sid, &packet);

			assert_int_equal(outcome, model_step(&x));
			assert_memory_equal(&packet.destination, x.da, 16);
			assert_int_equal(srh.header.segments_left, x.srh.header.segments_left);
			seen[outcome]++;
		}
		for (unsigned outcome = 0; outcome < CSID_NO_ROOM; outcome++)
			assert_true(seen[outcome] > 100);
	}
}

TEST(no_entry_is_read_past_the_header)
{
	struct csid_sid sid = {
		.addr = {{0x5f, [7] = 1}}, .flavor = CSID_REPLACE, .block_len = 32, .node_len = 32};
	g_autofree struct csid_srh *srh = g_new0(struct csid_srh, 1);
	struct csid_packet packet = {{{0x5f, [7] = 1, [15] = 3}}, srh};

	assert_int_equal(csid_step(&sid, &packet), CSID_BAD_SRH);
	assert_int_equal(csid_arg_fe2(&sid, &packet), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(each_flavor_follows_its_pseudocode),
					   cmocka_unit_test(no_entry_is_read_past_the_header)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
