#include "exporter.h"

#include <sys/resource.h>
#include <unistd.h>

#include "ipfix.h"
#include "runtime/clock.h"
#include "runtime/dpdk/eal.h"
#include "sflow.h"

#define PAUSE_US 2000
#define PAUSE_WHILE_OFF_US 50000
#define ENDED_AT_ONCE 256 /* between two pauses, so that a collector's socket does not overflow */
#define LONGEST_WAIT (NS_PER_SECOND / 4) /* of a record, for its datagram to fill */

struct destination {
	struct collector collector;
	struct ipfix *ipfix; /* it has one of these two */
	struct sflow *sflow;
};

struct exporter {
	struct runtime *runtime;
	struct sampler *samplers;
	pthread_t thread;
	bool is_stopping;

	pthread_mutex_t lock; /* for the next two */
	struct flow_export_spec wanted;
	struct export_counts published;

	/* Only the thread uses the rest. */
	struct export_counts counts;
	struct destination destinations[MAX_COLLECTORS];
	struct flow_cache cache;
	struct flow *fresh; /* of the sample in hand */
	bool has_ipfix;
	uint64_t next_flush;
};

#define FOR_EACH_DESTINATION(name, exporter) \
	FOR_EACH(name, (exporter)->destinations, (exporter)->counts.settings.collector_count)

static void on_flow_end(void *context, const struct flow *flow, enum flow_end reason)
{
	struct exporter *exporter = context;

	exporter->counts.flows_evicted += reason == END_NO_ROOM;
	FOR_EACH_DESTINATION(to, exporter)
		if (to->ipfix)
			ipfix_add(to->ipfix, flow, reason);
}

/* The structure of a segment is looked up here, where its cache misses cost no worker any time. */
static void add_to_cache(struct exporter *exporter, const struct sample *sample)
{
	const struct runtime *runtime = exporter->runtime;

	rte_rcu_qsbr_thread_online(runtime->readers, EXPORTER_READER(runtime));
	flow_from_sample(exporter->fresh, sample, runtime->fib);
	rte_rcu_qsbr_thread_offline(runtime->readers, EXPORTER_READER(runtime));
	flow_cache_add(&exporter->cache, exporter->fresh);
}

static void take_sample(void *context, const struct sample *sample)
{
	struct exporter *exporter = context;

	exporter->counts.samples++;
	if (exporter->has_ipfix)
		add_to_cache(exporter, sample);
	FOR_EACH_DESTINATION(to, exporter)
		if (to->sflow)
			sflow_add(to->sflow, sample, exporter->counts.samples_lost);
}

/* Returns the most samples that one worker had. */
static unsigned take_samples(struct exporter *exporter)
{
	uint64_t lost = 0;
	unsigned most = 0;

	FOR_EACH(sampler, exporter->samplers, exporter->runtime->worker_count) {
		unsigned count = sampler_read(sampler, take_sample, exporter);

		most = MAX(most, count);
		lost += SHARED_LOAD(sampler->lost);
	}
	exporter->counts.samples_lost = lost;
	return most;
}

static uint64_t seconds_before(uint64_t now, uint32_t seconds)
{
	return now - MIN(now, seconds * NS_PER_SECOND);
}

static void export_what_is_due(struct exporter *exporter)
{
	const struct flow_export_spec *settings = &exporter->counts.settings;
	uint64_t now = clock_now();

	flow_cache_expire(&exporter->cache, seconds_before(now, settings->active_timeout),
			  seconds_before(now, settings->inactive_timeout), ENDED_AT_ONCE);
	if (now < exporter->next_flush)
		return;
	exporter->next_flush = now + LONGEST_WAIT;
	FOR_EACH_DESTINATION(to, exporter)
		if (to->ipfix)
			ipfix_flush(to->ipfix);
		else
			sflow_flush(to->sflow);
}

static void close_destinations(struct exporter *exporter)
{
	while (flow_cache_flush(&exporter->cache, ENDED_AT_ONCE))
		usleep(PAUSE_US);
	FOR_EACH_DESTINATION(to, exporter) {
		g_clear_pointer(&to->ipfix, ipfix_free);
		g_clear_pointer(&to->sflow, sflow_free);
		collector_clear(&to->collector);
	}
}

/* A collector that stays keeps its counts. */
static struct collector_counts counts_of(const struct export_counts *before,
					 const struct collector_spec *spec)
{
	for (unsigned i = 0; i < before->settings.collector_count; i++)
		if (memcmp(&before->settings.collectors[i], spec, sizeof(*spec)) == 0)
			return before->collectors[i];
	return (struct collector_counts){0};
}

static void open_destinations(struct exporter *exporter, const struct flow_export_spec *settings)
{
	struct export_counts before = exporter->counts;

	exporter->counts.settings = *settings;
	exporter->has_ipfix = false;
	for (unsigned i = 0; i < settings->collector_count; i++) {
		const struct collector_spec *spec = &settings->collectors[i];
		struct destination *to = &exporter->destinations[i];

		exporter->counts.collectors[i] = counts_of(&before, spec);
		collector_init(&to->collector, spec, &exporter->counts.collectors[i]);
		if (spec->protocol == FLOW_IPFIX)
			to->ipfix = ipfix_new(&to->collector);
		else
			to->sflow = sflow_new(&to->collector);
		exporter->has_ipfix |= spec->protocol == FLOW_IPFIX;
	}
}

/* Publishes the counts, and takes up new settings. */
static void meet_control_thread(struct exporter *exporter)
{
	exporter->counts.flows = g_hash_table_size(exporter->cache.keys);
	pthread_mutex_lock(&exporter->lock);
	exporter->published = exporter->counts;

	struct flow_export_spec wanted = exporter->wanted;

	pthread_mutex_unlock(&exporter->lock);
	if (memcmp(&wanted, &exporter->counts.settings, sizeof(wanted)) == 0)
		return;
	if (exporter->counts.settings.collector_count)
		take_samples(exporter);
	close_destinations(exporter);
	open_destinations(exporter, &wanted);
}

static void *exporter_main(void *context)
{
	struct exporter *exporter = context;

	pthread_setname_np(pthread_self(), "srv6fwd-export");
	setpriority(PRIO_PROCESS, gettid(), 0);
	while (!SHARED_LOAD(exporter->is_stopping)) {
		meet_control_thread(exporter);

		bool is_behind = exporter->counts.settings.collector_count &&
				 take_samples(exporter) == SAMPLES_AT_ONCE;

		export_what_is_due(exporter);
		if (!is_behind)
			usleep(exporter->counts.settings.collector_count ? PAUSE_US
									 : PAUSE_WHILE_OFF_US);
	}
	meet_control_thread(exporter);
	while (take_samples(exporter))
		;
	close_destinations(exporter);
	return NULL;
}

struct exporter *exporter_new(struct runtime *runtime, char **error)
{
	struct exporter *exporter = g_new0(struct exporter, 1);

	exporter->runtime = runtime;
	exporter->samplers = g_aligned_alloc(runtime->worker_count, sizeof(struct sampler),
					     _Alignof(struct sampler));
	FOR_EACH(sampler, exporter->samplers, runtime->worker_count)
		sampler_init(sampler);
	exporter->fresh = g_malloc(sizeof(struct flow) + LARGEST_FLOW_KEY);
	flow_cache_init(&exporter->cache, on_flow_end, exporter);
	pthread_mutex_init(&exporter->lock, NULL);

	int result =
		eal_thread_on(runtime->control_cpu, &exporter->thread, exporter_main, exporter);

	if (!result)
		return exporter;
	*error = g_strdup_printf("cannot start the thread of flow-export: %s", g_strerror(result));
	exporter_free(exporter);
	return NULL;
}

void exporter_stop(struct exporter *exporter)
{
	if (exporter->is_stopping)
		return;
	SHARED_STORE(exporter->runtime->samplers, NULL);
	SHARED_STORE(exporter->is_stopping, true);
	pthread_join(exporter->thread, NULL);
}

void exporter_free(struct exporter *exporter)
{
	FOR_EACH(sampler, exporter->samplers, exporter->runtime->worker_count)
		sampler_clear(sampler);
	g_aligned_free(exporter->samplers);
	flow_cache_clear(&exporter->cache);
	g_free(exporter->fresh);
	g_free(exporter);
}

void exporter_configure(struct exporter *exporter, const struct flow_export_spec *settings)
{
	pthread_mutex_lock(&exporter->lock);
	exporter->wanted = *settings;
	pthread_mutex_unlock(&exporter->lock);
	FOR_EACH(sampler, exporter->samplers,
		 settings->sample ? exporter->runtime->worker_count : 0)
		SHARED_STORE(sampler->rate, settings->sample);
	SHARED_STORE(exporter->runtime->samplers, settings->sample ? exporter->samplers : NULL);
}

struct export_counts exporter_counts(struct exporter *exporter)
{
	pthread_mutex_lock(&exporter->lock);

	struct export_counts counts = exporter->published;

	pthread_mutex_unlock(&exporter->lock);
	return counts;
}
