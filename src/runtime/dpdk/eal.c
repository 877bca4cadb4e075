#include "eal.h"

#include <fcntl.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ethdev.h>
#include <sched.h>
#include <unistd.h>

#include "base/signals.h"
#include "interrupts.h"
#include "log.h"
#include "runtime/clock.h"
#include "runtime/machine.h"

#define MIB ((size_t)1 << 20)
#define SPARE_BYTES (48 * MIB) /* for queues, and DPDK itself */
#define MBUF_OVERHEAD 512

static GPtrArray *arguments; /* DPDK may keep pointers into them */
static bool has_started;

bool eal_fail(char **error, const char *format, ...)
{
	GString *text = g_string_new(NULL);
	va_list args;

	va_start(args, format);
	g_string_append_vprintf(text, format, args);
	va_end(args);
	log_take(text);
	*error = g_string_free(text, false);
	return false;
}

static bool has_extra(const struct eal_options *options, const char *flag)
{
	for (const char *const *word = options->extra; word && *word; word++)
		if (g_str_has_prefix(*word, flag))
			return true;
	return false;
}

G_GNUC_PRINTF(1, 2) static void add(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	g_ptr_array_add(arguments, g_strdup_vprintf(format, args));
	va_end(args);
}

static void add_memory(const struct eal_options *options)
{
	size_t bytes = options->bytes + SPARE_BYTES, available = machine_free_huge_bytes();
	bool refused = has_extra(options, "--no-huge");

	if (options->wants_huge_pages && !refused && available >= bytes) {
		/* Only huge pages need this option, and DPDK 25.11 refuses it without them. */
		if (options->shares_memory && !has_extra(options, "--single-file-segments"))
			add("--single-file-segments");
		add("--in-memory");
		return;
	}
	if (options->wants_huge_pages)
		fprintf(stderr,
			"srv6fwd: running without huge pages, which is slower (%zu MiB are free, "
			"%zu needed); to reserve them: sysctl vm.nr_hugepages=%zu\n",
			available / MIB, bytes / MIB + 1, MAX(bytes / MIB, 512));
	if (!refused)
		add("--no-huge");
	add("--no-shconf");
	/* DPDK lets no mbuf cross the end of a page, which wastes up to half of small pages. */
	if (!has_extra(options, "-m"))
		add("-m%zu", (bytes + options->bytes) / MIB + 1);
}

static void build_arguments(const struct eal_options *options)
{
	arguments = g_ptr_array_new_with_free_func(g_free);
	add("srv6fwd");
	if (!has_extra(options, "-l") && !has_extra(options, "--lcores") &&
	    !has_extra(options, "-c"))
		add("--lcores=0@%u",
		    options->cpu == EAL_ANY_CPU ? (unsigned)sched_getcpu() : options->cpu);
	if (!has_extra(options, "--file-prefix"))
		add("--file-prefix=srv6fwd-%d", getpid());
	add_memory(options);
	if (!options->telemetry)
		add("--no-telemetry");
	for (size_t i = 0; options->allowed && i < options->allowed->len; i++)
		add("--allow=%s", (const char *)options->allowed->pdata[i]);
	if (!(options->allowed && options->allowed->len) && !has_extra(options, "-a") &&
	    !has_extra(options, "--allow") && !has_extra(options, "--no-pci"))
		add("--no-pci");
	for (const char *const *word = options->extra; word && *word; word++)
		add("%s", *word);
}

/*
 * Calls rte_eal_init() with standard output redirected, since DPDK prints there and `--json` must
 * not be disturbed.
 */
static int init_quietly(bool verbose)
{
	g_autofree char **argv = g_new0(char *, arguments->len + 1);
	int saved = dup(STDOUT_FILENO), sink = open("/dev/null", O_WRONLY | O_CLOEXEC);

	memcpy(argv, arguments->pdata, arguments->len * sizeof(*argv));
	fflush(stdout);
	dup2(verbose ? STDERR_FILENO : sink, STDOUT_FILENO);

	int result = rte_eal_init((int)arguments->len, argv);

	fflush(stdout);
	dup2(saved, STDOUT_FILENO);
	close(saved);
	close(sink);
	return result;
}

bool eal_start(const struct eal_options *options, char **error)
{
	cpu_set_t allowed;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	build_arguments(options);
	log_open(options->verbose);
	/*
	 * DPDK runs its own threads on this thread's other CPUs, and on the same one if it has no
	 * others.
	 */
	if (options->keeps_to_cpu)
		machine_run_on(options->cpu);
	if (init_quietly(options->verbose) < 0)
		return eal_fail(
			error,
			"DPDK did not start: %s; check the devices, dataplane.eal and the CPUs",
			rte_strerror(rte_errno));
	log_save_start();
	if (options->cpu == EAL_ANY_CPU)
		sched_setaffinity(0, sizeof(allowed), &allowed);
	clock_start();
	has_started = true;
	return true;
}

/*
 * Closes the remaining devices. DPDK would free what its interrupt thread still uses, so that
 * thread is stopped for good first. rte_eal_cleanup() has the same race and is not called; all
 * memory is anonymous, and ends with the process.
 */
static void close_the_rest(void)
{
	uint16_t id;

	if (rte_eth_dev_count_avail())
		interrupts_hold();
	RTE_ETH_FOREACH_DEV(id) {
		rte_eth_dev_stop(id);
		rte_eth_dev_close(id);
	}
}

void eal_stop(void)
{
	if (!arguments)
		return;

	g_autofree char *directory = g_strdup(rte_eal_get_runtime_dir());
	g_autofree char *socket = g_build_filename(directory, "dpdk_telemetry.v2", NULL);

	if (has_started)
		close_the_rest();
	if (*directory && strstr(directory, "/srv6fwd-")) {
		unlink(socket);
		rmdir(directory);
	}
	g_clear_pointer(&arguments, g_ptr_array_unref);
}

size_t eal_pool_bytes(unsigned count, unsigned frame_room)
{
	return (size_t)count * (frame_room + MBUF_OVERHEAD) * 9 / 8;
}

struct rte_mempool *eal_pool(unsigned count, unsigned frame_room, int numa_node, char **error)
{
	static unsigned serial;
	g_autofree char *name = g_strdup_printf("mbufs%u", serial++);
	unsigned cache = MIN(RTE_MEMPOOL_CACHE_MAX_SIZE, count / 8 / 32 * 32);
	unsigned size = RTE_PKTMBUF_HEADROOM + RTE_ALIGN(frame_room, RTE_CACHE_LINE_SIZE);
	struct rte_mempool *pool = rte_pktmbuf_pool_create(name, count, cache, 0, size, numa_node);

	if (!pool && numa_node != SOCKET_ID_ANY) {
		fprintf(stderr,
			"srv6fwd: NUMA node %d has no room for mbufs, so they are on another; "
			"reserve huge pages there\n",
			numa_node);
		pool = rte_pktmbuf_pool_create(name, count, cache, 0, size, SOCKET_ID_ANY);
	}
	if (!pool)
		eal_fail(
			error,
			"no memory for %u mbufs; reserve more huge pages, or lower dataplane.mbufs",
			count);
	return pool;
}

int eal_thread_on(unsigned cpu, pthread_t *thread, void *(*run)(void *), void *argument)
{
	pthread_attr_t attributes;
	cpu_set_t one;

	CPU_ZERO(&one);
	CPU_SET(cpu, &one);
	pthread_attr_init(&attributes);
	pthread_attr_setaffinity_np(&attributes, sizeof(one), &one);

	sigset_t before = signals_block();
	int result = pthread_create(thread, &attributes, run, argument);

	signals_restore(&before);
	pthread_attr_destroy(&attributes);
	return result;
}
