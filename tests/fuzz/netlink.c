/*
 * Each input is a series of netlink messages. Whatever they say, `show config` stays a valid file.
 */
#include "config/export.h"
#include "fib/routes.h"
#include "fuzz.h"
#include "kernel/mirror.h"
#include "kernel/mirror/interfaces.h"
#include "traffic/offline.h"

static const char file[] =
	"kernel: {follow: true}\n"
	"locators: {prefix: fc00::/32, block-len: 32, node-len: 16, function-len: 16, "
	"flavor: next-csid}\n"
	"ports: [{name: a, device: a, addresses: 192.0.2.1/24}, {name: b, device: b},\n"
	"        {name: a.5, parent: a, vlan: 5, vrf: red}]\n"
	"sids: {sid: fc00:0:9::, behavior: End.X, via: {port: b, address: fe80::2}}\n";

static enum commit_result commit(void *state, struct transaction *transaction)
{
	return state_commit(state, transaction, &(struct commit_options){0});
}

static void append(void *text, const char *piece, size_t size)
{
	g_string_append_len(text, piece, (gssize)size);
}

static void load(struct state *state, GBytes *text)
{
	g_autofree char *copy = g_strndup(g_bytes_get_data(text, NULL), g_bytes_get_size(text));
	char *errors = NULL;

	if (!offline_load(state, "fuzz", text, 1, &errors))
		g_error("%s\n%s", copy, errors);
}

static void take_all(struct mirror *mirror, const uint8_t *data, size_t size)
{
	int left = (int)size;

	for (const struct nlmsghdr *message = (const void *)data;
	     mnl_nlmsg_ok(message, left) && message->nlmsg_len <= size;
	     message = mnl_nlmsg_next(message, &left)) {
		/* A copy of just its size, so that reading past it is seen. */
		g_autofree struct nlmsghdr *alone = g_memdup2(message, message->nlmsg_len);

		mirror_take(mirror, alone);
		if (mirror->has_interface_changes && mirror->batch.transaction.mode == MODE_PUT)
			mirror_flush(mirror);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct state state, again;

	load(&state, g_bytes_new_static(file, strlen(file)));

	struct mirror *mirror = mirror_new(state.model, commit, &state);
	GString *text = g_string_new(NULL);

	mirror->batch.taps = (struct taps){2, {-1, -1}, {2, 3}};
	take_all(mirror, data, size);
	mirror_flush(mirror);
	/* And once more, as a dump. */
	batch_begin(&mirror->batch, MODE_SYNC);
	mirror_interfaces(&mirror->batch);
	take_all(mirror, data, size);
	mirror_flush(mirror);
	config_export(state.model, &(struct export_options){false, routes_wins_tie, append, text});
	load(&again, g_string_free_to_bytes(text));
	mirror_free(mirror);
	state_clear(&again);
	state_clear(&state);
	return 0;
}
