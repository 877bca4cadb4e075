/* `srv6fwd capture` writes a running forwarder's packets as pcapng. */
#include <errno.h>
#include <unistd.h>

#include "cli/capture_options.h"
#include "cli/commands.h"
#include "traffic/pcap/recorder.h"

struct sink {
	const char *path; /* NULL for standard output */
	FILE *file;
	int failure;
	uint64_t count;
};

/*
 * Opens the output. This waits until the forwarder has accepted the request, so a bad filter
 * destroys no file.
 */
static void begin(struct sink *sink, const json_t *ports)
{
	json_t *name;
	size_t i;

	sink->file = sink->path ? fopen(sink->path, "wbe") : fdopen(dup(STDOUT_FILENO), "wb");
	if (!sink->file)
		return;
	pcapng_write_header(sink->file);
	json_array_foreach(ports, i, name)
		pcapng_write_interface(sink->file, json_string_value(name));
	fputs("srv6fwd: capturing\n", stderr);
}

static void write_packet(struct sink *sink, const json_t *row)
{
	size_t size;
	g_autofree uint8_t *frame = g_base64_decode(cli_text(row, "frame"), &size);
	g_autofree char *comment = cli_text(row, "drop")
					   ? g_strconcat("dropped: ", cli_text(row, "drop"), NULL)
					   : NULL;

	pcapng_write_packet(sink->file, &(struct pcapng_packet){
						cli_number(row, "device"), cli_number(row, "time"),
						json_is_true(json_object_get(row, "outbound")),
						frame, size, cli_number(row, "length"), comment});
	sink->count++;
}

static bool on_row(void *context, json_t *row)
{
	struct sink *sink = context;

	if (sink->file)
		write_packet(sink, row);
	else
		begin(sink, json_object_get(row, "ports"));
	/* Each packet is flushed, for Wireshark at the other end of a pipe. */
	if (!sink->file || fflush(sink->file) != 0 || ferror(sink->file))
		sink->failure = errno;
	return !sink->failure;
}

int cmd_capture(int argc, char **argv)
{
	struct capture_options w = {0};
	g_autofree char *path = NULL;
	const GOptionEntry options[] = {
		OPTION_TEXT("write", 'w', &path, "The file; standard output by default or with -",
			    "FILE"),
		OPTION_FLAG("oam", &w.oam, "Only packets with the O-flag that reach a SID here"),
		OPTIONS_CAPTURE(w, "Stop after N packets"),
		{NULL}};

	cli_parse(&argc, &argv, "[FILTER]", options, 0, G_MAXINT);

	struct sink sink = {.path = g_strcmp0(path, "-") ? path : NULL};

	if (w.oam && w.dropped)
		cli_usage("give either --oam or --dropped");
	if (!sink.path && isatty(STDOUT_FILENO))
		cli_usage("pcapng is not for a terminal; use --write FILE, or a pipe to "
			  "\"wireshark -k -i -\"");
	signal(SIGPIPE, SIG_IGN);

	bool answered = capture_request(&w, "capture", argc, argv, on_row, &sink);

	if (sink.file && fclose(sink.file) != 0 && !sink.failure)
		sink.failure = errno;
	if (sink.failure && sink.failure != EPIPE)
		return cli_fail("cannot write %s: %s", sink.path ? sink.path : "to standard output",
				g_strerror(sink.failure));
	if (answered)
		fprintf(stderr, "srv6fwd: %" PRIu64 " packets captured\n", sink.count);
	return answered ? EXIT_DONE : EXIT_ERROR;
}
