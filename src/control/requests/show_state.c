/* `show state`: the state file, what it has set aside, and the change that waits for `confirm`. */
#include "requests.h"

#include "control/confirmation.h"
#include "control/report.h"

#define MOST_LISTED 1000

static bool add_row(void *rows, const struct stored *row)
{
	GString *text = g_string_new(NULL);

	record_print(text, &row->record);
	json_array_append_new(rows, json_pack("{s:s, s:s, s:o, s:s}", "owner", row->owner,
					      "section", row->record.section ?: "routes", "yaml",
					      report_string(text), "reason", row->refusal));
	return json_array_size(rows) < MOST_LISTED;
}

void show_state(struct client *client, json_t *request)
{
	struct database *database = client->node->database;
	json_auto_t *rows = json_array();
	g_autofree char *error = NULL;
	g_autofree char *path = database ? g_utf8_make_valid(database_path(database), -1) : NULL;

	/* A job may be writing the file. */
	if (client->node->loop.is_in_job)
		client_postpone(client, request);
	else if (database && !database_read(database, STORED_SET_ASIDE, add_row, rows, &error))
		client_error(client, "%s", error);
	else
		client_result(
			client,
			json_pack("{s:s?, s:I, s:O, s:o}", "file", path, "set_aside_count",
				  (json_int_t)(database ? database_set_aside_count(database) : 0),
				  "set_aside", rows, "unconfirmed",
				  unconfirmed_report(client->node)));
}
