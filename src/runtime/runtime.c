#include "runtime.h"

#include <unistd.h>

#include "clock.h"
#include "datapath/common/ring.h"
#include "dpdk/eal.h"
#include "dpdk/log.h"
#include "dpdk/memif_munmap.h"
#include "machine.h"
#include "model/change_error.h"
#include "model/kinds/port.h"
#include "model/kinds/settings.h"
#include "recovery.h"
#include "worker.h"

#define HANDOVER_RING 2048
/* The frames that may wait in one worker's classes, if the node starts with shapers and if not. */
#define QUEUED_WITH_SHAPERS 8192U
#define QUEUED_WITHOUT_SHAPERS 1024U
#define OWNER_RING 1024 /* for each level */
#define EVENT_RING 4096
#define REQUEST_RING 512
#define PROBE_RING 512
#define WORKER_MBUFS 1536 /* for its cache, its bursts, and the frames that wait for neighbors */

/* What the runtime is started from. */
struct startup {
	const struct model *model;
	const char *path;
	const struct dataplane_spec *settings;
	struct eal_options *eal;
};

static bool fail_at(const struct startup *startup, const struct object *object, char **error)
{
	g_autofree char *cause = *error;
	g_autoptr(GString) what = g_string_new(NULL);
	struct place place = object->change->item->place;

	print_label(what, startup->model, object, VERSION_NEW);
	*error = g_strdup_printf("%s:%u:%u: %s: %s", startup->path, MAX(place.line, 1),
				 MAX(place.column, 1), what->str, cause);
	return false;
}

static struct eth_port_settings settings_of(const struct object *port)
{
	const struct port_spec *spec = port->spec;
	struct eth_port_settings settings = {.name = object_name(port),
					     .member_count = SPEC_COUNT(spec->members),
					     .is_lacp = spec->bond_mode == BOND_LACP,
					     .lacp = spec->lacp,
					     .mac = spec->has_mac ? &spec->mac : NULL,
					     .mtu = mtu_of_device(spec)};
	size_t count;
	const struct wire_spec *wires = port_wires(spec, &count);

	for (size_t i = 0; i < count; i++)
		settings.devices[i] = (struct device_settings){spec_text(&wires[i].device),
							       spec_text(&wires[i].interface)};
	return settings;
}

static bool plan_ports(struct runtime *runtime, const struct startup *startup, char **error)
{
	bool all_software = true;

	if (!startup->model->device_count)
		return eal_fail(error, "%s: there are no ports to forward between; add some",
				startup->path);
	runtime->numa_node = -1;
	FOR_EACH(device, startup->model->devices, startup->model->device_count) {
		struct eth_port *port = &runtime->ports[runtime->port_count++];
		struct eth_port_settings settings = settings_of(*device);

		if (!eth_port_plan(port, &settings, startup->eal, error))
			return fail_at(startup, *device, error);
		all_software = all_software && port->setup.is_software;
		if (runtime->numa_node < 0)
			runtime->numa_node = port->numa_node;
	}
	runtime->sleeps = startup->settings->idle == IDLE_AUTO
				  ? all_software
				  : startup->settings->idle == IDLE_SLEEP;
	return true;
}

static bool plan_cpus(struct runtime *runtime, const struct startup *startup, char **error)
{
	const struct dataplane_spec *settings = startup->settings;
	uint32_t cpus[MAX_WORKERS];
	unsigned count = SPEC_COUNT(settings->workers);

	memcpy(cpus, SPEC_ITEMS(settings->workers), count * sizeof(*cpus));
	if (!count)
		cpus[count++] = machine_pick_cpu(runtime->numa_node, settings->control_cpu);
	runtime->control_cpu = settings->control_cpu != ANY_CPU ? settings->control_cpu
								: machine_first_cpu(cpus, count);
	for (unsigned i = 0; i <= count; i++) {
		unsigned cpu = i < count ? cpus[i] : runtime->control_cpu;

		if (machine_cpu_is_usable(cpu))
			continue;
		eal_fail(error,
			 "CPU %u does not exist, or this process may not use it; choose from "
			 "`lscpu`",
			 cpu);
		return fail_at(startup, TAILQ_FIRST(&startup->model->kinds[KIND_DATAPLANE].order),
			       error);
	}
	for (unsigned i = 0; i < count; i++) {
		int node = machine_cpu_numa_node(cpus[i]);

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
	runtime->spreads = settings->spread != SPREAD_NEVER && count > 1;
	FOR_EACH(port, runtime->ports, runtime->port_count)
		port->spread = runtime->spreads ? settings->spread : SPREAD_NEVER;
	return true;
}

static void plan_queues(struct runtime *runtime, const struct startup *startup)
{
	unsigned *limit = &runtime->scheduling.frame_limit;

	runtime->scheduling.device_count = runtime->port_count;
	*limit = QUEUED_WITHOUT_SHAPERS;
	FOR_EACH_OBJECT(port, startup->model, KIND_PORT)
		if (port_has_queues(port->spec))
			*limit = QUEUED_WITH_SHAPERS;
	/* Together the queues may take a quarter of a pool whose size is given. */
	if (startup->settings->mbufs)
		*limit = MAX(startup->settings->mbufs / 4 / runtime->worker_count, 8);
}

/*
 * Ports on one NUMA node share an mbuf pool. Returns the first port that is on this device's node.
 */
static unsigned pool_owner(const struct runtime *runtime, unsigned device)
{
	unsigned owner = 0;

	while (runtime->ports[owner].numa_node != runtime->ports[device].numa_node)
		owner++;
	return owner;
}

static unsigned pool_size(const struct runtime *runtime, const struct startup *startup,
			  unsigned owner)
{
	unsigned workers = runtime->worker_count;
	unsigned count =
		workers * (WORKER_MBUFS + REASSEMBLY_MBUFS + runtime->spreads * HANDOVER_RING +
			   runtime->scheduling.frame_limit + (workers > 1) * OWNER_RING);

	count += kernel_settings(startup->model)->follow * TAP_THREAD_MBUFS;
	/* Any port's transmit queues may hold mbufs of this pool. */
	for (unsigned i = 0; i < runtime->port_count; i++)
		count += (workers > 1) * HANDOVER_RING +
			 (pool_owner(runtime, i) == owner
				  ? eth_port_mbufs(&runtime->ports[i], workers)
				  : PORT_DESCRIPTORS * workers);
	return startup->settings->mbufs ? startup->settings->mbufs : count;
}

static bool make_pools(struct runtime *runtime, const struct startup *startup, unsigned room,
		       char **error)
{
	unsigned pools = 0;

	for (unsigned i = 0; i < runtime->port_count; i++) {
		struct eth_port *port = &runtime->ports[i];
		bool is_owner = pool_owner(runtime, i) == i;

		port->setup.pool = is_owner ? eal_pool(pool_size(runtime, startup, i), room,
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
		port->setup.wants_flow_rules = true;
	}
	return true;
}

static bool start_dpdk(struct runtime *runtime, const struct startup *startup, char **error)
{
	g_autofree const char **extra =
		g_new0(const char *, SPEC_COUNT(startup->settings->eal) + 1);
	unsigned room = mbuf_frame_room(datapath_frame_room(ports_largest_mtu(startup->model)));
	struct eal_options eal = *startup->eal;

	plan_queues(runtime, startup);
	eal.cpu = runtime->control_cpu;
	eal.extra = extra;
	for (size_t i = 0; i < SPEC_COUNT(startup->settings->eal); i++)
		extra[i] = spec_text(&SPEC_ITEMS(startup->settings->eal)[i]);
	FOR_EACH(port, runtime->ports, runtime->port_count)
		if (port->numa_node < 0)
			port->numa_node = runtime->numa_node;
	for (unsigned i = 0; i < runtime->port_count; i++)
		if (pool_owner(runtime, i) == i)
			eal.bytes += eal_pool_bytes(pool_size(runtime, startup, i), room);
	if (!eal_start(&eal, error) || !make_pools(runtime, startup, room, error))
		return false;
	for (unsigned i = 0; i < runtime->port_count; i++)
		if (!eth_port_start(&runtime->ports[i], error))
			return fail_at(startup, startup->model->devices[i], error);
	return true;
}

static bool may_lack_queues(const struct eth_port *port, unsigned workers)
{
	return port->planned.queues.tx < workers ||
	       (workers > 1 &&
		(port->device.driver == DRIVER_MEMIF || port->device.driver == DRIVER_VHOST));
}

/*
 * Gives each device's queues to a worker that has a transmit queue on it, starting from the last.
 */
static void connect_schedulers(struct runtime *runtime)
{
	unsigned workers = runtime->worker_count;

	for (unsigned i = 0; i < runtime->port_count; i++)
		runtime->scheduling.owners[i] = may_lack_queues(&runtime->ports[i], workers)
							? 0
							: workers - 1 - i % workers;
	for (unsigned i = 0; workers > 1 && i < workers; i++)
		FOR_EACH(ring, runtime->scheduling.rings[i], QOS_LEVELS)
			*ring = ring_new(SCHEDULING_ELEMENT, OWNER_RING, RING_F_SC_DEQ);
}

/*
 * Makes the rings, and assigns receive queues to workers round-robin, so that devices with one
 * queue do not all go to the same worker.
 */
static void connect_workers(struct runtime *runtime)
{
	size_t size = rte_rcu_qsbr_get_memsize(EXPORTER_READER(runtime) + 1);
	unsigned next = 0;

	for (unsigned device = 0; device < runtime->port_count; device++) {
		for (unsigned queue = 0; queue < runtime->ports[device].planned.queues.rx;
		     queue++) {
			struct worker *worker = &runtime->workers[next++ % runtime->worker_count];

			worker->rx_queues = g_renew(struct rx_queue, worker->rx_queues,
						    worker->rx_queue_count + 1);
			worker->rx_queues[worker->rx_queue_count++] = (struct rx_queue){
				device, queue,
				queue == setup_data_queues(&runtime->ports[device].planned)};
		}
		runtime->has_idle_sends |= runtime->ports[device].needs_idle_sends;
		if (may_lack_queues(&runtime->ports[device], runtime->worker_count)) {
			runtime->tx_forwarders[device].ring =
				ring_new(sizeof(void *), HANDOVER_RING, RING_F_SC_DEQ);
			runtime->has_tx_forwarders = true;
		}
	}
	for (unsigned i = 0; runtime->spreads && i < runtime->worker_count; i++)
		runtime->workers[i].inbox = ring_new(sizeof(void *), HANDOVER_RING, RING_F_SC_DEQ);
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		for (unsigned queue = 0; queue < EVENT_QUEUES; queue++)
			worker->event_queues[queue] =
				ring_new(sizeof(struct datapath_event), EVENT_RING,
					 RING_F_SP_ENQ | RING_F_SC_DEQ);
	runtime->probes =
		ring_new(sizeof(struct probe_request), PROBE_RING, RING_F_SP_ENQ | RING_F_SC_DEQ);
	runtime->requests = ring_new(sizeof(struct datapath_request), REQUEST_RING,
				     RING_F_SP_ENQ | RING_F_SC_DEQ);
	runtime->readers = aligned_alloc(RTE_CACHE_LINE_SIZE, RTE_ALIGN(size, RTE_CACHE_LINE_SIZE));
	rte_rcu_qsbr_init(runtime->readers, EXPORTER_READER(runtime) + 1);
	for (unsigned i = 0; i <= EXPORTER_READER(runtime); i++)
		rte_rcu_qsbr_thread_register(runtime->readers, i);
	FOR_EACH(port, runtime->ports, runtime->port_count)
		if (eth_port_uses_memif(port))
			memif_munmap_wait_for(runtime);
}

struct runtime *runtime_open(struct model *model, const char *path, bool verbose, char **error)
{
	g_autoptr(GPtrArray) allowed = g_ptr_array_new_with_free_func(g_free);
	struct eal_options eal = {.wants_huge_pages = true,
				  .telemetry = true,
				  .verbose = verbose,
				  .keeps_to_cpu = true,
				  .allowed = allowed};
	const struct startup *startup =
		&(struct startup){model, path, store_only(model, KIND_DATAPLANE), &eal};
	struct runtime *runtime = g_aligned_alloc0(1, sizeof(*runtime), _Alignof(struct runtime));

	if (!plan_ports(runtime, startup, error) || !plan_cpus(runtime, startup, error) ||
	    !start_dpdk(runtime, startup, error)) {
		runtime_close(runtime);
		return NULL;
	}
	connect_workers(runtime);
	connect_schedulers(runtime);
	for (unsigned i = 0; i < runtime->port_count; i++)
		model->device_macs[i] = runtime->ports[i].mac;
	return runtime;
}

void runtime_close(struct runtime *runtime)
{
	if (!runtime)
		return;
	runtime_stop(runtime);
	memif_munmap_wait_for(NULL);
	tap_thread_free(runtime->tap_thread);
	FOR_EACH(worker, runtime->workers, runtime->worker_count) {
		datapath_free(worker->dp);
		free(worker->inbox);
		FOR_EACH(ring, runtime->scheduling.rings[worker->index], QOS_LEVELS)
			free(*ring);
		g_free(worker->rx_queues);
		for (unsigned queue = 0; queue < EVENT_QUEUES; queue++)
			free(worker->event_queues[queue]);
	}
	for (unsigned i = 0; i < runtime->port_count; i++) {
		eth_port_close(&runtime->ports[i]);
		free(runtime->tx_forwarders[i].ring);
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
	if (taps && !(runtime->tap_thread = tap_thread_start(taps, runtime->port_count,
							     runtime->ports[0].setup.pool,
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

	int result = eal_thread_on(runtime->control_cpu, &runtime->recovery_thread, recovery_main,
				   runtime);

	runtime->has_recovery_thread = result == 0;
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
	if (runtime->has_recovery_thread)
		pthread_join(runtime->recovery_thread, NULL);
	tap_thread_stop(runtime->tap_thread);
	runtime->stopped = clock_now();
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		if (worker->is_running)
			worker_drain(worker);
}

void runtime_synchronize(struct runtime *runtime)
{
	uint64_t token = rte_rcu_qsbr_start(runtime->readers);

	/* rte_rcu_qsbr_synchronize() would spin, and this thread may share a CPU with a worker. */
	while (!rte_rcu_qsbr_check(runtime->readers, token, false))
		usleep(10);
}

void runtime_set_capture_points(struct runtime *runtime,
				const struct capture_points *capture_points)
{
	SHARED_STORE(runtime->capture_points, capture_points);
	runtime_synchronize(runtime);
}

bool runtime_request(struct runtime *runtime, const struct datapath_request *request)
{
	/*
	 * A pcap or null device gets no announcements, which would only make its output differ
	 * between runs.
	 */
	if (request->kind == REQUEST_ANNOUNCE &&
	    !runtime->ports[request->device].device.has_neighbors)
		return true;
	return rte_ring_enqueue_elem(runtime->requests, (void *)request, sizeof(*request)) == 0;
}

bool runtime_probe(void *context, uint16_t slot, uint32_t sequence)
{
	struct runtime *runtime = context;
	bool is_queued =
		rte_ring_enqueue_elem(runtime->probes, &(struct probe_request){slot, sequence},
				      sizeof(struct probe_request)) == 0;

	runtime->probes_queued += is_queued;
	return is_queued;
}

bool runtime_has_sent_probes(const struct runtime *runtime)
{
	return SHARED_LOAD(runtime->workers[0].probes_sent) == runtime->probes_queued;
}

unsigned runtime_events(struct runtime *runtime, enum event_queue queue,
			struct datapath_event *events, unsigned most)
{
	unsigned count = 0;

	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		count += rte_ring_dequeue_burst_elem(worker->event_queues[queue], events + count,
						     sizeof(*events), most / runtime->worker_count,
						     NULL);
	return count;
}

struct datapath_stats runtime_stats(const struct runtime *runtime)
{
	struct datapath_stats stats = {0};

	if (runtime->tap_thread) {
		stats.drops[DROP_HOST_FULL] = SHARED_LOAD(runtime->tap_thread->refused);
		stats.consumed -= stats.drops[DROP_HOST_FULL];
	}
	for (unsigned i = 0; i < runtime->port_count; i++) {
		struct kernel_queue_counts lost = {
			.refused = SHARED_LOAD(runtime->tx_forwarders[i].unsent)};

		eth_port_add_counts(&runtime->ports[i], &lost);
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

unsigned runtime_queue_length(const struct runtime *runtime, const struct fib_interface *port,
			      unsigned class)
{
	return datapath_queue_length(runtime->workers[runtime->scheduling.owners[port->device]].dp,
				     port, class);
}
