#include "../support/paths.h"
#include "datapath/common/instance.h"
#include "datapath/common/rewrite.h"
#include "fib/bridge_macs.h"
#include "traffic/offline.h"
#include "traffic/workloads/workload.h"
#include "unit.h"

TEST(every_path_gives_the_same_bytes_and_counts)
{
	struct choices c = {.state = 1};
	uint64_t sent = 0;

	for (unsigned i = 0; i < 30000; i++) {
		const char *fault = paths_check(&c, &sent);

		if (fault)
			fail_msg("burst %u: %s", i, fault);
	}
	assert_true(sent > 30000);
}

TEST(taking_a_hop_leaves_the_checksum_as_if_computed)
{
	for (unsigned id = 0; id <= UINT16_MAX; id++) {
		struct ip4_header ip = {.version_ihl = 0x45, .id = id, .ttl = 64}, expected = ip;

		expected.ttl--;
		ip4_set_checksum(&ip);
		ip4_set_checksum(&expected);
		assert_true(ip4_checksum_is_right(&ip));
		ip4_take_hop(&ip);
		assert_memory_equal(&ip, &expected, sizeof(ip));
	}
}

TEST(the_quick_checksum_loses_no_carry)
{
	static const uint16_t words[] = {0, 1, 0xfffe, 0xffff};

	for (unsigned choice = 1; choice < 1U << 20; choice++) {
		uint16_t header[10];

		for (unsigned i = 0; i < 10; i++)
			header[i] = words[choice >> 2 * i & 3];
		assert_int_equal(ip4_checksum_is_right((const void *)header),
				 checksum_of(header, sizeof(header), 0) == 0);
	}
}

static void digest_frame(void *context, unsigned device, const uint8_t *frame, uint32_t len)
{
	g_checksum_update(context, (const uint8_t *)&device, sizeof(device));
	g_checksum_update(context, frame, len);
}

/* Of all that is sent and counted. Frames in pieces take none of the burst's loops. */
static char *outcome_of(struct offline *offline, const GPtrArray *frames, const char *variant,
			uint64_t *sent)
{
	g_autoptr(GChecksum) sum = offline->context = g_checksum_new(G_CHECKSUM_MD5);
	struct fib *fib = offline->state.fib;
	struct rte_mbuf *mbufs[DATAPATH_BURST];

	offline_open(offline, variant);
	offline->dp->options.any_mac = false;
	for (size_t i = 0; i < frames->len; i++) {
		const GByteArray *frame = frames->pdata[i];

		mbufs[i % DATAPATH_BURST] = offline_mbuf(offline->pool, frame->data, frame->len,
							 variant ? UINT32_MAX : frame->len / 2 + 1);
		if ((i + 1) % DATAPATH_BURST == 0)
			offline_receive(offline, 0, mbufs, DATAPATH_BURST, 0);
	}

	struct datapath_stats stats = offline_stats(offline);

	*sent = stats.tx[1];
	g_checksum_update(sum, (const uint8_t *)&stats, sizeof(stats));
	FOR_EACH(range, fib->counter_ranges, 2) {
		struct fib_counter *counters = fib->tables.counters[0] + range->first;
		size_t size = (range->next - range->first) * sizeof(*counters);

		g_checksum_update(sum, (const uint8_t *)counters, (gssize)size);
		memset(counters, 0, size);
	}
	datapath_free(g_steal_pointer(&offline->dp));
	return g_strdup(g_checksum_get_string(sum));
}

/* Returns how many frames were sent on. */
static uint64_t assert_all_code_agrees(const struct workload *workload, const GPtrArray *frames)
{
	struct offline offline = {.pool = rte_pktmbuf_pool_create("full", 511, 0, 0,
								  RTE_MBUF_DEFAULT_BUF_SIZE,
								  SOCKET_ID_ANY),
				  .sink = digest_frame};
	char *error = NULL;
	uint64_t sent;

	assert_true(
		workload_load(workload, &(struct workload_setup){0}, 1, &offline.state, &error));

	g_autofree char *expected = outcome_of(&offline, frames, NULL, &sent);

	for (size_t k = 0; datapath_variant_at(k); k++) {
		g_autofree char *got = outcome_of(&offline, frames, datapath_variant_at(k), &sent);

		if (strcmp(got, expected) != 0)
			fail_msg("%s with %s", workload_name(workload), datapath_variant_at(k));
	}
	offline_close(&offline);
	rte_mempool_free(offline.pool);
	return sent;
}

TEST(full_bursts_in_large_tables_give_the_same_too)
{
	for (size_t i = 0; workload_at(i); i++) {
		g_autoptr(GPtrArray) frames = workload_frames(workload_at(i), WORKLOAD_IMIX, 2048);
		size_t copies = strcmp(workload_name(workload_at(i)), "evpn-flood") == 0 ? 4 : 1;

		assert_int_equal(assert_all_code_agrees(workload_at(i), frames),
				 copies * frames->len);
	}
}

/*
 * Every value in each byte of the headers. An IPv4 header at `ip4_at` also comes with its checksum
 * put right.
 */
static GPtrArray *damaged_copies(const GByteArray *frame, unsigned header_bytes, unsigned ip4_at)
{
	GPtrArray *frames = g_ptr_array_new_with_free_func((GDestroyNotify)g_byte_array_unref);

	for (unsigned mends = 0; mends <= (ip4_at != 0); mends++)
		for (unsigned value = 0; value < 256; value++)
			for (unsigned at = 0; at < header_bytes; at++) {
				GByteArray *copy = g_byte_array_append(g_byte_array_new(),
								       frame->data, frame->len);
				struct ip4_header *ip = (struct ip4_header *)(copy->data + ip4_at);

				copy->data[at] = value;
				if (mends && ip4_at + ip4_header_size(ip) <= copy->len)
					ip4_set_checksum(ip);
				g_ptr_array_add(frames, copy);
			}
	return frames;
}

TEST(full_bursts_of_damaged_frames_give_the_same_too)
{
	static const struct damage {
		const char *workload;
		unsigned header_bytes;
		unsigned ip4_at;
	} damages[] = {{"un", 54}, {"un-vlan", 58}, {"encap", 34, 14}, {"decap", 74, 54}};
	char *error = NULL;

	FOR_EACH(damage, damages, G_N_ELEMENTS(damages)) {
		const struct workload *workload = workload_find(damage->workload, &error);
		g_autoptr(GPtrArray) whole = workload_frames(workload, WORKLOAD_OWN_SIZE, 0);
		g_autoptr(GPtrArray) frames =
			damaged_copies(whole->pdata[0], damage->header_bytes, damage->ip4_at);

		assert_in_range(assert_all_code_agrees(workload, frames), frames->len / 5,
				frames->len * 9 / 10);
	}
}

static unsigned take_three(void *context G_GNUC_UNUSED, unsigned device G_GNUC_UNUSED,
			   struct rte_mbuf **mbufs, unsigned count)
{
	rte_pktmbuf_free_bulk(mbufs, MIN(count, 3));
	return MIN(count, 3);
}

/* Forwards ten frames with a pool of ten, to a device that takes three. */
static struct datapath_stats starve(const char *name)
{
	char *error = NULL;
	const struct workload *workload = workload_find(name, &error);
	g_autoptr(GPtrArray) frames = workload_frames(workload, WORKLOAD_OWN_SIZE, 0);
	struct rte_mempool *pool =
		rte_pktmbuf_pool_create(name, 10, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
	struct offline offline = {
		.dp = datapath_new(&(struct datapath_options){.pool = pool, .send = take_three})};
	struct rte_mbuf *mbufs[10];

	assert_true(
		workload_load(workload, &(struct workload_setup){0}, 1, &offline.state, &error));
	for (unsigned i = 0; i < 10; i++) {
		const GByteArray *frame = frames->pdata[i];
		const struct vlan_ether_hdr *header = (const void *)frame->data;

		if (mac_is_group(&header->ether.dst))
			bridge_learn(offline.state.fib,
				     fib_interface_at(&offline.state.fib->tables, 0,
						      be16toh(header->tag)),
				     &header->ether.src, 0);
		mbufs[i] = offline_mbuf(pool, frame->data, frame->len, UINT32_MAX);
	}
	offline_receive(&offline, 0, mbufs, 10, 0);
	assert_int_equal(rte_mempool_in_use_count(pool), 0);

	struct datapath_stats stats = offline_stats(&offline);

	offline_close(&offline);
	rte_mempool_free(pool);
	return stats;
}

TEST(a_full_transmit_queue_is_counted)
{
	struct datapath_stats stats = starve("un");

	assert_int_equal(stats.tx[1], 3);
	assert_int_equal(stats.drops[DROP_TX_FULL], 7);
}

/* Each frame has four copies, and only the last, which takes over its mbuf, needs no other. */
TEST(an_empty_pool_is_counted)
{
	struct datapath_stats stats = starve("evpn-flood");

	assert_int_equal(stats.originated, 40);
	assert_int_equal(stats.drops[DROP_NO_BUFFER], 30);
	assert_int_equal(stats.tx[1] + stats.drops[DROP_TX_FULL], 10);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_path_gives_the_same_bytes_and_counts),
		cmocka_unit_test(full_bursts_in_large_tables_give_the_same_too),
		cmocka_unit_test(full_bursts_of_damaged_frames_give_the_same_too),
		cmocka_unit_test(taking_a_hop_leaves_the_checksum_as_if_computed),
		cmocka_unit_test(the_quick_checksum_loses_no_carry),
		cmocka_unit_test(a_full_transmit_queue_is_counted),
		cmocka_unit_test(an_empty_pool_is_counted)};

	paths_start();
	atexit(paths_stop);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
