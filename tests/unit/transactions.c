/* Whatever a node has been through, it is what a fresh one with the same objects would be. */
#include "../support/scenario.h"
#include "config/export.h"
#include "fib/kinds/nexthop_group.h"
#include "fib/paths/links.h"
#include "fib/routes.h"
#include "model/model.h"
#include "runtime/dpdk/eal.h"
#include "traffic/offline.h"
#include "unit.h"

static struct rte_mempool *mbufs;

/* The linker sends the program's allocations here. */
static struct {
	bool is_armed;
	bool stays_out;
	unsigned left;
	unsigned failed;
} memory;

static bool allocation_fails(void)
{
	if (!memory.is_armed || (memory.failed && !memory.stays_out))
		return false;
	return memory.left ? !memory.left-- : ++memory.failed;
}

#define WRAP(name, parameters, arguments) \
	void *__real_##name parameters; \
	void *__wrap_##name parameters; \
	void *__wrap_##name parameters \
	{ \
		return allocation_fails() ? NULL : __real_##name arguments; \
	}

/* NOLINTBEGIN(bugprone-reserved-identifier) */
WRAP(pool_alloc, (struct pool * pool, size_t size), (pool, size))
WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(realloc, (void *old, size_t size), (old, size))
/* NOLINTEND(bugprone-reserved-identifier) */

static void append(void *text, const char *piece, size_t size)
{
	g_string_append_len(text, piece, (gssize)size);
}

static bool with_losers(const struct rib_entry *route G_GNUC_UNUSED)
{
	return true;
}

static char *config_of(const struct state *state, bool (*is_shown)(const struct rib_entry *))
{
	GString *text = g_string_new(NULL);

	config_export(state->model, &(struct export_options){false, is_shown, append, text});
	return g_string_free(text, false);
}

static void note_frame(void *log, unsigned device, const uint8_t *frame, uint32_t len)
{
	g_autofree char *bytes = g_base64_encode(frame, len);

	g_string_append_printf(log, " to %u: %s", device, bytes);
}

static void send_probe(void *context, unsigned device, const GByteArray *frame)
{
	struct offline *node = context;
	struct rte_mbuf *mbuf = offline_mbuf(mbufs, frame->data, frame->len, UINT32_MAX);
	struct datapath_stats before = offline_stats(node);
	static uint64_t now;

	/* So late that no MAC is remembered, and no rate limit. */
	offline_receive(node, device, &mbuf, 1, now += 1000 * NS_PER_SECOND);

	struct datapath_stats after = offline_stats(node);

	for (unsigned drop = 0; drop < DROP_COUNT; drop++)
		if (after.drops[drop] != before.drops[drop])
			g_string_append_printf(node->context, " drop %s", drop_name(drop));
	g_string_append_c(node->context, '\n');
}

/* A line for each probe. */
static char *forwarding_of(const struct state *state)
{
	struct offline node = {*state, mbufs, .sink = note_frame, .context = g_string_new(NULL)};

	offline_open(&node, NULL);
	scenario_probe(send_probe, &node);
	offline_receive(&node, 0, NULL, 0, UINT64_MAX / 2);
	datapath_free(node.dp);
	return g_string_free(node.context, false);
}

static void set_link(struct state *state, unsigned device, bool up)
{
	if (up == state->fib->device_is_down[device])
		links_set(state->fib, device, up);
	while (paths_propagate(state->fib, UINT_MAX))
		;
}

static void assert_same_lines(const char *got, const char *expected)
{
	size_t start = 0;

	for (size_t at = 0; got[at] == expected[at]; at++) {
		if (!got[at])
			return;
		start = got[at] == '\n' ? at + 1 : start;
	}
	fail_msg("%.*s\nshould be\n%.*s", (int)strcspn(got + start, "\n"), got + start,
		 (int)strcspn(expected + start, "\n"), expected + start);
}

/* As a running node takes it. Returns the errors, or NULL. */
static char *commit(struct state *state, const struct scenario_step *step, bool dry_run)
{
	struct transaction transaction;

	transaction_init(&transaction, step->owner, step->mode);
	transaction.is_temporary = step->form == CONFIG_ROUTES;

	bool is_done =
		config_read(&transaction, g_bytes_new(step->text, strlen(step->text)),
			    step->form) &&
		(step->form != CONFIG_FILE || model_check(&transaction)) &&
		state_commit(state, &transaction, &(struct commit_options){dry_run}) == COMMIT_DONE;

	memory.is_armed = false;
	transaction_clear(&transaction);
	paths_retry_allocations(state->fib);
	set_link(state, 0, !state->fib->device_is_down[0]);
	fib_reclaim(state->fib);
	assert_int_equal(is_done, !transaction.errors.count);
	return is_done ? NULL : diag_errors_text(&transaction.errors, "step");
}

static const char *shown_owner;

static bool is_of_shown_owner(const struct rib_entry *route)
{
	return strcmp(route_of(route)->owner->name, shown_owner) == 0;
}

/* One file has all objects. Routes keep their owners, which decide between equal distances. */
static struct state fresh_copy_of(const struct state *state)
{
	struct state fresh;

	FOR_EACH(owner, scenario_owners, G_N_ELEMENTS(scenario_owners)) {
		shown_owner = *owner;

		g_autofree char *config = config_of(state, is_of_shown_owner);
		struct scenario_step routes = {*owner, MODE_PUT, CONFIG_CHANGES,
					       strstr(config, "\nroutes:")};

		if (owner == scenario_owners)
			fresh = state_of(config, true);
		else if (routes.text)
			assert_null(commit(&fresh, &routes, false));
	}
	for (unsigned device = 0; device < SCENARIO_DEVICES; device++)
		set_link(&fresh, device, !state->fib->device_is_down[device]);
	return fresh;
}

/* Returns how many probes were forwarded. */
static unsigned assert_as_if_fresh(const struct state *state, const char *cause)
{
	struct state fresh = fresh_copy_of(state);
	g_autofree char *config = config_of(state, with_losers),
			*again = config_of(&fresh, with_losers), *expected = forwarding_of(&fresh),
			*got = forwarding_of(state);
	g_auto(GStrv) lines = g_strsplit(got, "\n", 0), wanted = g_strsplit(expected, "\n", 0);
	unsigned forwarded = 0;

	state_clear(&fresh);
	assert_same_lines(again, config);
	for (unsigned i = 0; lines[i]; i++) {
		if (strcmp(lines[i], wanted[i]) != 0)
			g_error("%s\nafter %s\nprobe %u:%s\nwhen fresh:%s", config, cause, i,
				lines[i], wanted[i]);
		forwarded += *lines[i] && !strstr(lines[i], "drop");
	}
	return forwarded;
}

/* Everything that a leak would raise. */
static char *size_of(const struct state *state)
{
	GString *text = g_string_new(NULL);

	g_string_printf(text, "%zu bytes of tables\n", pool_in_use(state->fib->pool));
	FOR_EACH(kind, state->model->kinds, KIND_COUNT)
		g_string_append_printf(text, "%zu ", kind->count);
	g_string_append_printf(text, "objects, %zu routes, %zu owners, %zu neighbors, %zu bytes",
			       state->model->route_count, state->model->owner_count,
			       state->fib->neighbor_count, pool_in_use(state->model->pool));
	return g_string_free(text, false);
}

static char *everything_of(const struct state *state)
{
	g_autofree char *config = config_of(state, with_losers), *forwarding = forwarding_of(state),
			*size = size_of(state);

	return g_strconcat(size, "\n", config, forwarding, NULL);
}

/* Owners may use one another's objects in a circle, so what uses nothing goes in first. */
static void assert_empties(struct state *state, const char *empty_size)
{
	for (unsigned round = 0; round < 5; round++)
		FOR_EACH(owner, scenario_owners, G_N_ELEMENTS(scenario_owners)) {
			struct scenario_step step = {*owner, round ? MODE_SYNC : MODE_DELETE,
						     CONFIG_CHANGES};

			if (round == 0) {
				step.text = scenario_routes_and_sids(state->model, *owner);
			} else if (owner == scenario_owners) {
				step.text = g_strdup(scenario_empty_file);
				step.form = CONFIG_FILE;
			} else {
				step.text = round < 3 ? scenario_disentangle(state->model, *owner)
						      : g_strdup("{}");
			}
			g_free(commit(state, &step, false));
			g_free(step.text);
		}

	g_autofree char *size = size_of(state);

	assert_string_equal(size, empty_size);
}

static unsigned from_environment(const char *name, unsigned usual)
{
	const char *wanted = getenv(name);

	return wanted ? (unsigned)strtoul(wanted, NULL, 10) : usual;
}

TEST(any_history_equals_a_fresh_start)
{
	/* In these, policies lead through one another in a loop. */
	static const unsigned hard_seeds[] = {21, 34, 67, 77, 133, 171, 321, 458, 603};
	unsigned accepted = 0, refused = 0, forwarded = 0, count = from_environment("SEEDS", 12);

	for (size_t n = 0; n < count + G_N_ELEMENTS(hard_seeds); n++) {
		unsigned seed =
			n < count ? from_environment("FIRST_SEED", 1) + n : hard_seeds[n - count];
		struct choices c = {.state = seed};
		struct state node = state_of(scenario_empty_file, true);
		g_autofree char *empty_size = size_of(&node);

		for (unsigned turn = 0; turn < 300; turn++) {
			if (!choose(&c, 10))
				set_link(&node, choose(&c, SCENARIO_DEVICES), choose(&c, 3));

			struct scenario_step step = scenario_step(&c);
			bool dry_run = !choose(&c, 16);
			g_autofree char *before = everything_of(&node), *text = step.text,
					*errors = commit(&node, &step, dry_run),
					*cause = g_strdup_printf(
						"seed %u, turn %u, %s in mode %d:\n%s", seed, turn,
						step.owner, step.mode, text);

			if (errors || dry_run) {
				g_autofree char *after = everything_of(&node);

				assert_same_lines(after, before);
				refused++;
			} else {
				forwarded += assert_as_if_fresh(&node, cause);
				accepted++;
			}
		}
		assert_empties(&node, empty_size);
		state_clear(&node);
	}
	print_message("%u accepted, %u refused, %u probes forwarded\n", accepted, refused,
		      forwarded);
	assert_true(accepted > refused / 3 && refused > accepted / 3 && forwarded > 10 * accepted);
}

/* Fails each allocation in turn, until the step needs no more. Returns how many refused it. */
static unsigned starve(struct state *node, const struct scenario_step *step, bool stays_out)
{
	g_autofree char *before = everything_of(node);

	for (unsigned allowed = 0;; allowed++) {
		memory = (typeof(memory)){true, stays_out, allowed};

		g_autofree char *errors = commit(node, step, false);

		if (!errors) {
			assert_as_if_fresh(node, step->text);
			return allowed;
		}

		g_autofree char *after = everything_of(node);

		/* A trie that made room may keep its new shape. */
		assert_same_lines(strchr(after, '\n'), strchr(before, '\n'));
		if (!memory.failed)
			return allowed;
		if (!strstr(errors, "memory"))
			fail_msg("allocation %u of %s gives: %s", allowed, step->text, errors);
	}
}

TEST(running_out_of_memory_changes_nothing)
{
	unsigned refusals = 0;

	for (unsigned seed = 1; seed <= from_environment("STARVED_SEEDS", 2); seed++) {
		struct choices c = {.state = 1000 + seed};
		struct state node = state_of(scenario_empty_file, true);
		g_autofree char *empty_size = size_of(&node);

		for (unsigned turn = 0; turn < 150; turn++) {
			struct scenario_step step = scenario_step(&c);
			g_autofree char *errors = commit(&node, &step, true);

			if (!errors)
				refusals += starve(&node, &step, turn % 2);
			g_free(step.text);
		}
		assert_empties(&node, empty_size);
		state_clear(&node);
	}
	assert_true(refusals > 1000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(any_history_equals_a_fresh_start),
					   cmocka_unit_test(running_out_of_memory_changes_nothing)};
	struct state empty = state_of(scenario_empty_file, true);
	char *error = NULL;

	if (!(mbufs = offline_start_dpdk(&empty, false, &error)))
		g_error("%s", error);
	state_clear(&empty);
	atexit(eal_stop);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
