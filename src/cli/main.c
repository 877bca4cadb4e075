#include <errno.h>
#include <rte_version.h>

#include "commands.h"
#include "terminal.h"

static const struct command {
	const char *name;
	command_fn *run;
	const char *summary;
} commands[] = {
	{"run", cmd_run, "Forward packets as a configuration says"},
	{"check", cmd_check, "Report every fault in a configuration"},
	{"replay", cmd_replay, "Run captures through the datapath"},
	{"compress", cmd_compress, "Compress a list of SIDs"},
	{"explain", cmd_explain, "Show hop by hop what a packet will do"},
	{"show", cmd_show, "Print a running forwarder's tables and counters"},
	{"monitor", cmd_monitor, "Print its events as they happen"},
	{"reload", cmd_reload, "Apply its configuration file again"},
	{"apply", cmd_apply, "Change its routes, SIDs, policies and VLANs"},
	{"route", cmd_route, "Add or delete its routes one by one"},
	{"trace", cmd_trace, "Print what its next packets go through"},
	{"capture", cmd_capture, "Write its packets as pcapng"},
	{"ping", cmd_ping, "Ping from it to an address or a SID"},
	{"traceroute", cmd_traceroute, "Name the hops on the way there, and their SIDs"},
	{"bench", cmd_bench, "Measure the datapath in memory"},
	{"trial", cmd_trial, "Load a device under test through real ports"},
};

static void print_help(FILE *out)
{
	fputs("Usage: srv6fwd COMMAND [OPTION...]\n\n"
	      "An SRv6 forwarder for compressed segment lists (RFC 9800).\n\n",
	      out);
	FOR_EACH(command, commands, G_N_ELEMENTS(commands))
		fprintf(out, "  %-10s %s\n", command->name, command->summary);
	fputs("\nRun \"srv6fwd COMMAND --help\" for a command's options.\n", out);
}

static int dispatch(int argc, char **argv)
{
	const char *names[G_N_ELEMENTS(commands)];

	if (argc == 0) {
		print_help(stderr);
		return EXIT_USAGE;
	}
	if (g_strv_contains((const char *[]){"--help", "-h", "help", NULL}, argv[0])) {
		print_help(stdout);
		return EXIT_DONE;
	}
	if (g_strv_contains((const char *[]){"--version", "version", NULL}, argv[0])) {
		printf("srv6fwd %s (%s)\n", SRV6FWD_VERSION, rte_version());
		return EXIT_DONE;
	}
	for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
		names[i] = commands[i].name;
		if (strcmp(argv[0], names[i]) == 0)
			return commands[i].run(argc, argv);
	}

	g_autofree char *hint = faults_suggest(argv[0], names, G_N_ELEMENTS(names));

	fprintf(stderr, "srv6fwd: unknown command \"%s\"; %s\n", argv[0], hint);
	return EXIT_USAGE;
}

int main(int argc, char **argv)
{
	terminal_protect();

	int status = dispatch(argc - 1, argv + 1);

	if (fflush(stdout) != 0 && errno != EPIPE)
		return cli_fail("cannot write to standard output: %s", g_strerror(errno));
	return status;
}
