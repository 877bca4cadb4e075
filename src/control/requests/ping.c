/* `ping`: sends one echo request for a client, and matches the answer to it. */
#include "requests.h"

#include "config/config.h"
#include "fib/kinds/port.h"
#include "fib/kinds/vrf.h"
#include "model/kinds/structure.h"
#include "runtime/clock.h"

#define MAX_SIZE 15000
#define MAX_SEGMENTS_TEXT (32U << 10)

struct waiting_ping {
	uint32_t word;
	uint64_t sent;
	uint64_t deadline;
	GArray *stages; /* struct stage, in path order */
};

/* A destination that the packet has on its way, and the SID that is active then. */
struct stage {
	struct csid_addr destination;
	struct csid_addr sid;
};

struct walk {
	struct structure_knowledge knowledge;
	GArray *stages;
};

static void end(struct client *client)
{
	struct runtime *runtime = client->node->runtime;

	SHARED_STORE(runtime->pings_waiting, runtime->pings_waiting - 1);
	g_array_unref(((struct waiting_ping *)client->task_context)->stages);
	g_free(client->task_context);
}

static void tick(struct client *client, uint64_t now)
{
	if (now >= ((const struct waiting_ping *)client->task_context)->deadline)
		client_result(client, json_pack("{s:s}", "outcome", "timeout"));
}

static const struct task_ops pinging = {.tick = tick, .end = end};

static bool note_stage(void *context, const struct csid_packet *packet, struct csid_sid *sid)
{
	struct walk *walk = context;
	bool is_known = structure_resolve(&walk->knowledge, packet, sid);

	/* An unknown address counts as a SID if more segments follow it. */
	if (is_known || (packet->srh && packet->srh->segments_left))
		g_array_append_vals(walk->stages,
				    &(struct stage){packet->destination,
						    is_known ? sid->addr : packet->destination},
				    1);
	return is_known;
}

/* `via` is the inside of a YAML list, and the target follows it. Returns a problem, or NULL. */
static char *plan_path(const struct state *state, const struct fib_vrf *vrf, const char *via,
		       struct datapath_request *ping, GArray *stages)
{
	if (ping->target.family != IP6 || vrf != state->fib->tables.default_vrf)
		return via ? g_strdup("segments need an IPv6 target in the default VRF") : NULL;
	if (via && strlen(via) > MAX_SEGMENTS_TEXT)
		return g_strdup_printf("the segments are longer than the limit of %u KiB",
				       MAX_SEGMENTS_TEXT >> 10);

	g_autofree char *yaml = g_strdup_printf("[%s%s%s]", via ? via : "", via ? ", " : "",
						ip_text(&ping->target).text);
	char *problem = NULL;
	g_autoptr(GArray) list = config_read_segments(state->model, yaml, &problem);
	struct structure_knowledge knowledge = {state->model, RANK_STRUCTURE};
	struct csid_error error;

	if (!list)
		return problem;

	const struct csid_sid *segments = (const void *)list->data;

	if (!structure_compress(segments, list->len, structure_resolve, &knowledge, &ping->segments,
				NULL, &error))
		return g_strdup_printf("segment %s: %s",
				       ip6_text(&segments[error.segment].addr).text, error.message);
	ping->target = ip_from(IP6, &ping->segments.ultimate);

	struct csid_srh_buffer srh;
	struct csid_packet packet;

	if (!csid_start(&ping->segments, /*reduced=*/true, &srh, &packet))
		return g_strdup("the segments do not fit an SRH");
	csid_walk(&packet, note_stage,
		  &(struct walk){{state->model, RANK_STRUCTURE, segments, list->len}, stages});
	return NULL;
}

static char *plan_source(const struct fib_vrf *vrf, const char *given,
			 const struct fib_interface *port, struct datapath_request *ping)
{
	fib_entry entry = fib_first_path(&vrf->routes[ping->target.family], ping->target.bytes);

	if (given)
		return ip_parse(given, &ping->source) && ping->source.family == ping->target.family
			       ? NULL
			       : g_strdup_printf(
					 "source \"%s\" is not an address of the target's family",
					 given);
	if (!port && fib_kind(entry) == FIB_LINK)
		port = fib_interface_of(fib_pointer(entry, FIB_LINK));

	const struct ip_addr *source =
		port ? fib_source(port, &ping->target) : vrf->source[ping->target.family];

	if (!source)
		return g_strdup_printf("VRF %s has no address to ping from; give one to a port",
				       vrf->name);
	ping->source = *source;
	return NULL;
}

static char *plan(const struct state *state, json_t *request, const struct fib_vrf *vrf,
		  const struct fib_interface *port, struct datapath_request *ping, GArray *stages)
{
	const char *target = json_string_value(json_object_get(request, "target")) ?: "";
	json_int_t size = json_integer_value(json_object_get(request, "size"));

	if (!ip_parse(target, &ping->target))
		return g_strdup_printf("\"%s\" is not an IP address", target);
	if (size < 0 || size > MAX_SIZE)
		return g_strdup_printf("the size must be from 0 to %d", MAX_SIZE);
	if (ip_is_link_local(&ping->target) && !port)
		return g_strdup("a link-local address needs its port; add --port NAME");
	ping->ping_size = size;
	ping->hop_limit = json_integer_value(json_object_get(request, "hop_limit"));
	if (port) {
		ping->device = port->device;
		ping->vlan = port->vlan;
		vrf = port->vrf;
	}
	ping->vrf = vrf->serial;
	return plan_path(state, vrf, json_string_value(json_object_get(request, "segments")), ping,
			 stages)
		       ?: plan_source(vrf, json_string_value(json_object_get(request, "source")),
				      port, ping);
}

void ping_handle(struct client *client, json_t *request)
{
	const struct state *state = &client->node->state;
	struct runtime *runtime = client->node->runtime;
	struct datapath_request ping = {.kind = REQUEST_PING};
	double seconds = json_number_value(json_object_get(request, "seconds"));
	const struct object *vrf, *port;

	if (!client_names(client, request, "vrf", KIND_VRF, &vrf) ||
	    !client_names(client, request, "port", KIND_PORT, &port))
		return;

	g_autoptr(GArray) stages = g_array_new(false, false, sizeof(struct stage));
	g_autofree char *problem =
		plan(state, request, fib_vrf_of(vrf ? vrf : state->model->default_vrf),
		     port ? fib_port(port) : NULL, &ping, stages);

	if (problem) {
		client_error(client, "%s", problem);
		return;
	}
	ping.ping_word = (uint32_t)g_random_int_range(1, 0x10000) << 16 |
			 (uint16_t)json_integer_value(json_object_get(request, "sequence"));

	struct waiting_ping waiting = {ping.ping_word, clock_now(),
				       .stages = g_steal_pointer(&stages)};

	waiting.deadline = waiting.sent + (uint64_t)(CLAMP(seconds, 0.001, 60) * NS_PER_SECOND);
	client->task = &pinging;
	client->task_context = g_memdup2(&waiting, sizeof(waiting));
	SHARED_STORE(runtime->pings_waiting, runtime->pings_waiting + 1);
	if (!runtime_request(runtime, &ping))
		client_error(client, "the workers are too busy to send it; try again");
}

/* The SID that was active when the packet had this destination, or NULL. */
static json_t *active_sid(const struct waiting_ping *ping, const struct ip_addr *destination)
{
	FOR_EACH(stage, (const struct stage *)(void *)ping->stages->data, ping->stages->len)
		if (memcmp(&stage->destination, destination->bytes, sizeof(stage->destination)) ==
		    0)
			return json_string(ip6_text(&stage->sid).text);
	return NULL;
}

static json_t *answer_of(const struct waiting_ping *ping, const struct datapath_event *event)
{
	bool is_reply = event->icmp_type == (event->address.family == IP4 ? 0 : 129);

	if (event->drop != DROP_NONE)
		return json_pack("{s:s, s:s}", "outcome", "dropped", "reason",
				 drop_name(event->drop));
	return json_pack("{s:s, s:s, s:i, s:i, s:i, s:f, s:s?, s:o?}", "outcome",
			 is_reply ? "reply" : "error", "from", ip_text(&event->address).text,
			 "type", event->icmp_type, "code", event->icmp_code, "hop_limit",
			 event->hop_limit, "milliseconds",
			 (double)(MAX(event->time, ping->sent) - ping->sent) / 1e6, "destination",
			 is_reply ? NULL : ip_text(&event->quoted).text, "sid",
			 active_sid(ping, is_reply ? &event->address : &event->quoted));
}

void ping_answered(const struct clients *clients, const struct datapath_event *event)
{
	for (const GList *at = clients->all.head; at; at = at->next) {
		struct client *client = at->data;
		const struct waiting_ping *ping = client->task_context;

		if (client->task == &pinging && ping->word == event->ping_word)
			client_result(client, answer_of(ping, event));
	}
}
