#include "self_test.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "traffic/workloads/workload.h"

#define START_TRIES 3000 /* each try takes 20 ms */

static char *memif(const struct self_test *test, unsigned number, const char *role)
{
	return g_strdup_printf("net_memif%u,role=%s,id=%u,socket=%s/memif,rsize=12", number, role,
			       number, test->directory);
}

static char *configuration(const struct self_test *test, const struct plan *plan)
{
	g_autofree char *in = memif(test, 0, "server"), *out = memif(test, 1, "server");
	g_autofree char *yaml =
		workload_yaml(plan->workloads->pdata[0],
			      &(struct workload_setup){workload_largest(plan->sizes),
						       plan->generator.tester.direction_count > 1,
						       {in, out}});

	return g_strconcat("dataplane: {idle: poll}\n", yaml, NULL);
}

/* The forwarder ends with the tester, even if that is killed, and not by the terminal's Ctrl-C. */
static void tie_to_parent(void *unused G_GNUC_UNUSED)
{
	setpgid(0, 0);
	prctl(PR_SET_PDEATHSIG, SIGTERM);
}

static bool wait_until_forwarding(struct self_test *test, const char *log, char **error)
{
	for (unsigned tries = 0;; tries++) {
		g_autofree char *text = NULL;

		if (waitpid(test->forwarder, NULL, WNOHANG) != 0)
			test->forwarder = 0;
		g_file_get_contents(log, &text, NULL, NULL);
		if (test->forwarder && text && strstr(text, "forwarding on"))
			return true;
		if (!test->forwarder || tries == START_TRIES || cli_interrupted) {
			*error = g_strdup_printf("the forwarder did not start\n%s", text ?: "");
			return false;
		}
		cli_sleep(0.02);
	}
}

bool self_test_start(struct self_test *test, struct plan *plan, char **error)
{
	g_autoptr(GError) failure = NULL;

	if (!(test->directory = g_dir_make_tmp("srv6fwd-XXXXXX", &failure))) {
		*error = g_strdup(failure->message);
		return false;
	}

	g_autofree char *config = g_build_filename(test->directory, "config.yaml", NULL),
			*socket = g_build_filename(test->directory, "socket", NULL),
			*log = g_build_filename(test->directory, "log", NULL),
			*yaml = configuration(test, plan);
	char *words[] = {"/proc/self/exe", "run", config, "--socket", socket, NULL};
	int output = open(log, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

	if (!g_file_set_contents(config, yaml, -1, &failure) ||
	    !g_spawn_async_with_fds(NULL, words, NULL, G_SPAWN_DO_NOT_REAP_CHILD, tie_to_parent,
				    NULL, &test->forwarder, -1, output, output, &failure))
		*error = g_strdup(failure->message);
	close(output);
	for (unsigned i = 0; i < 2; i++)
		plan->generator.tester.devices[i] = test->tester_devices[i] =
			memif(test, i, "client");
	return !*error && wait_until_forwarding(test, log, error);
}

void self_test_stop(struct self_test *test)
{
	if (test->forwarder && kill(test->forwarder, SIGTERM) == 0)
		while (waitpid(test->forwarder, NULL, 0) < 0 && errno == EINTR)
			;

	g_autoptr(GDir) listing = test->directory ? g_dir_open(test->directory, 0, NULL) : NULL;

	for (const char *name; listing && (name = g_dir_read_name(listing));) {
		g_autofree char *path = g_build_filename(test->directory, name, NULL);

		g_unlink(path);
	}
	if (listing)
		g_rmdir(test->directory);
	g_free(test->directory);
	FOR_EACH(device, test->tester_devices, 2)
		g_free(*device);
}
