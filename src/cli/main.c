/* The program's entry: the list of commands, the overall help, and the version. */
#include <rte_version.h>

#include "commands.h"

static const struct command {
	const char *name;
	command_fn *run;
	const char *summary;
	const char *purpose; /* the text of the command's own --help */
	const char *example;
} commands[] = {
	{"run", cmd_run, "Forward packets as a configuration says",
	 "Forwards packets between the ports of a configuration, until it is stopped.",
	 "srv6fwd run /etc/srv6fwd/srv6fwd.yaml"},
	{"check", cmd_check, "Report every fault in a configuration",
	 "Reports every fault and warning in a configuration, with its line and column.",
	 "srv6fwd check --strict node.yaml"},
	{"replay", cmd_replay, "Run captures through the datapath",
	 "Runs captures through a configuration, and writes what each port would send.",
	 "srv6fwd replay node.yaml --in ce=customer.pcap --out-dir out --expect good"},
	{"test", cmd_test, "Run a tree of regression cases",
	 "Replays each directory that has a config.yaml and captures in in/, and compares\nthe "
	 "output with its expected/.",
	 "srv6fwd test cases --junit results.xml --coverage"},
	{"compress", cmd_compress, "Compress a list of SIDs",
	 "Compresses a list of SIDs, and draws its containers.",
	 "srv6fwd compress fcbb:bb00:1:: fcbb:bb00:2:: fcbb:bb00:3:e001::"},
	{"explain", cmd_explain, "Show hop by hop what a packet will do",
	 "Follows a packet through one or more configurations, and says where it ends.",
	 "srv6fwd explain --config pe1.yaml --config p.yaml --vrf red 198.51.100.2"},
	{"show", cmd_show, "Print a running forwarder's tables and counters",
	 "Prints the tables, events or counters of a running forwarder.",
	 "srv6fwd show routes 198.51.100.2 --vrf red"},
	{"monitor", cmd_monitor, "Print its events as they happen",
	 "Prints the events of a running forwarder as they happen, until it is interrupted.",
	 "srv6fwd monitor --kind link,policy"},
	{"reload", cmd_reload, "Apply its configuration file again",
	 "Has a running forwarder read its file again, and apply the differences.",
	 "srv6fwd reload --dry-run"},
	{"apply", cmd_apply, "Change its routes, SIDs, policies and VLANs",
	 "Changes the objects of a running forwarder, all at once or not at all.",
	 "srv6fwd apply detour.yaml --owner te --sync"},
	{"confirm", cmd_confirm, "Keep a change that would be undone",
	 "Keeps the change that \"apply --confirm\" or \"reload --confirm\" has made.",
	 "srv6fwd confirm"},
	{"route", cmd_route, "Add or delete its routes one by one",
	 "Adds or deletes routes of a running forwarder, until its next reload.",
	 "srv6fwd route add '{prefix: 10.1.0.0/16, vrf: red, via: 192.0.2.2}'"},
	{"trace", cmd_trace, "Print what its next packets go through",
	 "Prints each step that the next packets take through a running forwarder.",
	 "srv6fwd trace --dropped -c 1"},
	{"capture", cmd_capture, "Write its packets as pcapng",
	 "Writes the frames that a running forwarder receives and sends as pcapng.",
	 "srv6fwd capture --port core -c 100 -w core.pcapng ip6"},
	{"ping", cmd_ping, "Ping from it to an address or a SID",
	 "Sends echo requests from a running forwarder, over a segment list if one is given.",
	 "srv6fwd ping -c 3 --segments fcbb:bb00:2:: fcbb:bb00:3::"},
	{"traceroute", cmd_traceroute, "Name the hops on the way there, and their SIDs",
	 "Names each hop from a running forwarder to a target, and the SID that was active there.",
	 "srv6fwd traceroute --segments fcbb:bb00:2:: fcbb:bb00:3::"},
	{"bench", cmd_bench, "Measure the datapath in memory",
	 "Measures what the datapath costs for each packet, with no device.",
	 "srv6fwd bench un --sizes 128,imix"},
	{"trial", cmd_trial, "Load a device under test through real ports",
	 "Sends traffic through a device, and finds its throughput, loss and latency (RFC 2544).",
	 "srv6fwd trial --tx 0000:3b:00.0 --rx 0000:3b:00.1 --sizes 128,1518 --html report.html"},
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
		if (strcmp(argv[0], names[i]) != 0)
			continue;
		cli_summary = commands[i].purpose;
		cli_example = commands[i].example;
		return commands[i].run(argc, argv);
	}

	g_autofree char *hint = diag_suggest(argv[0], names, G_N_ELEMENTS(names));

	cli_fail("unknown command \"%s\"; %s", argv[0], hint);
	return EXIT_USAGE;
}

int main(int argc, char **argv)
{
	cli_begin(argc, argv);
	return cli_end(dispatch(argc - 1, argv + 1));
}
