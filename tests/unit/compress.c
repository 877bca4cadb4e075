#include "../support/lists.h"
#include "unit.h"

/*
 * A letter a segment: N and R for the flavors, each in its own block; n and r for a plain End
 * there.
 */
static size_t spell(const char *letters, struct csid_sid *segments)
{
	for (size_t i = 0; letters[i]; i++) {
		bool replaces = g_ascii_toupper(letters[i]) == 'R';

		segments[i] =
			(struct csid_sid){.addr = {{0x20, 1, 0xd, 0xb8, 0, replaces ? 0xb2 : 0xb1,
						    0, i + 1, 0, replaces}},
					  .block_len = 48,
					  .node_len = 16,
					  .function_len = replaces ? 16 : 0};
		if (g_ascii_isupper(letters[i]))
			segments[i].flavor = replaces ? CSID_REPLACE : CSID_NEXT;
	}
	return strlen(letters);
}

static void assert_list(const struct csid_sid *segments, size_t count, unsigned options,
			const char *expected)
{
	g_autoptr(GString) text = g_string_new(NULL);
	struct csid_error error;
	struct csid_list list;

	assert_true(csid_compress(segments, count, options, &list, NULL, &error));
	FOR_EACH(entry, list.entries, list.count)
		g_string_append_printf(text, "%s%s", text->len ? " " : "", ip6_text(entry).text);
	assert_string_equal(text->str, expected);
}

TEST(known_answers)
{
	static const char *const cases[][2] = {
		/* RFC 9800, Figures 2 and 5 */
		{"NNNNNNNN", "2001:db8:b1:1:2:3:4:5 2001:db8:b1:6:7:8::"},
		{"RRRRRRR", "2001:db8:b2:1:1:: 5:1:4:1:3:1:2:1 ::7:1:6:1"},
		/* The three interoperability scenarios of draft 15 */
		{"RRrNNNn", "2001:db8:b2:1:1:: ::3:1:2:1 2001:db8:b1:4:5:6:7:0"},
		{"NNNNNNn", "2001:db8:b1:1:2:3:4:5 2001:db8:b1:6:7::"},
		{"RRRRRRr", "2001:db8:b2:1:1:: 5:1:4:1:3:1:2:1 ::7:1:6:1"},
		/* A full container may not come before something else, so the sequence is split. */
		{"RRRRRN", "2001:db8:b2:1:1:: ::3:1:2:1 2001:db8:b2:4:1:: ::5:1 2001:db8:b1:6::"},
	};
	struct csid_sid segments[LIST_MAX];

	for (size_t i = 0; i < G_N_ELEMENTS(cases); i++)
		assert_list(segments, spell(cases[i][0], segments), 0, cases[i][1]);
}

TEST(next_csid_is_not_reached_with_an_index)
{
	struct csid_sid segments[LIST_MAX];
	size_t count = spell("RRR", segments);

	segments[2].flavor = CSID_NEXT;
	assert_list(segments, count, 0, "2001:db8:b2:1:1:: ::2:1 2001:db8:b2:3:1::");
}

TEST(arg_fe2_follows_its_csid)
{
	struct csid_sid segments[LIST_MAX];

	spell("RRRRR", segments);
	segments[1].behavior = segments[4].behavior = CSID_END_DT2M;
	segments[1].addr.bytes[11] = segments[4].addr.bytes[11] = 0xfe;
	assert_list(segments, 2, 0, "2001:db8:b2:1:1:: ::fe:2:1");
	spell("RRRR", segments);
	assert_list(segments, 5, 0, "2001:db8:b2:1:1:: ::4:1:3:1:2:1 2001:db8:b2:5:1:fe::");
}

TEST(the_16_bit_scheme_splits_node_and_function)
{
	struct csid_sid segments[LIST_MAX];

	spell("RR", segments);
	segments[0].csid_len = segments[1].csid_len = 16;
	assert_list(segments, 2, 0, "2001:db8:b2:1:: ::1:2:1");
	assert_list(segments, 1, 0, "2001:db8:b2:1:1::");
}

TEST(psp_can_be_kept_at_the_penultimate_segment)
{
	struct csid_sid segments[LIST_MAX];

	spell("rNN", segments);
	segments[0].pops = CSID_PSP;
	assert_list(segments, 3, 0, "2001:db8:b2:1:1:: 2001:db8:b1:2:3::");
	assert_list(segments, 3, CSID_KEEP_PSP_PENULTIMATE,
		    "2001:db8:b2:1:1:: 2001:db8:b1:2:: 2001:db8:b1:3::");
}

TEST(a_lone_replace_csid_is_refused)
{
	struct csid_sid segments[LIST_MAX];
	struct csid_error error;
	struct csid_list list;

	assert_false(csid_compress(segments, spell("NNRNN", segments), 0, &list, NULL, &error));
	assert_int_equal(error.segment, 2);
	assert_non_null(strstr(error.message, "RFC 9800 6.4"));
}

TEST(random_lists_visit_their_segments)
{
	struct choices c = {.state = 9800};

	for (unsigned done = 0, tried = 0; done < 100000; tried++) {
		struct csid_sid segments[LIST_MAX];
		size_t count = list_make(&c, segments);
		bool compressed;
		const char *fault = list_check(segments, count, &compressed);

		if (fault)
			fail_msg("list %u: %s", tried, fault);
		assert_true(tried < 200000);
		done += compressed;
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(known_answers),
		cmocka_unit_test(next_csid_is_not_reached_with_an_index),
		cmocka_unit_test(arg_fe2_follows_its_csid),
		cmocka_unit_test(the_16_bit_scheme_splits_node_and_function),
		cmocka_unit_test(psp_can_be_kept_at_the_penultimate_segment),
		cmocka_unit_test(a_lone_replace_csid_is_refused),
		cmocka_unit_test(random_lists_visit_their_segments)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
