/* The requests that change the node: `reload`, `apply`, `route` and `confirm`. */
#include "requests.h"

#include "config/reader.h"
#include "control/changes.h"
#include "control/confirmation.h"

#define DEFAULT_OWNER "operator"

/* A change is made even if its client has gone. */
static void forget_client(struct client *client)
{
	((struct pending_change *)client->task_context)->request.context = NULL;
}

static void answer(void *client, json_t *report, const char *errors)
{
	if (!client)
		json_decref(report);
	else if (report)
		client_result(client, report);
	else
		client_error(client, "%s", errors);
}

static void answer_reload(void *client, json_t *report, const char *errors)
{
	g_autofree char *text =
		errors ? g_strconcat(errors, "\nthe reload is refused, and nothing has changed",
				     NULL)
		       : NULL;

	answer(client, report, text);
}

static void start(struct client *client, struct pending_change *change)
{
	static const struct task_ops changing = {.end = forget_client};

	client->task = &changing;
	client->task_context = change;
	change_start(change);
}

static bool flag_of(const json_t *request, const char *key)
{
	return json_is_true(json_object_get(request, key));
}

/*
 * Removes a value from the request, so that a large text can be freed as soon as it has been read.
 */
static json_t *take_value(json_t *request, const char *key)
{
	json_t *value = json_incref(json_object_get(request, key));

	json_object_del(request, key);
	return value;
}

/* Reads the optional field "confirm". For a bad one it sends an error and returns false. */
static bool read_confirm(struct client *client, const json_t *request, double *seconds)
{
	const json_t *given = json_object_get(request, "confirm");

	*seconds = json_number_value(given);
	if (!given || (*seconds > 0 && *seconds <= MAX_CONFIRM_SECONDS))
		return true;
	client_error(client, "\"confirm\" must be a number of seconds above 0, up to %d",
		     MAX_CONFIRM_SECONDS);
	return false;
}

void reload_handle(struct client *client, json_t *request)
{
	double confirm_seconds;

	if (!read_confirm(client, request, &confirm_seconds))
		return;

	struct pending_change *change =
		change_reload(client->node, flag_of(request, "dry_run"), answer_reload, client);

	change->request.confirm_seconds = confirm_seconds;
	start(client, change);
}

struct confirming {
	struct job job;
	struct node *node;
	struct client *client; /* NULL once it has gone */
	json_t *report;
	char *error;
};

static void confirm(struct job *job)
{
	struct confirming *confirming = (struct confirming *)job;

	confirming->report = unconfirmed_confirm(confirming->node, &confirming->error);
}

static void answer_confirm(struct job *job)
{
	struct confirming *confirming = (struct confirming *)job;

	answer(confirming->client, confirming->report, confirming->error);
	g_free(confirming->error);
	g_free(confirming);
}

static void forget_confirming_client(struct client *client)
{
	((struct confirming *)client->task_context)->client = NULL;
}

void confirm_handle(struct client *client, json_t *request G_GNUC_UNUSED)
{
	static const struct task_ops waiting = {.end = forget_confirming_client};
	struct confirming *confirming = g_new(struct confirming, 1);

	*confirming = (struct confirming){{confirm, answer_confirm}, client->node, client};
	client->task = &waiting;
	client->task_context = confirming;
	event_loop_push(&client->node->loop, &confirming->job);
}

void route_handle(struct client *client, json_t *request)
{
	json_t *routes = json_is_string(json_object_get(request, "routes"))
				 ? take_value(request, "routes")
				 : json_string("");
	struct pending_change *change =
		change_new(client->node, &(struct change_request){g_strdup("routes"), CONFIG_ROUTES,
								  .source = routes, .done = answer,
								  .context = client});

	transaction_init(&change->transaction, OWNER_FILE,
			 flag_of(request, "delete") ? MODE_DELETE : MODE_PUT);
	change->transaction.is_temporary = true;
	client->has_more = flag_of(request, "more");
	start(client, change);
}

/* Refuses unknown fields, since a misspelt "dry_run" or "delete" would turn into an addition. */
static char *find_bad_field(json_t *request)
{
	static const char *const fields[] = {"command", "config", "confirm", "config_base64",
					     "owner",   "label",  "delete",  "sync",
					     "dry_run", "quiet",  "more"};
	enum {
		FIRST_TEXT = 3,
		FIRST_FLAG = 6
	};
	const char *key;
	json_t *value;

	json_object_foreach(request, key, value) {
		size_t which = 0;

		while (which < G_N_ELEMENTS(fields) && strcmp(key, fields[which]) != 0)
			which++;
		if (which == G_N_ELEMENTS(fields)) {
			g_autofree char *hint = diag_suggest(key, fields, G_N_ELEMENTS(fields));

			return g_strdup_printf("unknown field \"%.100s\"; %s", key, hint);
		}
		if (which >= FIRST_FLAG ? !json_is_boolean(value)
					: which >= FIRST_TEXT && !json_is_string(value))
			return g_strdup_printf("\"%s\" must be %s", key,
					       which >= FIRST_FLAG ? "true or false" : "text");
	}
	return NULL;
}

static char *find_problem(json_t *request, const char *owner)
{
	if (!json_object_get(request, "config") == !json_object_get(request, "config_base64"))
		return g_strdup("apply needs \"config\": an object, or YAML as text");
	if (flag_of(request, "delete") && flag_of(request, "sync"))
		return g_strdup("\"delete\" and \"sync\" do not go together; choose one");
	if (!name_is_valid(owner))
		return g_strdup_printf("an owner's name has 1 to %d printable characters",
				       MAX_NAME);
	if (!g_ascii_strcasecmp(owner, OWNER_FILE) || !g_ascii_strcasecmp(owner, OWNER_KERNEL))
		return g_strdup_printf("the owner \"%s\" is reserved; choose another name", owner);
	return NULL;
}

void apply_handle(struct client *client, json_t *request)
{
	const char *owner = json_string_value(json_object_get(request, "owner")) ?: DEFAULT_OWNER;
	const char *label = json_string_value(json_object_get(request, "label")) ?: "config";
	g_autofree char *problem = find_bad_field(request) ?: find_problem(request, owner);
	bool is_base64 = json_object_get(request, "config_base64");
	enum mode mode = flag_of(request, "sync") ? MODE_SYNC : MODE_PUT;
	double confirm_seconds;

	client->has_more = flag_of(request, "more");
	if (problem) {
		client_error(client, "%s", problem);
		return;
	}
	if (!read_confirm(client, request, &confirm_seconds))
		return;

	struct pending_change *change = change_new(
		client->node,
		&(struct change_request){
			.label = g_utf8_substring(label, 0,
						  MIN(g_utf8_strlen(label, MAX_TEXT), MAX_TEXT)),
			.form = CONFIG_CHANGES,
			.dry_run = flag_of(request, "dry_run"),
			.most_listed = flag_of(request, "quiet") ? 0 : MAX_LISTED_DIFFERENCES,
			.source = take_value(request, is_base64 ? "config_base64" : "config"),
			.is_base64 = is_base64,
			.confirm_seconds = confirm_seconds,
			.done = answer,
			.context = client});

	transaction_init(&change->transaction, owner,
			 flag_of(request, "delete") ? MODE_DELETE : mode);
	start(client, change);
}
