#include "generator.h"

#include <rte_cycles.h>

#include "datapath/wire.h"
#include "traffic/workloads/workload.h"

#define BURST 32
#define MAGIC 0x53520000U
#define SETTLE_SECONDS 0.2
#define MAX_LAG_SECONDS 0.0001 /* making up for more would be a flood */
#define SHORTFALL 0.97
#define FINE_BITS 5 /* latencies are kept to 1 part in 32 */

struct WIRE tag {
	uint32_t trial;
	uint32_t sequence;
	uint64_t cycles;
};
_Static_assert(sizeof(struct tag) == WORKLOAD_TAG_ROOM, "the tag fits every workload");

struct run {
	struct generator *generator;
	struct trial_result *result;
	uint32_t next_sequence;
	uint32_t last_sequence;
	uint64_t histogram[64 << FINE_BITS];
};

static unsigned bucket_of(uint64_t cycles)
{
	unsigned shift = MAX(g_bit_storage(cycles), FINE_BITS + 1) - (FINE_BITS + 1);

	return (shift << FINE_BITS) + (cycles >> shift);
}

static uint64_t bucket_top(unsigned bucket)
{
	unsigned shift = MAX(bucket >> FINE_BITS, 1) - 1;

	return (uint64_t)(bucket - (shift << FINE_BITS) + 1) << shift;
}

static unsigned send_burst(struct run *run, unsigned count, uint64_t now)
{
	const struct generator *g = run->generator;
	struct rte_mbuf *mbufs[BURST];

	if (rte_pktmbuf_alloc_bulk(g->tx->setup.pool, mbufs, count) != 0)
		return 0;
	for (unsigned i = 0; i < count; i++) {
		struct tag tag = {MAGIC + g->serial, run->next_sequence + i, now};
		const GByteArray *frame = g->frames->pdata[tag.sequence % g->frames->len];
		uint8_t *bytes =
			memcpy(rte_pktmbuf_mtod(mbufs[i], void *), frame->data, frame->len);

		memcpy(bytes + frame->len - sizeof(tag), &tag, sizeof(tag));
		mbufs[i]->pkt_len = mbufs[i]->data_len = frame->len;
	}

	unsigned taken = rte_eth_tx_burst(g->tx->id, 0, mbufs, count);

	rte_pktmbuf_free_bulk(mbufs + taken, count - taken);
	/* A full shared ring is the other side's loss, as a NIC's would be. A full NIC is ours. */
	count = g->tx->setup.is_software ? count : taken;
	run->next_sequence += count;
	return count;
}

/* MACs are the device's own business, and so is the flow label of a header that it pushed. */
static bool is_right(const uint8_t *bytes, uint32_t len, const GByteArray *sent,
		     const GByteArray *expected)
{
	unsigned from = offsetof(struct ether_hdr, type);

	if (len != expected->len)
		return false;
	if (len > sent->len && load16(expected->data + from) == htobe16(ETHER_IP6))
		from = ETHER_SIZE + offsetof(struct ip6_header, payload_len);
	return memcmp(bytes + from, expected->data + from, len - sizeof(struct tag) - from) == 0;
}

static void check(struct run *run, const struct rte_mbuf *mbuf, uint64_t now)
{
	const struct generator *g = run->generator;
	const uint8_t *bytes = rte_pktmbuf_mtod(mbuf, const uint8_t *);
	struct tag tag = {0};

	if (mbuf->data_len >= ETHER_SIZE + IP4_SIZE + sizeof(tag))
		memcpy(&tag, bytes + mbuf->data_len - sizeof(tag), sizeof(tag));
	if (tag.trial != MAGIC + g->serial) {
		run->result->strangers++;
		return;
	}

	size_t index = tag.sequence % g->frames->len;

	if (g->expected &&
	    !is_right(bytes, mbuf->data_len, g->frames->pdata[index], g->expected->pdata[index])) {
		run->result->wrong++;
		return;
	}
	run->result->received++;
	run->result->reordered += (int32_t)(tag.sequence - run->last_sequence) < 0;
	run->last_sequence = tag.sequence;
	run->histogram[bucket_of(now - MIN(tag.cycles, now))]++;
}

static void receive_all(struct run *run)
{
	struct rte_mbuf *mbufs[2 * BURST];
	unsigned count = G_N_ELEMENTS(mbufs);

	for (unsigned polls = 0; count == G_N_ELEMENTS(mbufs) && polls < 16; polls++) {
		count = rte_eth_rx_burst(run->generator->rx->id, 0, mbufs, G_N_ELEMENTS(mbufs));

		uint64_t now = count ? rte_rdtsc() : 0;

		for (unsigned i = 0; i < count; i++)
			check(run, mbufs[i], now);
		rte_pktmbuf_free_bulk(mbufs, count);
	}
}

static void find_percentiles(const struct run *run, double hz)
{
	uint64_t seen = 0;
	size_t next = 0;

	for (unsigned bucket = 0; bucket < G_N_ELEMENTS(run->histogram); bucket++)
		for (seen += run->histogram[bucket];
		     seen && next < G_N_ELEMENTS(trial_percentiles) &&
		     (double)seen * 100 >= trial_percentiles[next] * (double)run->result->received;
		     next++)
			run->result->latency_us[next] = (double)bucket_top(bucket) / hz * 1e6;
}

void generator_run(struct generator *g, double rate, struct trial_result *result)
{
	struct run run = {.generator = g, .result = result};
	double hz = (double)rte_get_tsc_hz(), owed = 0, most = MAX(BURST, rate * MAX_LAG_SECONDS);
	uint64_t start = rte_rdtsc(), end = start + (uint64_t)(g->seconds * hz), now = start;

	*result = (struct trial_result){.wanted = rate};
	g->serial++;
	for (uint64_t before = now; now < end && !*g->interrupted;
	     before = now, now = rte_rdtsc()) {
		owed = rate ? MIN(owed + (double)(now - before) * rate / hz, most) : BURST;
		if (owed >= 1) {
			unsigned sent = send_burst(&run, MIN((unsigned)owed, BURST), now);

			result->sent += sent;
			owed -= sent;
		}
		receive_all(&run);
	}
	result->seconds = (double)MAX(now - start, 1) / hz;
	result->offered = (double)result->sent / result->seconds;
	result->generator_limited = !rate || result->offered < SHORTFALL * rate;
	for (end = now + (uint64_t)(SETTLE_SECONDS * hz);
	     rte_rdtsc() < end && result->received < result->sent;)
		receive_all(&run);
	find_percentiles(&run, hz);
}
