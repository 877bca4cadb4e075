/* The shapers and queues, on a simulated clock, with four workers that take turns. */
#include "datapath/common/checksum.h"
#include "datapath/common/ring.h"
#include "runtime/dpdk/eal.h"
#include "traffic/offline.h"
#include "unit.h"

#define WORKERS 4
#define STEP 50000ULL /* nanoseconds */
#define MS 1000000ULL
#define EF 46
#define AF31 26

static const char config[] = "ports:\n"
			     "- {name: in, mac: '02:00:00:00:00:01'}\n"
			     "- {name: out, addresses: 10.0.0.1/24, %s}\n"
			     "- {name: out.1, parent: out, vlan: 1, addresses: 10.1.0.1/24, %s}\n"
			     "- {name: out.2, parent: out, vlan: 2, addresses: 10.2.0.1/24, %s}\n"
			     "neighbors:\n"
			     "- {port: out, address: 10.0.0.2, mac: '02:00:00:00:01:02'}\n"
			     "- {port: out.1, address: 10.1.0.2, mac: '02:00:00:00:01:02'}\n"
			     "- {port: out.2, address: 10.2.0.2, mac: '02:00:00:00:01:02'}\n"
			     "qos-profiles:\n"
			     "- name: gold\n"
			     "  classes: [{name: voice, dscp: ef, priority: true}, {name: video, "
			     "dscp: af41, priority: true},\n"
			     "    {name: business, dscp: af31, weight: 4}, {name: rest}]\n";

/* A stream of frames at a constant rate, and what has become of it. */
struct stream {
	unsigned vlan; /* 0 for the device itself */
	unsigned dscp;
	double mbps;
	unsigned size; /* on the wire */
	enum ecn ecn;
	uint64_t offered;
	uint64_t sent;
	uint64_t marked;
	uint64_t last_sent_at;
	uint64_t longest_delay;
};

struct WIRE frame {
	struct ether_hdr ether;
	struct ip4_header ip;
	uint64_t time;
	struct stream *stream;
};

static struct rte_mempool *pool;
static struct {
	struct state state;
	struct scheduling scheduling;
	struct datapath *dps[WORKERS];
	uint64_t now;
	double link_mbps; /* 0 for a device that takes everything */
	double link_free_at;
	unsigned control_sent;
} node;

static void note_sent(const struct rte_mbuf *mbuf)
{
	const uint8_t *bytes = rte_pktmbuf_mtod(mbuf, uint8_t *);
	const struct frame *frame =
		(const void *)(bytes + frame_payload_at(bytes, mbuf->data_len) - ETHER_SIZE);

	if (frame->ether.type == htobe16(ETHER_ARP)) {
		node.control_sent++;
		return;
	}
	assert_true(ip4_checksum_is_right(&frame->ip));
	assert_true(frame->time >= frame->stream->last_sent_at);
	frame->stream->last_sent_at = frame->time;
	frame->stream->sent++;
	frame->stream->marked += (frame->ip.tos & ECN_MASK) == ECN_CONGESTED;
	frame->stream->longest_delay = MAX(frame->stream->longest_delay, node.now - frame->time);
}

/* The device has room for a millisecond of frames. */
static unsigned send_frames(void *context G_GNUC_UNUSED, unsigned device G_GNUC_UNUSED,
			    struct rte_mbuf **mbufs, unsigned count)
{
	unsigned sent = 0;

	for (; sent < count && node.link_free_at < (double)(node.now + MS); sent++) {
		if (node.link_mbps)
			node.link_free_at = MAX(node.link_free_at, (double)node.now) +
					    (mbufs[sent]->data_len + 24) * 8e3 / node.link_mbps;
		note_sent(mbufs[sent]);
	}
	rte_pktmbuf_free_bulk(mbufs, sent);
	return sent;
}

static struct state load(const char *device, const char *vlan1, const char *vlan2)
{
	char *yaml = g_strdup_printf(config, device, vlan1, vlan2), *error = NULL;
	struct state state;

	if (!offline_load(&state, "test", g_bytes_new_take(yaml, strlen(yaml)), WORKERS, &error))
		fail_msg("%s", error);
	return state;
}

static void start_node(const char *device, const char *vlan1, const char *vlan2, double link_mbps)
{
	memset(&node, 0, sizeof(node));
	node.state = load(device, vlan1, vlan2);
	node.scheduling = (struct scheduling){2, 2048, {0, 1}};
	node.now = NS_PER_SECOND;
	node.link_mbps = link_mbps;
	for (unsigned i = 0; i < WORKERS; i++) {
		FOR_EACH(ring, node.scheduling.rings[i], QOS_LEVELS)
			*ring = ring_new(SCHEDULING_ELEMENT, 256, 0);
		node.dps[i] = datapath_new(&(struct datapath_options){
			pool, i, .send = send_frames, .notify = datapath_ignore,
			.scheduling = &node.scheduling});
	}
}

/* Returns the counters, which must add up. */
static struct datapath_stats stop_node(void)
{
	struct datapath_stats stats = {0};

	for (unsigned i = 0; i < WORKERS; i++) {
		datapath_drain(node.dps[i]);
		datapath_add_stats(node.dps[i], &stats);
		datapath_free(node.dps[i]);
		FOR_EACH(ring, node.scheduling.rings[i], QOS_LEVELS)
			free(*ring);
	}
	state_clear(&node.state);
	assert_int_equal(stats.rx[0] + stats.originated,
			 stats.tx[1] + datapath_total(stats.drops, DROP_COUNT));
	assert_int_equal(rte_mempool_in_use_count(pool), 0);
	return stats;
}

static void offer(struct stream *stream, struct datapath *dp)
{
	unsigned len = stream->size - 24 - (stream->vlan ? VLAN_TAG_SIZE : 0);
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(pool);
	struct frame *frame = (struct frame *)rte_pktmbuf_append(mbuf, len);

	*frame = (struct frame){{{{2, 0, 0, 0, 0, 1}}, {{2, 0, 0, 0, 0, 9}}, htobe16(ETHER_IP4)},
				{0x45, stream->dscp << 2 | stream->ecn, htobe16(len - ETHER_SIZE),
				 .ttl = 9, .src = {192, 0, 2, 1}, .dst = {10, stream->vlan, 0, 2}},
				node.now,
				stream};
	ip4_set_checksum(&frame->ip);
	stream->offered++;
	datapath_receive(dp, 0, &mbuf, 1);
}

/* Each stream enters by a worker of its own, as far as there are enough. */
static void run(struct stream *streams, unsigned count, uint64_t duration)
{
	for (uint64_t time = 0; time < duration; time += STEP, node.now += STEP) {
		FOR_EACH(dp, node.dps, WORKERS) {
			datapath_use(*dp, &node.state.fib->tables, NULL, node.now);
			datapath_poll(*dp);
		}
		FOR_EACH(stream, streams, count) {
			double frames_a_ns = stream->mbps / 8e3 / stream->size;

			for (uint64_t n = (uint64_t)((double)(node.now + STEP) * frames_a_ns) -
					  (uint64_t)((double)node.now * frames_a_ns);
			     n; n--)
				offer(stream, node.dps[(stream - streams) % WORKERS]);
		}
	}
}

/* Runs for two seconds, and requires that each stream got its rate within 1%. */
static void assert_rates(struct stream *streams, unsigned count, const double *mbps)
{
	run(streams, count, 2 * NS_PER_SECOND);
	for (unsigned i = 0; i < count; i++)
		assert_float_equal(((double)streams[i].sent * streams[i].size * 8 / 2e6), mbps[i],
				   mbps[i] / 100);
}

#define ASSERT_RATES(streams, ...) \
	assert_rates(streams, G_N_ELEMENTS(streams), (double[]){__VA_ARGS__})

TEST(a_shaper_holds_its_rate_for_any_frame_size)
{
	static const unsigned sizes[] = {88, 600, 1538};

	FOR_EACH(size, sizes, G_N_ELEMENTS(sizes)) {
		struct stream streams[] = {{1, 0, 30, *size}, {2, 0, 7, *size}, {0, 0, 50, *size}};

		start_node("", "shape-mbps: 20", "shape-mbps: 2.5", 0);
		ASSERT_RATES(streams, 20, 2.5, 50);
		assert_true(streams[0].longest_delay <= 101 * MS &&
			    streams[2].longest_delay <= STEP);
		stop_node();
	}
}

TEST(priority_loses_nothing_and_the_weights_share_the_rest)
{
	for (unsigned is_shaped = 0; is_shaped < 2; is_shaped++) {
		struct stream streams[] = {
			{0, EF, 10, 200}, {0, AF31, 100, 1000}, {0, 0, 100, 300}};

		start_node(is_shaped ? "shape-mbps: 60, qos: gold" : "qos: gold", "", "",
			   is_shaped ? 0 : 60);
		ASSERT_RATES(streams, 10, 40, 10);
		assert_in_range(streams[0].offered - streams[0].sent, 0,
				6); /* still on their way */
		assert_in_range(streams[0].longest_delay, 0, MS);
		stop_node();
	}
}

TEST(strict_classes_go_in_the_order_written_and_an_idle_share_is_lent)
{
	struct stream strict[] = {{0, 34, 40, 500}, {0, EF, 40, 500}},
		      lent[] = {{0, AF31, 5, 500}, {0, 0, 90, 500}};

	start_node("shape-mbps: 50, qos: gold", "", "", 0);
	ASSERT_RATES(strict, 10, 40);
	stop_node();
	start_node("shape-mbps: 50, qos: gold", "", "", 0);
	ASSERT_RATES(lent, 5, 45);
	stop_node();
}

TEST(vlans_share_a_full_device_after_the_priority_classes_of_all)
{
	struct stream streams[] = {{1, EF, 20, 200},
				   {1, 0, 90, 1500},
				   {2, 0, 90, 200},
				   {2, AF31, 90, 700},
				   {0, 0, 90, 900}};

	start_node("shape-mbps: 80, qos: gold", "shape-mbps: 30", "qos: gold", 0);
	ASSERT_RATES(streams, 20, 10, 5, 20, 25);
	stop_node();
}

TEST(codel_marks_what_it_can_and_drops_the_rest)
{
	struct stream streams[] = {
		{1, 0, 10.2, 500, ECN_CAPABLE_0}, {2, 0, 10.2, 500}, {0, 0, 9, 500, ECN_CAPABLE_0}};

	start_node("shape-mbps: 40", "shape-mbps: 10", "shape-mbps: 10", 0);
	run(streams, 3, 2 * NS_PER_SECOND);
	streams[1].longest_delay = 0;
	run(streams, 3, 2 * NS_PER_SECOND);
	assert_true(streams[0].marked > 100 && !streams[1].marked && !streams[2].marked);
	assert_true(streams[1].longest_delay < 15 * MS);

	struct datapath_stats stats = stop_node();

	assert_int_equal(streams[0].offered + streams[1].offered + streams[2].offered -
				 stats.tx[1] - stats.drops[DROP_SHUTDOWN],
			 stats.drops[DROP_QUEUE_DELAY]);
	assert_in_range(stats.drops[DROP_QUEUE_DELAY], 100, streams[1].offered - streams[1].sent);
}

TEST(control_frames_get_through_a_full_port)
{
	for (unsigned is_shaped = 0; is_shaped < 2; is_shaped++) {
		struct stream streams[] = {{0, EF, 20, 100}, {0, EF, 20, 100}, {1, 0, 20, 100}};

		start_node(is_shaped ? "shape-mbps: 10, qos: gold" : "", "", "",
			   is_shaped ? 0 : 10);
		for (unsigned i = 1; i <= 200; i++) {
			run(streams, 3, MS);
			assert_int_equal(node.control_sent, i - 1);
			datapath_request(node.dps[i % WORKERS],
					 &(struct datapath_request){
						 REQUEST_SOLICIT, {{10, 0, 0, 9}, IP4}, 1});
		}
		assert_true(streams[0].sent + streams[1].sent + streams[2].sent > 2200);
		stop_node();
	}
}

TEST(a_device_that_takes_nothing_holds_no_frame_for_long)
{
	start_node("", "", "", 0);
	run(NULL, 0, MS);
	node.link_free_at = 1e18;
	datapath_request(node.dps[0],
			 &(struct datapath_request){REQUEST_SOLICIT, {{10, 0, 0, 9}, IP4}, 1});
	run(NULL, 0, 250 * MS);
	assert_int_equal(stop_node().drops[DROP_TX_FULL], 1);
}

TEST(waiting_frames_outlast_the_removal_of_their_shaper)
{
	struct stream streams[] = {{1, AF31, 4, 500}};

	start_node("", "shape-mbps: 1, qos: gold", "", 0);
	run(streams, 1, 50 * MS);
	assert_true(streams->sent < streams->offered / 2);
	state_clear(&node.state);
	node.state = load("", "", "");
	run(NULL, 0, 10 * MS);
	assert_int_equal(streams->sent, streams->offered);
	stop_node();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_shaper_holds_its_rate_for_any_frame_size),
		cmocka_unit_test(priority_loses_nothing_and_the_weights_share_the_rest),
		cmocka_unit_test(strict_classes_go_in_the_order_written_and_an_idle_share_is_lent),
		cmocka_unit_test(vlans_share_a_full_device_after_the_priority_classes_of_all),
		cmocka_unit_test(codel_marks_what_it_can_and_drops_the_rest),
		cmocka_unit_test(control_frames_get_through_a_full_port),
		cmocka_unit_test(a_device_that_takes_nothing_holds_no_frame_for_long),
		cmocka_unit_test(waiting_frames_outlast_the_removal_of_their_shaper)};
	char *error = NULL;

	if (!(pool = offline_start_dpdk(NULL, false, &error)))
		g_error("%s", error);
	atexit(eal_stop);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
