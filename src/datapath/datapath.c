#include "datapath.h"

#include <rte_cpuflags.h>
#include <sys/mman.h>

#include "common/tx.h"
#include "fast/fast_path.h"
#include "qos/scheduler.h"
#include "slow/ip/forward.h"
#include "slow/ip/input.h"
#include "slow/local/dhcp.h"
#include "slow/local/ping.h"
#include "slow/local/punt.h"
#include "slow/neighbor/discovery.h"
#include "slow/neighbor/hold_queue.h"
#include "slow/neighbor/mld.h"
#include "slow/oam/o_flag.h"
#include "slow/oam/probe.h"
#include "slow/srv6/endpoint.h"
#include "slow/srv6/reassembly.h"
#include "trace/sampler.h"

unsigned datapath_frame_room(unsigned mtu)
{
	return mtu + ETHER_SIZE + FREE_TAGS * VLAN_TAG_SIZE;
}

struct variant {
	const char *name;
	fast_path_fn *fast_path;
};

#ifdef __x86_64__
/*
 * Whether AVX-512 gathers are fast. The microcode against Gather Data Sampling makes them slow, and
 * a virtual machine cannot tell whether it is loaded.
 */
static bool gathers_quickly(void)
{
	g_autofree char *state = NULL;

	return !g_file_get_contents("/sys/devices/system/cpu/vulnerabilities/gather_data_sampling",
				    &state, NULL, NULL) ||
	       g_str_has_prefix(state, "Not affected") || g_str_has_prefix(state, "Vulnerable");
}
#endif

/* Lists the builds of the fast path that this CPU can run, the best first. Returns how many. */
static size_t list_variants(struct variant variants[3])
{
	size_t count = 0;

#if defined(__x86_64__)
	bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
			rte_cpu_get_flag_enabled(RTE_CPUFLAG_MOVBE) > 0;

	/* CPUs without VBMI lower their clock when they run 512-bit instructions. */
	if (has_avx2 && __builtin_cpu_supports("avx512vbmi") &&
	    __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") &&
	    __builtin_cpu_supports("avx512dq") && gathers_quickly())
		variants[count++] = (struct variant){"avx512", fast_path_avx512};
	if (has_avx2)
		variants[count++] = (struct variant){"avx2", fast_path_avx2};
#elif defined(__aarch64__)
	variants[count++] = (struct variant){"neon", fast_path_neon};
#endif
	variants[count++] = (struct variant){"portable", fast_path_portable};
	return count;
}

const char *datapath_variant_at(size_t index)
{
	struct variant variants[3];

	return index < list_variants(variants) ? variants[index].name : NULL;
}

static struct variant find_variant(const char *name)
{
	struct variant variants[3];
	size_t count = list_variants(variants);

	FOR_EACH(variant, variants, count)
		if (g_strcmp0(name, variant->name) == 0)
			return *variant;
	return variants[0];
}

struct datapath *datapath_new(const struct datapath_options *options)
{
	struct datapath *dp =
		mmap(NULL, sizeof(*dp), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (dp == MAP_FAILED)
		g_error("out of memory for a worker");
	dp->options = *options;
	dp->forward = packet_forward;
	dp->reassembly = options->pool ? reassembly_new() : NULL;
	dp->scheduler = options->scheduling ? scheduler_new(options->scheduling) : NULL;
	dp->fragment_secret = options->secret;
	dp->fast_path = find_variant(options->variant).fast_path;
	return dp;
}

void datapath_free(struct datapath *dp)
{
	if (!dp)
		return;
	dp->capture_points = NULL;
	datapath_drain(dp);
	reassembly_free(dp->reassembly);
	scheduler_free(dp->scheduler);
	munmap(dp, sizeof(*dp));
}

bool datapath_ignore(void *context, const struct datapath_event *event)
{
	(void)context;
	(void)event;
	return false;
}

const char *datapath_variant(const struct datapath *dp)
{
	return find_variant(dp->options.variant).name;
}

void datapath_use(struct datapath *dp, const struct fib_tables *fib,
		  const struct capture_points *capture_points, uint64_t now)
{
	dp->fib = fib;
	dp->counters = fib->counters[dp->options.worker];
	dp->capture_points = capture_points;
	dp->now = now;
}

void datapath_use_sampler(struct datapath *dp, struct sampler *sampler)
{
	dp->sampler = sampler;
	if (sampler && UNLIKELY(sampler->skip_rate != SHARED_LOAD(sampler->rate))) {
		sampler->pool = 0;
		sampler_draw(sampler);
	}
}

/* Sends traced packets and DHCP replies through the slow path, and keeps the burst's order. */
static void receive_inspected(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
			      unsigned count)
{
	bool expects_dhcp = dhcp_client_waits(dp, device);
	unsigned done = 0;

	for (unsigned i = 0; i < count; i++) {
		unsigned listeners =
			dp->capture_points
				? capture_inbound(dp->capture_points, device, mbufs[i], dp->now,
						  oam_wants_copy(dp, device, mbufs[i]), &dp->traced)
				: 0;

		if (!listeners && !(expects_dhcp && dhcp_is_reply(mbufs[i])))
			continue;
		if (i > done)
			dp->fast_path(dp, device, mbufs + done, i - done);
		tx_flush(dp);
		dp->traced.trace.has_no_text = !listeners;
		packet_receive(dp, device, mbufs[i], VLAN_NOT_COUNTED,
			       listeners ? &dp->traced.trace : observed_trace(dp, mbufs[i]));
		if (listeners)
			capture_publish_trace(dp->capture_points, listeners, &dp->traced);
		done = i + 1;
	}
	if (count > done)
		dp->fast_path(dp, device, mbufs + done, count - done);
}

ALWAYS_INLINE void receive(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
			   unsigned count)
{
	if (UNLIKELY(dp->options.observer) && dp->options.observer->wants_every_step)
		FOR_EACH(mbuf, mbufs, count)
			packet_receive(dp, device, *mbuf, VLAN_NOT_COUNTED,
				       observed_trace(dp, *mbuf));
	else if (UNLIKELY(dp->capture_points || dhcp_client_waits(dp, device)))
		receive_inspected(dp, device, mbufs, count);
	else if (count)
		dp->fast_path(dp, device, mbufs, count);
}

/*
 * Splits the burst so that each part has at most one sampled packet. Traced packets share the
 * sampler's trace, so while there may be any, a sampled packet is a part by itself.
 */
static void receive_sampled(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
			    unsigned count)
{
	struct sampler *sampler = dp->sampler;

	while (sampler->skip < count) {
		unsigned at = sampler->skip, first = dp->capture_points ? at : 0;

		receive(dp, device, mbufs, first);
		if (sampler_begin(sampler, dp->fib, device, mbufs[at], dp->now, &dp->traced.trace))
			dp->sampled = mbufs + at;
		sampler_draw(sampler);

		unsigned end = dp->capture_points ? at + 1 : MIN(at + 1 + sampler->skip, count);

		receive(dp, device, mbufs + first, end - first);
		if (g_steal_pointer(&dp->sampled))
			sampler_end(sampler, &dp->traced.trace);
		sampler->skip -= end - (at + 1);
		mbufs += end;
		count -= end;
	}
	sampler->skip -= count;
	receive(dp, device, mbufs, count);
}

void datapath_receive(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs, unsigned count)
{
	count_up(&dp->stats.rx[device], count);
	if (UNLIKELY(dp->sampler))
		receive_sampled(dp, device, mbufs, count);
	else
		receive(dp, device, mbufs, count);
	tx_flush(dp);
}

static void announce(struct datapath *dp, const struct datapath_request *request)
{
	const struct fib_interface *interface =
		fib_interface_at(dp->fib, request->device, request->vlan);

	if (!interface || !fib_routes(interface))
		return;
	mld_report(dp, interface, request->first_address);
	neighbor_announce(dp, interface, request->first_address);
}

void datapath_request(struct datapath *dp, const struct datapath_request *request)
{
	if (request->kind == REQUEST_SOLICIT)
		neighbor_solicit(dp, request);
	else if (request->kind == REQUEST_ANNOUNCE)
		announce(dp, request);
	else
		ping_send(dp, request);
	tx_flush(dp);
}

void datapath_probe(struct datapath *dp, const struct probe_request *orders, unsigned count)
{
	FOR_EACH(order, orders, count)
		probe_send(dp, *order);
	tx_flush(dp);
}

void datapath_inject(struct datapath *dp, struct rte_mbuf **mbufs, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		inject_frame(dp, mbufs[i]->port, mbufs[i]);
	tx_flush(dp);
}

void datapath_trace(struct datapath *dp, const struct trace_start *start, const uint8_t *packet,
		    unsigned len, struct trace *trace)
{
	struct packet pkt = {.dp = dp,
			     .data = dp->scratch[0] + SCRATCH_HEADROOM,
			     .len = MIN(len, MAX_FRAME),
			     .payload = *packet >> 4 == 4 ? PAYLOAD_IP4 : PAYLOAD_IP6,
			     .ingress = start->port,
			     .vrf = start->port ? start->port->vrf : start->vrf ?: dp->fib->default_vrf,
			     .trace = trace};

	trace_begin(trace);
	memcpy(pkt.data, packet, pkt.len);

	fib_entry entry = packet_receive_ip(&pkt);

	packet_forward(&pkt, entry && start->sid ? endpoint_process(&pkt, start->sid) : entry);
}

unsigned datapath_poll(struct datapath *dp)
{
	if (UNLIKELY(dp->fragment_count))
		reassembly_expire(dp, DROP_REASSEMBLY);
	if (dp->held_count)
		hold_poll(dp);
	return dp->scheduler ? scheduler_poll(dp) : 0;
}

void datapath_drain(struct datapath *dp)
{
	hold_drain(dp);
	reassembly_expire(dp, DROP_SHUTDOWN);
	if (dp->scheduler)
		scheduler_drain(dp);
}

unsigned datapath_queue_length(const struct datapath *dp, const struct fib_interface *port,
			       unsigned class)
{
	return scheduler_queue_length(dp->scheduler, port->device, port->vlan, class);
}

void datapath_count_lost(struct datapath *dp, unsigned device, enum drop_reason reason,
			 unsigned count)
{
	count_up(&dp->stats.rx[device], count);
	count_up(&dp->stats.drops[reason], count);
}

void datapath_add_stats(const struct datapath *dp, struct datapath_stats *sum)
{
	datapath_sum_stats(sum, &dp->stats);
}

void datapath_sum_stats(struct datapath_stats *sum, const struct datapath_stats *part)
{
	const uint64_t *from = (const uint64_t *)part;
	uint64_t *to = (uint64_t *)sum;

	for (size_t i = 0; i < sizeof(*sum) / sizeof(*to); i++)
		to[i] += __atomic_load_n(&from[i], __ATOMIC_RELAXED);
}

uint64_t datapath_total(const uint64_t *counters, size_t count)
{
	uint64_t total = 0;

	while (count--)
		total += counters[count];
	return total;
}
