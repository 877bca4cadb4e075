#include "outcomes.h"

#include <errno.h>

#include "datapath/common/headers.h"

struct outcome {
	const struct rte_mbuf *mbuf;
	uint64_t number;
	GString *text;
};

struct outcomes {
	struct datapath_observer observer;
	const struct fib_tables *tables;
	struct coverage *coverage;
	char *path;
	FILE *file;
	unsigned count;
	struct outcome burst[DATAPATH_BURST];

	/* These are for the frame that is in the slow path. */
	struct outcome *current;
	bool has_next_hop;
	struct ip_addr next_hop;
	struct trace trace;
};

/*
 * Forgets what was noted before, since the slow path may take over what the fast path meant to
 * send.
 */
static struct outcome *restart(struct outcomes *outcomes, const struct rte_mbuf *mbuf)
{
	struct outcome *outcome = outcomes->burst;

	while (outcome->mbuf != mbuf)
		outcome++;
	g_string_truncate(outcome->text, 0);
	return outcome;
}

/* `is_answer` is for a packet that the node made because of the frame, such as an ICMP error. */
static GString *next_part(struct outcome *outcome, bool is_answer)
{
	g_string_append(outcome->text, outcome->text->len ? "; " : "");
	return g_string_append(outcome->text, is_answer ? "an answer " : "");
}

static void note_routed(GString *text, const struct fib_interface *port,
			const struct ip_addr *next_hop)
{
	g_string_append_printf(text, "sent on %s to %s", port->name, ip_text(next_hop).text);
}

/* For a frame with no next hop, the tag tells the port, in the same way on both paths. */
static void note_sent(const struct outcomes *outcomes, GString *text, unsigned device,
		      const uint8_t *frame)
{
	const struct vlan_ether_hdr *header = (const void *)frame;
	const struct fib_interface *port =
		header->ether.type == htobe16(ETHER_VLAN)
			? fib_interface_at(outcomes->tables, device,
					   be16toh(header->tag) & VLAN_ID_MASK)
			: NULL;

	g_string_append_printf(text, "sent on %s",
			       (port ?: fib_interface_at(outcomes->tables, device, 0))->name);
}

static void will_send(void *outcomes, const struct rte_mbuf *mbuf, unsigned device,
		      const uint8_t *frame, const struct fib_adjacency *adjacency)
{
	if (adjacency)
		note_routed(restart(outcomes, mbuf)->text, fib_interface_of(adjacency->link),
			    &adjacency->address);
	else
		note_sent(outcomes, restart(outcomes, mbuf)->text, device, frame);
}

static void on_step(void *context, const struct trace_step *step)
{
	struct outcomes *o = context;

	if (step->kind == STEP_DROPPED)
		g_string_append_printf(next_part(o->current, step->level), "dropped: %s",
				       drop_name(step->reason));
	else if (step->kind == STEP_SENT && o->has_next_hop)
		note_routed(next_part(o->current, step->level), step->port, &o->next_hop);
	else if (step->kind == STEP_SENT)
		note_sent(o, next_part(o->current, step->level), step->port->device, step->data);
	if ((o->has_next_hop = step->kind == STEP_NEXT_HOP))
		o->next_hop = *step->neighbor;
	if (o->coverage)
		coverage_add_step(o->coverage, step);
}

static struct trace *trace_of(void *context, const struct rte_mbuf *mbuf)
{
	struct outcomes *outcomes = context;

	outcomes->current = restart(outcomes, mbuf);
	return &outcomes->trace;
}

struct outcomes *outcomes_open(const char *path, const struct state *state,
			       struct coverage *coverage, char **error)
{
	FILE *file = fopen(path, "we");

	if (!file) {
		*error = g_strdup_printf("cannot write %s: %s", path, g_strerror(errno));
		return NULL;
	}

	struct outcomes *o = g_new(struct outcomes, 1);

	*o = (struct outcomes){{will_send, trace_of, coverage, o},
			       &state->fib->tables,
			       coverage,
			       g_strdup(path),
			       file,
			       .trace = {on_step, o, .has_no_text = true}};
	FOR_EACH(outcome, o->burst, DATAPATH_BURST)
		outcome->text = g_string_new(NULL);
	return o;
}

void outcomes_close(struct outcomes *outcomes, char **error)
{
	if (!outcomes)
		return;

	bool has_failed = ferror(outcomes->file);

	if ((fclose(outcomes->file) != 0 || has_failed) && !*error)
		*error = g_strdup_printf("cannot write %s: %s", outcomes->path, g_strerror(errno));
	FOR_EACH(outcome, outcomes->burst, DATAPATH_BURST)
		g_string_free(outcome->text, true);
	g_free(outcomes->path);
	g_free(outcomes);
}

const struct datapath_observer *outcomes_observer(const struct outcomes *outcomes)
{
	return &outcomes->observer;
}

void outcomes_add(struct outcomes *outcomes, uint64_t number, const struct rte_mbuf *mbuf,
		  enum drop_reason lost)
{
	struct outcome *outcome = &outcomes->burst[outcomes->count++];

	*outcome = (struct outcome){mbuf, number, g_string_truncate(outcome->text, 0)};
	if (!mbuf)
		g_string_printf(outcome->text, "dropped: %s", drop_name(lost));
}

void outcomes_flush(struct outcomes *outcomes, const struct fib_interface *port)
{
	FOR_EACH(outcome, outcomes->burst, outcomes->count)
		fprintf(outcomes->file, "%s\t%" PRIu64 "\t%s\n", port->name, outcome->number,
			outcome->text->len ? outcome->text->str : "consumed");
	outcomes->count = 0;
}
