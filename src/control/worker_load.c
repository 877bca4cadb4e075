#include "worker_load.h"

#include "base/event_log.h"

#define LASTING_SAMPLES 5
#define BUSY_ENOUGH 0.5 /* an imbalance does no harm to a worker with more time to spare */

uint64_t worker_packets(const struct worker *worker)
{
	struct datapath_stats own = {0};

	datapath_add_stats(worker->dp, &own);
	return datapath_total(own.rx, MAX_DEVICES);
}

/* A worker is imbalanced if it is busy, and has over twice the mean rate of the others. */
static void judge(struct worker_load *load, const struct worker *worker, double total_rate)
{
	double others = (total_rate - load->rate) / (worker->runtime->worker_count - 1);
	bool is_imbalanced = load->busy > BUSY_ENOUGH && load->rate > 2 * others;
	char name[sizeof("4294967295")];

	load->contrary_samples =
		is_imbalanced == load->is_imbalanced ? 0 : load->contrary_samples + 1;
	if (load->contrary_samples < LASTING_SAMPLES)
		return;
	load->is_imbalanced = is_imbalanced;
	load->contrary_samples = 0;
	snprintf(name, sizeof(name), "%u", worker->index);
	event_log_add(EVENT_OF_WORKER, name, is_imbalanced ? "imbalanced" : "balanced",
		      "on CPU %u, it has %.0f%% of the packets and is %.0f%% busy%s", worker->cpu,
		      100 * load->rate / MAX(total_rate, 1), 100 * load->busy,
		      is_imbalanced ? "; unless these are few flows, set dataplane.spread to true"
				    : "");
}

void worker_loads_tick(struct worker_loads *loads, const struct runtime *runtime, uint64_t now)
{
	uint64_t elapsed = now - MAX(loads->sampled, MIN(runtime->started, now));
	double total_rate = 0;

	if (elapsed < NS_PER_SECOND)
		return;
	loads->sampled = now;
	FOR_EACH(worker, runtime->workers, runtime->worker_count) {
		struct worker_load *load = &loads->workers[worker->index];
		uint64_t packets = worker_packets(worker), busy_ns = SHARED_LOAD(worker->busy_ns);

		load->rate = (double)(packets - load->packets) * NS_PER_SECOND / (double)elapsed;
		load->busy = MIN((double)(busy_ns - load->busy_ns) / (double)elapsed, 1);
		load->packets = packets;
		load->busy_ns = busy_ns;
		total_rate += load->rate;
	}
	for (unsigned i = 0; runtime->worker_count > 1 && i < runtime->worker_count; i++)
		judge(&loads->workers[i], &runtime->workers[i], total_rate);
}
