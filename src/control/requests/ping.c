/* One echo request for each client, and its answer. */
#include "control/server.h"
#include "runtime/eal.h"

#define MAX_SIZE 15000

void ping_end(struct client *client)
{
	struct runtime *runtime = client->node->runtime;

	if (client->ping_word)
		SHARED_STORE(runtime->pings_waiting, runtime->pings_waiting - 1);
	client->ping_word = 0;
}

/* `via` is the inside of a YAML list, and the target follows it. Returns a problem, or NULL. */
static char *plan_path(const struct config *config, const char *via, struct datapath_request *ping)
{
	if (ping->target.family != IP6 || ping->vrf != CONFIG_DEFAULT_VRF)
		return via ? g_strdup("segments need an IPv6 target in the default VRF") : NULL;

	g_autofree char *yaml = g_strdup_printf("[%s%s%s]", via ? via : "", via ? ", " : "",
						ip_text(&ping->target).text);
	char *problem = NULL;
	g_autoptr(GArray) list = config_parse_segments(config, yaml, &problem);
	struct csid_error error;

	if (!list)
		return problem;

	const struct csid_sid *segments = (const void *)list->data;

	if (!config_compress(config, segments, list->len, &ping->segments, NULL, &error))
		return g_strdup_printf("segment %s: %s",
				       ip6_text(&segments[error.segment].addr).text, error.message);
	ping->target = ip_from(IP6, &ping->segments.ultimate);
	return NULL;
}

static char *plan_source(const struct fib *fib, const char *given, const struct fib_interface *port,
			 struct datapath_request *ping)
{
	const struct fib_vrf *vrf = &fib->vrfs[ping->vrf];
	fib_entry entry = lpm_lookup(&vrf->routes[ping->target.family], ping->target.bytes);

	if (given)
		return ip_parse(given, &ping->source) && ping->source.family == ping->target.family
			       ? NULL
			       : g_strdup_printf(
					 "source \"%s\" is not an address of the target's family",
					 given);
	if (!port && fib_kind(entry) == FIB_LINK)
		port = fib_object(entry, FIB_LINK);

	const struct ip_addr *source =
		port ? fib_source(port, &ping->target) : vrf->source[ping->target.family];

	if (!source)
		return g_strdup_printf("VRF %s has no address to ping from; give one to a port",
				       config_name(&fib->config->vrfs, ping->vrf));
	ping->source = *source;
	return NULL;
}

static char *plan(const struct fib *fib, json_t *request, uint32_t port_index,
		  struct datapath_request *ping)
{
	const struct fib_interface *port =
		port_index == CONFIG_NONE ? NULL : &fib->interfaces[port_index];
	const char *target = json_string_value(json_object_get(request, "target")) ?: "";
	json_int_t size = json_integer_value(json_object_get(request, "size"));

	if (!ip_parse(target, &ping->target))
		return g_strdup_printf("\"%s\" is not an IP address", target);
	if (size < 0 || size > MAX_SIZE)
		return g_strdup_printf("the size must be from 0 to %d", MAX_SIZE);
	if (ip_is_link_local(&ping->target) && !port)
		return g_strdup("a link-local address needs its port; add --port NAME");
	ping->ping_size = size;
	if (port) {
		ping->device = port->device;
		ping->vlan = port->vlan;
		ping->vrf = port->config->vrf;
	}
	return plan_path(fib->config, json_string_value(json_object_get(request, "segments")), ping)
		       ?: plan_source(fib, json_string_value(json_object_get(request, "source")),
				      port, ping);
}

void ping_handle(struct client *client, json_t *request)
{
	const struct fib *fib = client->node->fib;
	struct runtime *runtime = client->node->runtime;
	struct datapath_request ping = {.kind = REQUEST_PING};
	double seconds = json_number_value(json_object_get(request, "seconds"));
	uint32_t port;

	if (!request_name(client, request, "vrf", &fib->config->vrfs, CONFIG_DEFAULT_VRF,
			  &ping.vrf) ||
	    !request_name(client, request, "port", &fib->config->port_names, CONFIG_NONE, &port))
		return;

	g_autofree char *problem = plan(fib, request, port, &ping);

	if (problem) {
		client_error(client, "%s", problem);
		return;
	}
	ping.ping_word = (uint32_t)g_random_int_range(1, 0x10000) << 16 |
			 (uint16_t)json_integer_value(json_object_get(request, "sequence"));
	client->ping_word = ping.ping_word;
	client->ping_sent = eal_now();
	client->deadline =
		client->ping_sent + (uint64_t)(CLAMP(seconds, 0.001, 60) * NS_PER_SECOND);
	SHARED_STORE(runtime->pings_waiting, runtime->pings_waiting + 1);
	if (!runtime_request(runtime, &ping))
		client_error(client, "the workers are too busy to send it; try again");
}

static json_t *answer_of(const struct client *client, const struct datapath_event *event)
{
	bool is_reply = event->icmp_type == (event->address.family == IP4 ? 0 : 129);

	if (event->drop != DROP_NONE)
		return json_pack("{s:s, s:s}", "outcome", "dropped", "reason",
				 drop_name(event->drop));
	return json_pack("{s:s, s:s, s:i, s:i, s:i, s:f}", "outcome", is_reply ? "reply" : "error",
			 "from", ip_text(&event->address).text, "type", event->icmp_type, "code",
			 event->icmp_code, "hop_limit", event->hop_limit, "milliseconds",
			 (double)(MAX(event->time, client->ping_sent) - client->ping_sent) / 1e6);
}

void ping_answered(struct server *server, const struct datapath_event *event)
{
	for (const GList *at = server->clients.head; at; at = at->next) {
		struct client *client = at->data;

		if (client->ping_word && client->ping_word == event->ping_word)
			client_result(client, answer_of(client, event));
	}
}

void ping_tick(struct client *client, uint64_t now)
{
	if (client->ping_word && now >= client->deadline)
		client_result(client, json_pack("{s:s}", "outcome", "timeout"));
}
