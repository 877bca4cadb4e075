/* Reads and writes the sections `node`, `dataplane` and `kernel`. */
#include "config/section.h"

#include <sched.h>
#include <sys/un.h>

#include "model/kinds/settings.h"

#define KERNEL_DISTANCE 20

static const char *const idle_names[] = {"auto", "poll", "sleep"};

static void read_node(struct reader *r, node_ref item)
{
	static const char *const keys[] = {"source",
					   "name",
					   "hop-limit",
					   "icmp-rate",
					   "neighbor-lifetime",
					   "neighbor-limit",
					   "path-mtu-lifetime",
					   "stamp-reflector",
					   "source-entropy",
					   NULL};
	enum {
		SOURCE,
		NAME,
		HOP_LIMIT,
		ICMP_RATE,
		NEIGHBOR_LIFETIME,
		NEIGHBOR_LIMIT,
		PATH_MTU_LIFETIME,
		STAMP_REFLECTOR,
		SOURCE_ENTROPY
	};
	struct node_spec *node = spec_begin(r, item, sizeof(*node));
	struct fields f;

	if (!node)
		return;
	read_fields(r, item, "node", keys, &f);
	node->has_source = f.at[SOURCE];
	spec_note_place(r, &node->source, f.at[SOURCE]);
	read_source(r, f.at[SOURCE], &node->source);
	spec_read_text(r, &node->name, f.at[NAME]);
	node->hop_limit = read_number(r, f.at[HOP_LIMIT], 1, 255, 64);
	node->icmp_rate = read_number(r, f.at[ICMP_RATE], 0, 1000000, 1000);
	node->neighbor_lifetime = read_number(r, f.at[NEIGHBOR_LIFETIME], 1, 86400, 30);
	node->neighbor_limit = read_number(r, f.at[NEIGHBOR_LIMIT], 16, 1000000, 16384);
	node->path_mtu_lifetime = read_number(r, f.at[PATH_MTU_LIFETIME], 1, 86400, 600);
	node->stamp_reflector = read_flag(r, f.at[STAMP_REFLECTOR]);
	node->source_entropy = read_number(r, f.at[SOURCE_ENTROPY], 0, MAX_ENTROPY_BITS, 0);
	spec_note_place(r, &node->source_entropy, f.at[SOURCE_ENTROPY]);
	if (node->source_entropy == 1)
		error_at(r, f.at[SOURCE_ENTROPY],
			 "one bit gives only one address, since the bits are never all zero; use 2 "
			 "to %u",
			 MAX_ENTROPY_BITS);
	spec_submit(r, KIND_NODE, item);
}

static void write_node(struct printer *p, const struct model *model, const struct object *object)
{
	const struct node_spec *node = node_settings(model);

	put_spec_text(p, "name", &((const struct node_spec *)object->spec)->name);
	if (node->has_source)
		put_text(p, "source", ip_text(&node->source).text);
	put_number(p, "hop-limit", node->hop_limit);
	put_number(p, "icmp-rate", node->icmp_rate);
	put_number(p, "neighbor-lifetime", node->neighbor_lifetime);
	put_number(p, "neighbor-limit", node->neighbor_limit);
	put_number(p, "path-mtu-lifetime", node->path_mtu_lifetime);
	if (node->stamp_reflector)
		put_flag(p, "stamp-reflector", true);
	if (node->source_entropy)
		put_number(p, "source-entropy", node->source_entropy);
}

const struct section node_section = {"node", KIND_NODE, true, read_node, write_node};

static void read_workers(struct reader *r, node_ref list, struct dataplane_spec *out)
{
	DRAFT_RESERVE(&r->spec, out->workers, item_count(list));
	FOR_EACH_ITEM(r, item, list) {
		uint32_t cpu = read_number(r, item, 0, CPU_SETSIZE - 1, ANY_CPU);

		if (SPEC_COUNT(out->workers) == MAX_WORKERS) {
			error_at(r, item, "more than the limit of %u workers", MAX_WORKERS);
			return;
		}
		SPEC_EACH(other, out->workers)
			if (*other == cpu)
				error_at(r, item,
					 "duplicate worker CPU %u; give each worker its own", cpu);
		if (cpu != ANY_CPU)
			*SPEC_APPEND(out->workers) = cpu;
	}
}

/* Reads ADDRESS:PORT, [ADDRESS]:PORT, or only a port for the loopback address. */
static void read_metrics(struct reader *r, node_ref node, struct dataplane_spec *out)
{
	g_autofree char *text = g_strdup(read_text(r, node));

	if (!text)
		return;

	char *colon = strrchr(text, ':');
	const char *host = "127.0.0.1";
	uint64_t port;

	if (colon) {
		*colon = '\0';
		if (g_ascii_strcasecmp(text, "localhost") != 0)
			host = g_strstrip(g_strdelimit(text, "[]", ' '));
	}
	if (ip_parse(host, &out->metrics_address) &&
	    number_parse(colon ? colon + 1 : text, &port) && port && port <= UINT16_MAX)
		out->metrics_port = port;
	else
		error_at(r, node,
			 "metrics needs an address and a port; write it as 127.0.0.1:9464");
}

static enum spread_mode read_spread(struct reader *r, node_ref node)
{
	static const char *const names[] = {"auto", "true", "false", "yes", "no",
					    "on",   "off",  "1",     "0"};
	unsigned choice = read_choice(r, node, "choice for spread", names, G_N_ELEMENTS(names), 0);

	if (!choice)
		return SPREAD_AUTO;
	return choice % 2 ? SPREAD_ALWAYS : SPREAD_NEVER;
}

static void read_dataplane(struct reader *r, node_ref item)
{
	static const char *const keys[] = {"workers", "control-cpu", "socket", "metrics",    "eal",
					   "idle",    "spread",      "mbufs",  "state-file", NULL};
	enum {
		WORKERS,
		CONTROL_CPU,
		SOCKET,
		METRICS,
		EAL,
		IDLE,
		SPREAD,
		MBUFS,
		STATE_FILE
	};
	struct dataplane_spec *out = spec_begin(r, item, sizeof(*out));
	size_t longest_path = sizeof(((struct sockaddr_un *)0)->sun_path) - 1;
	struct fields f;

	if (!out)
		return;
	read_fields(r, item, "dataplane", keys, &f);
	read_workers(r, f.at[WORKERS], out);
	out->control_cpu = read_number(r, f.at[CONTROL_CPU], 0, CPU_SETSIZE - 1, ANY_CPU);

	const char *socket = spec_read_text(r, &out->socket, f.at[SOCKET]);

	if (socket && (!*socket || strlen(socket) > longest_path))
		error_at(r, f.at[SOCKET], "a socket's path has 1 to %zu bytes; choose another",
			 longest_path);
	if (!g_strcmp0(spec_read_text(r, &out->state_file, f.at[STATE_FILE]), ""))
		error_at(r, f.at[STATE_FILE],
			 "state-file needs a path; to store nothing, remove the key");
	read_metrics(r, f.at[METRICS], out);
	DRAFT_RESERVE(&r->spec, out->eal, item_count(f.at[EAL]));
	FOR_EACH_ITEM(r, word, f.at[EAL])
		spec_read_text(r, SPEC_APPEND(out->eal), word);
	out->idle =
		read_choice(r, f.at[IDLE], "idle mode", idle_names, G_N_ELEMENTS(idle_names), 0);
	out->spread = read_spread(r, f.at[SPREAD]);
	out->mbufs = read_number(r, f.at[MBUFS], 256, 1U << 24, 0);
	spec_submit(r, KIND_DATAPLANE, item);
}

static void write_dataplane(struct printer *p, const struct model *model,
			    const struct object *object)
{
	const struct dataplane_spec *spec = object->spec;

	(void)model;
	put_open(p, "workers", '[');
	SPEC_EACH(cpu, spec->workers)
		put_number(p, NULL, *cpu);
	put_close(p, ']');
	if (spec->control_cpu != ANY_CPU)
		put_number(p, "control-cpu", spec->control_cpu);
	put_spec_text(p, "socket", &spec->socket);
	put_spec_text(p, "state-file", &spec->state_file);
	if (spec->metrics_port) {
		g_autofree char *metrics =
			g_strdup_printf(spec->metrics_address.family == IP6 ? "[%s]:%u" : "%s:%u",
					ip_text(&spec->metrics_address).text, spec->metrics_port);

		put_text(p, "metrics", metrics);
	}
	put_text(p, "idle", idle_names[spec->idle]);
	if (spec->spread == SPREAD_AUTO)
		put_text(p, "spread", "auto");
	else
		put_flag(p, "spread", spec->spread == SPREAD_ALWAYS);
	if (spec->mbufs)
		put_number(p, "mbufs", spec->mbufs);
	put_open(p, "eal", '[');
	SPEC_EACH(word, spec->eal)
		put_spec_text(p, NULL, word);
	put_close(p, ']');
}

const struct section dataplane_section = {"dataplane", KIND_DATAPLANE, true, read_dataplane,
					  write_dataplane};

static void read_kernel(struct reader *r, node_ref item)
{
	static const char *const keys[] = {"follow", "distance", NULL};
	struct kernel_spec *kernel = spec_begin(r, item, sizeof(*kernel));
	struct fields f;

	if (!kernel)
		return;
	read_fields(r, item, "kernel", keys, &f);
	kernel->follow = read_flag(r, f.at[0]);
	kernel->distance = read_number(r, f.at[1], 0, UINT8_MAX, KERNEL_DISTANCE);
	spec_submit(r, KIND_KERNEL, item);
}

static void write_kernel(struct printer *p, const struct model *model, const struct object *object)
{
	(void)object;
	put_flag(p, "follow", kernel_settings(model)->follow);
	put_number(p, "distance", kernel_settings(model)->distance);
}

const struct section kernel_section = {"kernel", KIND_KERNEL, true, read_kernel, write_kernel};
