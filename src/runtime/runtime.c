#include "runtime.h"

#include <unistd.h>

#include "clock.h"
#include "datapath/common/ring.h"
#include "dpdk/eal.h"
#include "dpdk/log.h"
#include "dpdk/memif_munmap.h"
#include "machine.h"
#include "model/blame.h"
#include "model/kinds/port.h"
#include "model/kinds/settings.h"
#include "recovery.h"
#include "worker.h"

#define HANDOVER_RING 2048
#define EVENT_RING 4096
#define REQUEST_RING 512
#define PROBE_RING 512
#define WORKER_MBUFS 1536 /* its cache, its bursts, and what waits for neighbors */

/* The file that the runtime is made for. */
struct order {
	const struct model *model;
	const char *path;
	const struct dataplane_spec *settings;
	struct eal_options *eal;
};

static bool fail_at(const struct order *order, const struct object *object, char **error)
{
	g_autofree char *cause = *error;
	g_autoptr(GString) what = g_string_new(NULL);
	struct place place = object->change->item->place;

	print_label(what, order->model, object, NOW);
	*error = g_strdup_printf("%s:%u:%u: %s: %s", order->path, MAX(place.line, 1),
				 MAX(place.column, 1), what->str, cause);
	return false;
}

static struct port_wish wish_of(const struct object *port)
{
	const struct port_spec *spec = port->spec;
	struct port_wish wish = {.name = object_name(port),
				 .member_count = SPEC_COUNT(spec->members),
				 .is_lacp = spec->bond_mode == BOND_LACP,
				 .mac = spec->has_mac ? &spec->mac : NULL,
				 .mtu = mtu_of_device(spec)};
	size_t count;
	const struct wire_spec *wires = port_wires(spec, &count);

	for (size_t i = 0; i < count; i++)
		wish.devices[i] = (struct device_wish){spec_text(&wires[i].device),
						       spec_text(&wires[i].interface)};
	return wish;
}

static bool plan_ports(struct runtime *runtime, const struct order *order, char **error)
{
	bool all_software = true;

	if (!order->model->device_count)
		return eal_fail(error, "%s: there are no ports to forward between; add some",
				order->path);
	runtime->numa_node = -1;
	FOR_EACH(device, order->model->devices, order->model->device_count) {
		struct port *port = &runtime->ports[runtime->port_count++];
		struct port_wish wish = wish_of(*device);

		if (!port_plan(port, &wish, order->eal, error))
			return fail_at(order, *device, error);
		all_software = all_software && port->setup.is_software;
		if (runtime->numa_node < 0)
			runtime->numa_node = port->numa_node;
	}
	runtime->sleeps = order->settings->idle == IDLE_AUTO ? all_software
							     : order->settings->idle == IDLE_SLEEP;
	return true;
}

static bool plan_cpus(struct runtime *runtime, const struct order *order, char **error)
{
	const struct dataplane_spec *settings = order->settings;
	uint32_t cpus[MAX_WORKERS];
	unsigned count = SPEC_COUNT(settings->workers);

	memcpy(cpus, SPEC_ITEMS(settings->workers), count * sizeof(*cpus));
	if (!count)
		cpus[count++] = host_pick_cpu(runtime->numa_node, settings->control_cpu);
	runtime->control_cpu = settings->control_cpu != ANY_CPU ? settings->control_cpu
								: host_first_cpu(cpus, count);
	for (unsigned i = 0; i <= count; i++) {
		unsigned cpu = i < count ? cpus[i] : runtime->control_cpu;

		if (host_cpu_is_usable(cpu))
			continue;
		eal_fail(error,
			 "CPU %u does not exist, or this process may not use it; choose from "
			 "`lscpu`",
			 cpu);
		return fail_at(order, TAILQ_FIRST(&order->model->kinds[KIND_DATAPLANE].order),
			       error);
	}
	for (unsigned i = 0; i < count; i++) {
		int node = host_cpu_numa_node(cpus[i]);

		runtime->workers[i] =
			(struct worker){.runtime = runtime, .index = i, .cpu = cpus[i]};
		if (runtime->numa_node < 0)
			runtime->numa_node = node;
		if (node != runtime->numa_node && node >= 0)
			fprintf(stderr,
				"srv6fwd: worker CPU %u is on NUMA node %d, away from the tables "
				"on node %d, and will be slower\n",
				cpus[i], node, runtime->numa_node);
	}
	runtime->worker_count = count;
	runtime->spreads = settings->spread && count > 1;
	return true;
}

/* The first port on the same NUMA node, whose pool this one shares. */
static unsigned pool_owner(const struct runtime *runtime, unsigned device)
{
	unsigned owner = 0;

	while (runtime->ports[owner].numa_node != runtime->ports[device].numa_node)
		owner++;
	return owner;
}

static unsigned pool_size(const struct runtime *runtime, const struct order *order, unsigned owner)
{
	unsigned workers = runtime->worker_count;
	unsigned count =
		workers * (WORKER_MBUFS + REASSEMBLY_MBUFS + runtime->spreads * HANDOVER_RING);

	count += kernel_settings(order->model)->follow * COURIER_MBUFS;
	/* Any port may come to hold this pool's mbufs for sending. */
	for (unsigned i = 0; i < runtime->port_count; i++)
		count += (workers > 1) * HANDOVER_RING +
			 (pool_owner(runtime, i) == owner ? port_mbufs(&runtime->ports[i], workers)
							  : PORT_DESCRIPTORS * workers);
	return order->settings->mbufs ? order->settings->mbufs : count;
}

static bool make_pools(struct runtime *runtime, const struct order *order, unsigned room,
		       char **error)
{
	unsigned pools = 0;

	for (unsigned i = 0; i < runtime->port_count; i++) {
		struct port *port = &runtime->ports[i];
		bool is_owner = pool_owner(runtime, i) == i;

		port->setup.pool = is_owner ? eal_pool(pool_size(runtime, order, i), room,
						       port->numa_node, error)
					    : runtime->ports[pool_owner(runtime, i)].setup.pool;
		if (!port->setup.pool)
			return false;
		/* memif's zero-copy mode brings buffers of its own. */
		pools += is_owner + device_argument_is(&port->device, "zero-copy", "yes");
	}
	FOR_EACH(port, runtime->ports, runtime->port_count) {
		port->setup.has_one_pool = pools == 1;
		port->setup.workers = runtime->worker_count;
	}
	return true;
}

static bool start_dpdk(struct runtime *runtime, const struct order *order, char **error)
{
	g_autofree const char **extra = g_new0(const char *, SPEC_COUNT(order->settings->eal) + 1);
	unsigned room = port_frame_room(datapath_frame_room(ports_largest_mtu(order->model)));
	struct eal_options eal = *order->eal;

	eal.cpu = runtime->control_cpu;
	eal.extra = extra;
	for (size_t i = 0; i < SPEC_COUNT(order->settings->eal); i++)
		extra[i] = spec_text(&SPEC_ITEMS(order->settings->eal)[i]);
	FOR_EACH(port, runtime->ports, runtime->port_count)
		if (port->numa_node < 0)
			port->numa_node = runtime->numa_node;
	for (unsigned i = 0; i < runtime->port_count; i++)
		if (pool_owner(runtime, i) == i)
			eal.bytes += eal_pool_bytes(pool_size(runtime, order, i), room);
	if (!eal_start(&eal, error) || !make_pools(runtime, order, room, error))
		return false;
	for (unsigned i = 0; i < runtime->port_count; i++)
		if (!port_start(&runtime->ports[i], error))
			return fail_at(order, order->model->devices[i], error);
	return true;
}

static bool may_lack_queues(const struct port *port, unsigned workers)
{
	return port->planned.queues.tx < workers ||
	       (workers > 1 &&
		(port->device.driver == DRIVER_MEMIF || port->device.driver == DRIVER_VHOST));
}

/* Queues are dealt round, so that devices with a single queue do not all fall to one worker. */
static void connect_workers(struct runtime *runtime)
{
	size_t size = rte_rcu_qsbr_get_memsize(runtime->worker_count);
	unsigned next = 0;

	for (unsigned device = 0; device < runtime->port_count; device++) {
		for (unsigned queue = 0; queue < runtime->ports[device].planned.queues.rx;
		     queue++) {
			struct worker *worker = &runtime->workers[next++ % runtime->worker_count];

			worker->sources =
				g_renew(struct source, worker->sources, worker->source_count + 1);
			worker->sources[worker->source_count++] = (struct source){device, queue};
		}
		runtime->has_idle_sends |= runtime->ports[device].needs_idle_sends;
		if (may_lack_queues(&runtime->ports[device], runtime->worker_count)) {
			runtime->relays[device].ring =
				ring_new(sizeof(void *), HANDOVER_RING, RING_F_SC_DEQ);
			runtime->has_relays = true;
		}
	}
	for (unsigned i = 0; runtime->spreads && i < runtime->worker_count; i++)
		runtime->workers[i].inbox = ring_new(sizeof(void *), HANDOVER_RING, RING_F_SC_DEQ);
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		for (unsigned lane = 0; lane < LANE_COUNT; lane++)
			worker->lanes[lane] = ring_new(sizeof(struct datapath_event), EVENT_RING,
						       RING_F_SP_ENQ | RING_F_SC_DEQ);
	runtime->probes =
		ring_new(sizeof(struct probe_request), PROBE_RING, RING_F_SP_ENQ | RING_F_SC_DEQ);
	runtime->requests = ring_new(sizeof(struct datapath_request), REQUEST_RING,
				     RING_F_SP_ENQ | RING_F_SC_DEQ);
	runtime->readers = aligned_alloc(RTE_CACHE_LINE_SIZE, RTE_ALIGN(size, RTE_CACHE_LINE_SIZE));
	rte_rcu_qsbr_init(runtime->readers, runtime->worker_count);
	for (unsigned i = 0; i < runtime->worker_count; i++)
		rte_rcu_qsbr_thread_register(runtime->readers, i);
	unmapping_wait_for(runtime);
}

struct runtime *runtime_open(struct model *model, const char *path, bool verbose, char **error)
{
	g_autoptr(GPtrArray) allowed = g_ptr_array_new_with_free_func(g_free);
	struct eal_options eal = {.wants_huge_pages = true,
				  .telemetry = true,
				  .verbose = verbose,
				  .keeps_to_cpu = true,
				  .allowed = allowed};
	const struct order *order =
		&(struct order){model, path, store_only(model, KIND_DATAPLANE), &eal};
	struct runtime *runtime = g_aligned_alloc0(1, sizeof(*runtime), _Alignof(struct runtime));

	if (!plan_ports(runtime, order, error) || !plan_cpus(runtime, order, error) ||
	    !start_dpdk(runtime, order, error)) {
		runtime_close(runtime);
		return NULL;
	}
	connect_workers(runtime);
	for (unsigned i = 0; i < runtime->port_count; i++)
		model->device_macs[i] = runtime->ports[i].mac;
	return runtime;
}

void runtime_close(struct runtime *runtime)
{
	if (!runtime)
		return;
	runtime_stop(runtime);
	unmapping_wait_for(NULL);
	courier_free(runtime->courier);
	FOR_EACH(worker, runtime->workers, runtime->worker_count) {
		datapath_free(worker->dp);
		free(worker->inbox);
		g_free(worker->sources);
		for (unsigned lane = 0; lane < LANE_COUNT; lane++)
			free(worker->lanes[lane]);
	}
	for (unsigned i = 0; i < runtime->port_count; i++) {
		port_close(&runtime->ports[i]);
		free(runtime->relays[i].ring);
	}
	free(runtime->requests);
	free(runtime->probes);
	free(runtime->readers);
	g_aligned_free(runtime);
	eal_stop();
}

bool runtime_start(struct runtime *runtime, const struct fib_tables *fib, const int *taps,
		   char **error)
{
	if (taps && !(runtime->courier =
			      courier_start(taps, runtime->port_count, runtime->ports[0].setup.pool,
					    runtime->control_cpu, error)))
		return false;
	runtime->fib = fib;
	runtime->started = clock_now();
	FOR_EACH(worker, runtime->workers, runtime->worker_count) {
		int result = eal_thread_on(worker->cpu, &worker->thread, worker_main, worker);

		if (result != 0)
			return eal_fail(error, "cannot start a worker on CPU %u: %s", worker->cpu,
					g_strerror(result));
		worker->is_running = true;
		while (!SHARED_LOAD(worker->dp))
			usleep(100);
	}
	log_pass_on();

	int result = eal_thread_on(runtime->control_cpu, &runtime->mender, mender_main, runtime);

	runtime->has_mender = result == 0;
	return result == 0 || eal_fail(error, "cannot start a thread: %s", g_strerror(result));
}

void runtime_stop(struct runtime *runtime)
{
	if (!runtime->started || runtime->stopped)
		return;
	SHARED_STORE(runtime->stopping, true);
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		if (worker->is_running)
			pthread_join(worker->thread, NULL);
	if (runtime->has_mender)
		pthread_join(runtime->mender, NULL);
	courier_stop(runtime->courier);
	runtime->stopped = clock_now();
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		if (worker->is_running)
			worker_drain(worker);
}

void runtime_synchronize(struct runtime *runtime)
{
	uint64_t token = rte_rcu_qsbr_start(runtime->readers);

	/* Not DPDK's own wait, which spins, and may do so on a worker's CPU. */
	while (!rte_rcu_qsbr_check(runtime->readers, token, false))
		usleep(10);
}

void runtime_publish_watchers(struct runtime *runtime, const struct capture_points *capture_points)
{
	SHARED_STORE(runtime->capture_points, capture_points);
	runtime_synchronize(runtime);
}

bool runtime_request(struct runtime *runtime, const struct datapath_request *request)
{
	/* They would only make one run's capture differ from the next. */
	if (request->kind == REQUEST_ANNOUNCE &&
	    !runtime->ports[request->device].device.has_neighbors)
		return true;
	return rte_ring_enqueue_elem(runtime->requests, (void *)request, sizeof(*request)) == 0;
}

bool runtime_probe(void *runtime, uint16_t slot, uint32_t sequence)
{
	return rte_ring_enqueue_elem(((struct runtime *)runtime)->probes,
				     &(struct probe_request){slot, sequence},
				     sizeof(struct probe_request)) == 0;
}

bool runtime_has_sent_probes(const struct runtime *runtime)
{
	return SHARED_LOAD(runtime->probes->cons.tail) == SHARED_LOAD(runtime->probes->prod.tail);
}

unsigned runtime_events(struct runtime *runtime, enum lane lane, struct datapath_event *events,
			unsigned most)
{
	unsigned count = 0;

	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		count += rte_ring_dequeue_burst_elem(worker->lanes[lane], events + count,
						     sizeof(*events), most / runtime->worker_count,
						     NULL);
	return count;
}

struct datapath_stats runtime_stats(const struct runtime *runtime)
{
	struct datapath_stats stats = {0};

	if (runtime->courier) {
		stats.drops[DROP_HOST_FULL] = SHARED_LOAD(runtime->courier->refused);
		stats.consumed -= stats.drops[DROP_HOST_FULL];
	}
	for (unsigned i = 0; i < runtime->port_count; i++) {
		struct channel_counts lost = {.refused = SHARED_LOAD(runtime->relays[i].unsent)};

		port_add_counts(&runtime->ports[i], &lost);
		stats.tx[i] -= lost.refused;
		stats.drops[DROP_TX_FULL] += lost.refused;
		stats.rx[i] += lost.oversized;
		stats.drops[DROP_OVERSIZED] += lost.oversized;
	}
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		if (worker->dp)
			datapath_add_stats(worker->dp, &stats);
	return stats;
}

double runtime_seconds(const struct runtime *runtime)
{
	return (double)((runtime->stopped ? runtime->stopped : clock_now()) - runtime->started) /
	       NS_PER_SECOND;
}

unsigned runtime_mbufs_in_use(const struct runtime *runtime)
{
	unsigned count = 0;

	for (unsigned i = 0; i < runtime->port_count; i++)
		if (pool_owner(runtime, i) == i)
			count += rte_mempool_in_use_count(runtime->ports[i].setup.pool);
	return count;
}
