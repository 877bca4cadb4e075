#include "analyzer.h"

#include "tag.h"

#define WINDOW_BITS 22
#define WINDOW (1U << WINDOW_BITS)
#define LATE_LAPS 8

void stream_begin(struct stream *stream, uint16_t id, unsigned senders, unsigned receivers)
{
	size_t size = (size_t)MAX(senders, 1) * WINDOW;

	stream->id = id;
	stream->senders = senders;
	stream->has_several_receivers = receivers > 1;
	/* Every page is written now, so that no page fault delays a frame during the trial. */
	stream->seen = memset(g_malloc(size), UINT8_MAX, size);
}

void stream_end(struct stream *stream)
{
	g_clear_pointer(&stream->seen, g_free);
}

/*
 * Marks the frame as seen. Each byte of the window has the lap of the last sequence number that
 * fell on it. A frame that a whole window of others has overtaken may or may not have been seen,
 * and counts as a duplicate, so that it cannot hide a loss.
 */
static bool is_duplicate(const struct stream *stream, const struct tag *tag)
{
	uint8_t *cell = &stream->seen[(size_t)tag->sender * WINDOW + tag->sequence % WINDOW],
		lap = tag->sequence >> WINDOW_BITS, before = SHARED_LOAD(*cell);

	if ((uint8_t)(before - lap) < LATE_LAPS)
		return true;
	if (stream->has_several_receivers)
		return __atomic_exchange_n(cell, lap, __ATOMIC_RELAXED) == lap;
	*cell = lap;
	return false;
}

/* The device chooses the MACs, and the first word of an IPv6 header that it pushes. */
static bool is_as_expected(const uint8_t *bytes, uint32_t len, const GByteArray *sent,
			   const GByteArray *expected)
{
	unsigned from = offsetof(struct ether_hdr, type);

	if (len != expected->len)
		return false;
	if (len > sent->len && load16(expected->data + from) == htobe16(ETHER_IP6))
		from = ETHER_SIZE + offsetof(struct ip6_header, payload_len);
	return memcmp(bytes + from, expected->data + from, len - sizeof(struct tag) - from) == 0;
}

static bool is_right(const struct stream *stream, const struct tag *tag, const uint8_t *bytes,
		     uint32_t len)
{
	if (tag->sender >= stream->senders || tag->frame >= stream->frames->len)
		return false;

	const GByteArray *sent = stream->frames->pdata[tag->frame];

	return tag_is_intact(tag, sent->data + sent->len - sizeof(*tag)) &&
	       (!stream->expected ||
		is_as_expected(bytes, len, sent, stream->expected->pdata[tag->frame]));
}

static void note_timing(struct analyzer *analyzer, struct order *order, uint32_t sequence,
			int32_t delay)
{
	/* RFC 4737 3.3: a frame is reordered if one that was sent after it has come before it. */
	if (order->has_last && (int32_t)(sequence - order->next_expected) < 0)
		analyzer->reordered++;
	else
		order->next_expected = sequence + 1;
	histogram_add(&analyzer->delays, delay);
	if (order->has_last && sequence == order->last_sequence + 1)
		histogram_add(&analyzer->variations, delay - order->last_delay);
	*order = (struct order){order->next_expected, sequence, delay, true};
}

bool analyzer_take(struct analyzer *analyzer, const struct stream *streams, unsigned direction,
		   unsigned queue, const struct rte_mbuf *mbuf, uint32_t now)
{
	const struct stream *stream = &streams[direction];
	const uint8_t *bytes = rte_pktmbuf_mtod(mbuf, const uint8_t *);
	struct tag tag;

	if (mbuf->data_len < ETHER_SIZE + IP4_SIZE + sizeof(tag))
		return false;
	memcpy(&tag, bytes + mbuf->data_len - sizeof(tag), sizeof(tag));
	if (tag.stream != stream->id)
		return false;
	SHARED_STORE(analyzer->returned, analyzer->returned + 1);
	if (!is_right(stream, &tag, bytes, mbuf->data_len)) {
		analyzer->wrong++;
	} else if (is_duplicate(stream, &tag)) {
		analyzer->duplicates++;
	} else {
		SHARED_STORE(analyzer->received[direction], analyzer->received[direction] + 1);
		note_timing(analyzer, &analyzer->orders[direction][queue][tag.sender], tag.sequence,
			    MAX((int32_t)(now - tag.ticks), 0));
	}
	return true;
}

void analyzer_merge(struct analyzer *sum, const struct analyzer *other)
{
	for (unsigned i = 0; i < DIRECTIONS; i++)
		sum->received[i] += other->received[i];
	sum->wrong += other->wrong;
	sum->duplicates += other->duplicates;
	sum->reordered += other->reordered;
	histogram_merge(&sum->delays, &other->delays);
	histogram_merge(&sum->variations, &other->variations);
}

void analyzer_report(const struct analyzer *analyzer, struct trial_result *result)
{
	const struct histogram *delays = &analyzer->delays;
	double tick_us = 1e6 * (1 << TAG_TICK_BITS) / (double)rte_get_tsc_hz();

	memcpy(result->received, analyzer->received, sizeof(result->received));
	result->wrong = analyzer->wrong;
	result->duplicates = analyzer->duplicates;
	result->reordered = analyzer->reordered;
	for (size_t i = 0; i < G_N_ELEMENTS(trial_percentiles); i++)
		result->latency_us[i] =
			tick_us * histogram_percentile(delays, trial_percentiles[i]);
	result->least_latency_us = tick_us * histogram_percentile(delays, 0);
	result->mean_latency_us = tick_us * histogram_mean(delays);
	result->pdv_us = tick_us * histogram_percentile(delays, 99.9) - result->least_latency_us;
	for (int i = 0; i < 3; i++)
		result->ipdv_us[i] = tick_us * histogram_percentile(&analyzer->variations, 50 * i);
}
