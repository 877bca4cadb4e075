#include "runtime.h"

#include <unistd.h>

#include "datapath/ring.h"
#include "eal.h"
#include "host.h"

#define HANDOVER_RING 2048
#define EVENT_RING 4096
#define REQUEST_RING 512
#define WORKER_MBUFS 1536 /* its cache, its bursts, and what waits for neighbors */

static bool fail_at(const struct config *config, struct place place, const char *what, char **error)
{
	g_autofree char *cause = *error;

	*error = g_strdup_printf("%s:%u:%u: %s: %s", config->path, MAX(place.line, 1),
				 MAX(place.column, 1), what, cause);
	return false;
}

static bool fail_port(const struct config *config, unsigned device, char **error)
{
	const struct config_port *port = &config->ports[config->devices[device]];
	g_autofree char *what = g_strdup_printf("port %s", port->name);

	return fail_at(config, port->place, what, error);
}

static bool plan_ports(struct runtime *runtime, const struct config *config, char **error)
{
	bool all_software = true;

	if (!config->device_count)
		return eal_fail(error, "%s: there are no ports to forward between; add some",
				config->path);
	runtime->numa_node = -1;
	for (unsigned i = 0; i < config->device_count; i++) {
		struct port *port = &runtime->ports[runtime->port_count++];

		if (!port_plan(port, &config->ports[config->devices[i]], error))
			return fail_port(config, i, error);
		all_software = all_software && port->is_software;
		if (runtime->numa_node < 0)
			runtime->numa_node = port->numa_node;
	}
	runtime->sleeps = config->dataplane.idle == CONFIG_IDLE_AUTO
				  ? all_software
				  : config->dataplane.idle == CONFIG_IDLE_SLEEP;
	return true;
}

static bool plan_cpus(struct runtime *runtime, const struct config *config, char **error)
{
	struct config_dataplane plan = config->dataplane;

	if (!plan.worker_count)
		plan.workers[plan.worker_count++] =
			host_pick_cpu(runtime->numa_node, plan.control_cpu);
	runtime->control_cpu = plan.control_cpu != CONFIG_NONE
				       ? plan.control_cpu
				       : host_first_cpu(plan.workers, plan.worker_count);
	for (unsigned i = 0; i <= plan.worker_count; i++) {
		unsigned cpu = i < plan.worker_count ? plan.workers[i] : runtime->control_cpu;

		if (host_cpu_is_usable(cpu))
			continue;
		eal_fail(error,
			 "CPU %u does not exist, or this process may not use it; choose from "
			 "`lscpu`",
			 cpu);
		return fail_at(config, plan.place, "dataplane", error);
	}
	for (unsigned i = 0; i < plan.worker_count; i++) {
		int node = host_cpu_numa_node(plan.workers[i]);

		runtime->workers[i] =
			(struct worker){.runtime = runtime, .index = i, .cpu = plan.workers[i]};
		if (runtime->numa_node < 0)
			runtime->numa_node = node;
		if (node != runtime->numa_node && node >= 0)
			fprintf(stderr,
				"srv6fwd: worker CPU %u is on NUMA node %d, away from the tables "
				"on node %d, and will be slower\n",
				plan.workers[i], node, runtime->numa_node);
	}
	runtime->worker_count = plan.worker_count;
	runtime->spreads = plan.spread && plan.worker_count > 1;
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

static unsigned pool_size(const struct runtime *runtime, const struct config *config,
			  unsigned owner)
{
	unsigned workers = runtime->worker_count;
	unsigned count = workers * (WORKER_MBUFS + runtime->spreads * HANDOVER_RING);

	/* Any port may come to hold this pool's mbufs for sending. */
	for (unsigned i = 0; i < runtime->port_count; i++)
		count += (workers > 1) * HANDOVER_RING +
			 (pool_owner(runtime, i) == owner ? port_mbufs(&runtime->ports[i], workers)
							  : PORT_DESCRIPTORS * workers);
	return config->dataplane.mbufs ? config->dataplane.mbufs : count;
}

static bool start_dpdk(struct runtime *runtime, const struct config *config, bool verbose,
		       char **error)
{
	const char *arguments[CONFIG_MAX_DEVICES + 1] = {0};
	unsigned room = port_frame_room(datapath_frame_room(config)), pools = 0, listed = 0;
	struct eal_options eal = {.cpu = runtime->control_cpu,
				  .wants_huge_pages = true,
				  .telemetry = true,
				  .verbose = verbose,
				  .devices = arguments,
				  .extra = config->dataplane.eal};

	FOR_EACH(port, runtime->ports, runtime->port_count)
		if (port->numa_node < 0)
			port->numa_node = runtime->numa_node;
	for (unsigned i = 0; i < runtime->port_count; i++) {
		if (runtime->ports[i].argument)
			arguments[listed++] = runtime->ports[i].argument;
		if (pool_owner(runtime, i) == i) {
			eal.bytes += eal_pool_bytes(pool_size(runtime, config, i), room);
			pools++;
		}
	}
	if (!eal_start(&eal, error))
		return false;
	for (unsigned i = 0; i < runtime->port_count; i++) {
		struct port *port = &runtime->ports[i];

		port->pool = pool_owner(runtime, i) == i
				     ? eal_pool(pool_size(runtime, config, i), room,
						port->numa_node, error)
				     : runtime->ports[pool_owner(runtime, i)].pool;
		/* memif's zero-copy mode brings buffers of its own. */
		pools += strstr(port->device, "zero-copy=yes") != NULL;
	}
	for (unsigned i = 0; i < runtime->port_count; i++) {
		if (!runtime->ports[i].pool)
			return false;
		if (!port_start(&runtime->ports[i], runtime->worker_count, pools == 1, error))
			return fail_port(config, i, error);
	}
	return true;
}

/* Queues are dealt round, so that devices with a single queue do not all fall to one worker. */
static void connect_workers(struct runtime *runtime)
{
	size_t size = rte_rcu_qsbr_get_memsize(runtime->worker_count);
	unsigned next = 0;

	for (unsigned device = 0; device < runtime->port_count; device++) {
		for (unsigned queue = 0; queue < runtime->ports[device].rx_queues; queue++) {
			struct worker *worker = &runtime->workers[next++ % runtime->worker_count];

			worker->sources[worker->source_count].device = device;
			worker->sources[worker->source_count++].queue = queue;
		}
		if (runtime->ports[device].tx_queues < runtime->worker_count) {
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
	runtime->requests = ring_new(sizeof(struct datapath_request), REQUEST_RING,
				     RING_F_SP_ENQ | RING_F_SC_DEQ);
	runtime->readers = aligned_alloc(RTE_CACHE_LINE_SIZE, RTE_ALIGN(size, RTE_CACHE_LINE_SIZE));
	rte_rcu_qsbr_init(runtime->readers, runtime->worker_count);
	for (unsigned i = 0; i < runtime->worker_count; i++)
		rte_rcu_qsbr_thread_register(runtime->readers, i);
}

struct runtime *runtime_open(const struct config *config, bool verbose, char **error)
{
	struct runtime *runtime = g_aligned_alloc0(1, sizeof(*runtime), _Alignof(struct runtime));

	if (!plan_ports(runtime, config, error) || !plan_cpus(runtime, config, error) ||
	    !start_dpdk(runtime, config, verbose, error)) {
		runtime_close(runtime);
		return NULL;
	}
	connect_workers(runtime);
	return runtime;
}

void runtime_close(struct runtime *runtime)
{
	if (!runtime)
		return;
	runtime_stop(runtime);
	FOR_EACH(worker, runtime->workers, runtime->worker_count) {
		datapath_free(worker->dp);
		free(worker->inbox);
		for (unsigned lane = 0; lane < LANE_COUNT; lane++)
			free(worker->lanes[lane]);
	}
	for (unsigned i = 0; i < runtime->port_count; i++) {
		port_close(&runtime->ports[i]);
		free(runtime->relays[i].ring);
	}
	free(runtime->requests);
	free(runtime->readers);
	g_aligned_free(runtime);
	eal_stop();
}

struct fib *runtime_compile(const struct runtime *runtime, struct config *config)
{
	struct mac_addr macs[CONFIG_MAX_DEVICES];

	for (unsigned i = 0; i < runtime->port_count; i++)
		macs[i] = runtime->ports[i].mac;
	return fib_compile(config, &(struct fib_options){.device_macs = macs,
							 .workers = runtime->worker_count,
							 .numa_node = runtime->numa_node});
}

bool runtime_start(struct runtime *runtime, const struct fib *fib, char **error)
{
	runtime_publish(runtime, fib);
	runtime->started = eal_now();
	FOR_EACH(worker, runtime->workers, runtime->worker_count) {
		int result = eal_thread_on(worker->cpu, &worker->thread, worker_main, worker);

		if (result != 0)
			return eal_fail(error, "cannot start a worker on CPU %u: %s", worker->cpu,
					g_strerror(result));
		worker->is_running = true;
		while (!SHARED_LOAD(worker->dp))
			usleep(100);
	}
	return true;
}

void runtime_stop(struct runtime *runtime)
{
	if (!runtime->started || runtime->stopped)
		return;
	SHARED_STORE(runtime->stopping, true);
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		if (worker->is_running)
			pthread_join(worker->thread, NULL);
	runtime->stopped = eal_now();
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

static bool is_circuit(const struct fib *fib, const struct fib_interface *interface)
{
	return !fib_routes(interface) ||
	       !mac_equal(&interface->mac, &fib->devices[interface->device]->mac);
}

void runtime_publish(struct runtime *runtime, const struct fib *fib)
{
	bool promiscuous[CONFIG_MAX_DEVICES] = {0};

	FOR_EACH(interface, fib->interfaces, fib->config->port_count)
		promiscuous[interface->device] |= is_circuit(fib, interface);
	for (unsigned i = 0; i < runtime->port_count; i++)
		port_set_promiscuous(&runtime->ports[i], promiscuous[i]);
	SHARED_STORE(runtime->fib, fib);
	runtime_synchronize(runtime);
}

void runtime_publish_taps(struct runtime *runtime, const struct tap_set *taps)
{
	SHARED_STORE(runtime->taps, taps);
	runtime_synchronize(runtime);
}

bool runtime_request(struct runtime *runtime, const struct datapath_request *request)
{
	return rte_ring_enqueue_elem(runtime->requests, (void *)request, sizeof(*request)) == 0;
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

	for (unsigned i = 0; i < runtime->port_count; i++) {
		uint64_t unsent = SHARED_LOAD(runtime->relays[i].unsent);

		stats.tx[i] -= unsent;
		stats.drops[DROP_TX_FULL] += unsent;
	}
	FOR_EACH(worker, runtime->workers, runtime->worker_count)
		if (worker->dp)
			datapath_add_stats(worker->dp, &stats);
	return stats;
}

double runtime_seconds(const struct runtime *runtime)
{
	return (double)((runtime->stopped ? runtime->stopped : eal_now()) - runtime->started) /
	       NS_PER_SECOND;
}

unsigned runtime_mbufs_in_use(const struct runtime *runtime)
{
	unsigned count = 0;

	for (unsigned i = 0; i < runtime->port_count; i++)
		if (pool_owner(runtime, i) == i)
			count += rte_mempool_in_use_count(runtime->ports[i].pool);
	return count;
}
