#include "bench.h"

#include <rte_cycles.h>

#include "datapath/trace/sampler.h"
#include "runtime/clock.h"
#include "runtime/dpdk/eal.h"

#define SLICES 21
#define MAX_SENT 1024
#define MAX_QUEUED 256

struct timer {
	const struct bench_options *options;
	pthread_t thread;
	unsigned index;
	unsigned sent_count;
	size_t next_frame;
	struct rte_mbuf *sent[MAX_SENT];
	struct bench_result result;
	struct sampler sampler;
} __attribute__((aligned(128)));

/* Keeps sent mbufs until the clock has stopped, since freeing them is a device's work. */
static unsigned keep(void *context, unsigned device, struct rte_mbuf **mbufs, unsigned count)
{
	struct timer *timer = context;

	(void)device;
	if (timer->sent_count + count > MAX_SENT) {
		rte_pktmbuf_free_bulk(mbufs, count);
		return count;
	}
	memcpy(timer->sent + timer->sent_count, mbufs, count * sizeof(void *));
	timer->sent_count += count;
	return count;
}

/*
 * Flushes a frame and the last line of its headroom from the caches, as if a NIC had written it to
 * memory.
 */
static void evict(const struct rte_mbuf *mbuf)
{
	const char *frame = rte_pktmbuf_mtod(mbuf, const char *);

	for (const char *line = frame - RTE_CACHE_LINE_SIZE; line < frame + mbuf->data_len;
	     line += RTE_CACHE_LINE_SIZE)
#ifdef __x86_64__
		__builtin_ia32_clflush(line);
#else
		__asm__ volatile("dc civac, %0" : : "r"(line) : "memory");
#endif
}

/* Returns the cycles that one burst of fresh copies took. */
static uint64_t time_burst(struct timer *timer, struct datapath *dp)
{
	const struct bench_options *options = timer->options;
	struct rte_mbuf *mbufs[DATAPATH_BURST];

	if (rte_pktmbuf_alloc_bulk(options->pool, mbufs, DATAPATH_BURST) != 0)
		g_error("the datapath has leaked its mbufs");
	for (unsigned i = 0; i < DATAPATH_BURST; i++) {
		const GByteArray *frame = options->frames->pdata[timer->next_frame++];

		timer->next_frame *= timer->next_frame != options->frames->len;
		memcpy(rte_pktmbuf_mtod(mbufs[i], void *), frame->data, frame->len);
		mbufs[i]->pkt_len = mbufs[i]->data_len = frame->len;
	}
	for (unsigned i = 0; options->cold && i < DATAPATH_BURST; i++)
		evict(mbufs[i]);

	uint64_t start = rte_rdtsc_precise();

	datapath_receive(dp, options->device, mbufs, DATAPATH_BURST);

	uint64_t cycles = rte_rdtsc_precise() - start;

	rte_pktmbuf_free_bulk(timer->sent, timer->sent_count);
	timer->sent_count = 0;
	return cycles;
}

static int by_value(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

static void discard_sample(void *context G_GNUC_UNUSED, const struct sample *sample G_GNUC_UNUSED)
{
}

static void *run_timer(void *argument)
{
	struct timer *timer = argument;
	const struct bench_options *options = timer->options;
	/* Each timer stands for the worker that owns the queues of all devices. */
	struct scheduling scheduling = {options->fib->device_count, MAX_QUEUED};
	struct datapath *dp = datapath_new(&(struct datapath_options){.scheduling = &scheduling,
								      .pool = options->pool,
								      .worker = timer->index,
								      .variant = options->variant,
								      .send = keep,
								      .notify = datapath_ignore,
								      .context = timer});
	double costs[SLICES], hz = (double)rte_get_tsc_hz();
	uint64_t begun = rte_rdtsc(), total = 0;

	memset(scheduling.owners, (int)timer->index, sizeof(scheduling.owners));
	sampler_init(&timer->sampler);
	timer->sampler.rate = options->sample;
	datapath_use_sampler(dp, options->sample ? &timer->sampler : NULL);
	rte_thread_register();
	for (unsigned slice = 0; slice < SLICES; slice++) {
		uint64_t end = rte_rdtsc() + (uint64_t)(options->seconds * hz / SLICES), cycles = 0,
			 packets = 0;

		do {
			datapath_use(dp, options->fib, NULL, clock_now());
			datapath_poll(dp);
			cycles += time_burst(timer, dp);
			sampler_read(&timer->sampler, discard_sample, NULL);
			packets += DATAPATH_BURST;
		} while (rte_rdtsc() < end);
		costs[slice] = (double)cycles / (double)packets;
		total += packets;
	}
	qsort(costs, SLICES, sizeof(costs[0]), by_value);
	timer->result = (struct bench_result){.cycles = costs[SLICES / 2],
					      .least_cycles = costs[0],
					      .mpps = hz / costs[SLICES / 2] / 1e6,
					      .loop_mpps = (double)total * hz /
							   (double)(rte_rdtsc() - begun) / 1e6,
					      .variant = datapath_variant(dp)};
	datapath_drain(dp);
	datapath_add_stats(dp, &timer->result.stats);
	datapath_free(dp);
	sampler_clear(&timer->sampler);
	rte_thread_unregister();
	return NULL;
}

bool bench_run(const struct bench_options *options, struct bench_result *result, char **error)
{
	struct timer *timers =
		g_aligned_alloc0(options->workers, sizeof(*timers), _Alignof(struct timer));
	unsigned started = 0;

	*result = (struct bench_result){0};
	for (; started < options->workers; started++) {
		struct timer *timer = &timers[started];

		timer->options = options;
		timer->index = started;
		if (eal_thread_on(options->cpus[started], &timer->thread, run_timer, timer) != 0) {
			eal_fail(error, "cannot start a worker on CPU %u", options->cpus[started]);
			break;
		}
	}
	FOR_EACH(timer, timers, started) {
		pthread_join(timer->thread, NULL);
		result->cycles += timer->result.cycles / started;
		result->least_cycles += timer->result.least_cycles / started;
		result->mpps += timer->result.mpps;
		result->loop_mpps += timer->result.loop_mpps;
		result->variant = timer->result.variant;
		datapath_sum_stats(&result->stats, &timer->result.stats);
	}
	g_aligned_free(timers);
	return started == options->workers;
}
