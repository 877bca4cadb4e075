/* The `node` and `dataplane` sections. */
#include <sched.h>
#include <sys/un.h>

#include "reader.h"

void read_node(struct reader *r, node_ref node)
{
	static const char *const keys[] = {
		"source",         "name", "hop-limit", "icmp-rate", "neighbor-lifetime",
		"neighbor-limit", NULL};
	enum {
		SOURCE,
		NAME,
		HOP_LIMIT,
		ICMP_RATE,
		NEIGHBOR_LIFETIME,
		NEIGHBOR_LIMIT
	};
	struct config_node *out = &r->config->node;
	struct fields f;

	read_fields(r, node, "node", keys, &f);
	out->has_source = f.at[SOURCE];
	if (read_unicast(r, f.at[SOURCE], &out->source) &&
	    (out->source.family != IP6 || ip_is_link_local(&out->source)))
		fault(r, f.at[SOURCE],
		      "source goes into pushed headers; use a routable IPv6 address");
	out->name = read_kept_text(r, f.at[NAME]);
	out->hop_limit = read_number(r, f.at[HOP_LIMIT], 1, 255, 64);
	out->icmp_rate = read_number(r, f.at[ICMP_RATE], 0, 1000000, 1000);
	out->neighbor_lifetime = read_number(r, f.at[NEIGHBOR_LIFETIME], 1, 86400, 30);
	out->neighbor_limit = read_number(r, f.at[NEIGHBOR_LIMIT], 16, 1000000, 16384);
}

static void read_workers(struct reader *r, node_ref list, struct config_dataplane *out)
{
	FOR_EACH_ITEM(r, item, list) {
		uint32_t cpu = read_number(r, item, 0, CPU_SETSIZE - 1, CONFIG_NONE);

		if (out->worker_count == CONFIG_MAX_WORKERS) {
			fault(r, item, "more than the limit of %u workers", CONFIG_MAX_WORKERS);
			return;
		}
		FOR_EACH(other, out->workers, out->worker_count)
			if (*other == cpu)
				fault(r, item, "duplicate worker CPU %u; give each worker its own",
				      cpu);
		if (cpu != CONFIG_NONE)
			out->workers[out->worker_count++] = cpu;
	}
}

/* ADDRESS:PORT, [ADDRESS]:PORT, or a port on the loopback address. */
static void read_metrics(struct reader *r, node_ref node, struct config_dataplane *out)
{
	char *text = (char *)read_kept_text(r, node);

	if (!text)
		return;

	char *colon = strrchr(text, ':');
	struct ip_addr addr;
	uint64_t port;

	out->metrics_host = "127.0.0.1";
	if (colon) {
		*colon = '\0';
		if (g_ascii_strcasecmp(text, "localhost") != 0)
			out->metrics_host = g_strstrip(g_strdelimit(text, "[]", ' '));
	}
	if (ip_parse(out->metrics_host, &addr) && number_parse(colon ? colon + 1 : text, &port) &&
	    port && port <= UINT16_MAX)
		out->metrics_port = port;
	else
		fault(r, node, "metrics needs an address and a port; write it as 127.0.0.1:9464");
}

void read_dataplane(struct reader *r, node_ref node)
{
	static const char *const keys[] = {"workers", "control-cpu", "socket", "metrics", "eal",
					   "idle",    "spread",      "mbufs",  NULL};
	static const char *const idle[] = {"auto", "poll", "sleep"};
	enum {
		WORKERS,
		CONTROL_CPU,
		SOCKET,
		METRICS,
		EAL,
		IDLE,
		SPREAD,
		MBUFS
	};
	struct config_dataplane *out = &r->config->dataplane;
	size_t words = 0, longest_path = sizeof(((struct sockaddr_un *)0)->sun_path) - 1;
	struct fields f;

	if (read_fields(r, node, "dataplane", keys, &f))
		out->place = node->place;
	read_workers(r, f.at[WORKERS], out);
	out->control_cpu = read_number(r, f.at[CONTROL_CPU], 0, CPU_SETSIZE - 1, CONFIG_NONE);
	out->socket = read_kept_text(r, f.at[SOCKET]);
	if (out->socket && (!*out->socket || strlen(out->socket) > longest_path))
		fault(r, f.at[SOCKET], "a socket's path has 1 to %zu bytes; choose another",
		      longest_path);
	read_metrics(r, f.at[METRICS], out);
	out->eal = reader_alloc(r, item_count(f.at[EAL]) + 1, sizeof(*out->eal));
	FOR_EACH_ITEM(r, item, f.at[EAL])
		out->eal[words++] = read_kept_text(r, item);
	out->idle = read_choice(r, f.at[IDLE], "idle mode", idle, G_N_ELEMENTS(idle), 0);
	out->spread = read_flag(r, f.at[SPREAD]);
	out->mbufs = read_number(r, f.at[MBUFS], 256, 1U << 24, 0);
}
