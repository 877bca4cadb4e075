/*
 * `srv6fwd apply` sends a file of objects to a running forwarder, as one transaction of one owner.
 */
#include <unistd.h>

#include "cli/commands.h"
#include "cli/remote.h"
#include "cli/table.h"
#include "yaml/decode.h"

/*
 * Sends the file's bytes unchanged, so the forwarder reads them like its own file. NULL after an
 * error.
 */
static json_t *request_with(const char *path)
{
	struct diagnostics errors = {0};
	g_autoptr(GBytes) file = strcmp(path, "-") ? decode_file(path, &errors)
						   : decode_descriptor(STDIN_FILENO, &errors);

	if (!file) {
		cli_print_errors(diag_errors_text(&errors, path));
		return NULL;
	}

	size_t size;
	const char *bytes = g_bytes_get_data(file, &size);
	bool is_text = g_utf8_validate_len(bytes, size, NULL);
	g_autofree char *encoded = is_text ? NULL : g_base64_encode((const guchar *)bytes, size);
	g_autofree char *label = g_utf8_make_valid(path, -1);

	return json_pack("{s:s, s:s, s:o}", "command", "apply", "label", label,
			 is_text ? "config" : "config_base64",
			 is_text ? json_stringn_nocheck(bytes, size)
				 : json_string_nocheck(encoded));
}

int cmd_apply(int argc, char **argv)
{
	gboolean json = false, dry_run = false, deleting = false, syncing = false;
	g_autofree char *socket = NULL, *owner = NULL;
	double confirm = NO_CONFIRM;
	const GOptionEntry options[] = {
		OPTION_TEXT("owner", 0, &owner, "Whose objects these are; operator by default",
			    "NAME"),
		OPTION_FLAG("delete", &deleting,
			    "Remove the objects named, which need only their keys"),
		OPTION_FLAG("sync", &syncing, "Also remove all else that the owner has"),
		OPTION_FLAG("dry-run", &dry_run, "Only show the difference"),
		OPTION_CONFIRM(&confirm),
		OPTION_SOCKET(&socket),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "FILE (or - for standard input)", options, 1, 1);
	if (deleting && syncing)
		cli_usage("--delete and --sync do not go together");
	if (owner && !g_utf8_validate(owner, -1, NULL))
		cli_usage("the owner's name is not UTF-8 text");

	json_t *request = request_with(argv[0]);
	char *refusal = NULL;

	if (!request)
		return EXIT_ERROR;
	json_object_update_new(request,
			       json_pack("{s:s*, s:b, s:b, s:b, s:o*}", "owner", owner, "delete",
					 deleting, "sync", syncing, "dry_run", dry_run, "confirm",
					 remote_confirm_field(confirm)));

	json_auto_t *report = remote_try(socket, request, NULL, NULL, &refusal);

	if (refusal && json)
		cli_print_json(
			json_pack("{s:b, s:o}", "applied", false, "faults", cli_lines(refusal)));
	if (refusal) {
		cli_print_errors(refusal);
		return cli_fail("the change is refused, and nothing has changed");
	}
	if (report && json)
		cli_print_json(json_incref(report));
	else if (report)
		table_print_changes(stdout, report, "applied");
	return report ? EXIT_DONE : EXIT_ERROR;
}
