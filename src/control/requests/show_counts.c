/* `show vrfs` and `show owners`, with counts of the objects that each has. */
#include "requests.h"

#include "control/report.h"
#include "model/kinds/port.h"
#include "model/kinds/sid.h"

static void count_up_in(json_t *row, const char *key)
{
	json_object_set_new(row, key,
			    json_integer(json_integer_value(json_object_get(row, key)) + 1));
}

static void send_rows(struct client *client, json_t *rows)
{
	const char *name;
	json_t *row;

	json_object_foreach(rows, name, row)
		client_row(client, json_incref(row));
}

static void count_in_vrf(const struct state *state, json_t *rows, const struct object *vrf,
			 const char *key)
{
	if (vrf)
		count_up_in(json_object_get(rows, object_name(vrf)), key);
	yield_step(state->model->yield);
}

void show_vrfs(struct client *client, const struct state *state)
{
	json_auto_t *rows = json_object();

	FOR_EACH_OBJECT(vrf, state->model, KIND_VRF)
		json_object_set_new(rows, object_name(vrf),
				    json_pack("{s:s, s:i, s:i, s:I}", "name", object_name(vrf),
					      "ports", 0, "sids", 0, "routes",
					      (json_int_t)vrf->route_count));
	FOR_EACH_OBJECT(port, state->model, KIND_PORT)
		count_in_vrf(state, rows, ((const struct port_value *)port->value)->vrf, "ports");
	FOR_EACH_OBJECT(sid, state->model, KIND_SID)
		count_in_vrf(state, rows, ((const struct sid_value *)sid->value)->vrf, "sids");
	send_rows(client, rows);
}

void show_owners(struct client *client, const struct state *state)
{
	json_auto_t *rows = json_object();

	for (const struct index_node *at = index_from(&state->model->owners, "", 0); at;
	     at = index_next(at)) {
		const struct owner *owner = CONTAINER_OF(at, struct owner, entry);
		json_t *row = json_pack("{s:s, s:I}", "name", owner->name, "routes",
					(json_int_t)owner->route_count);

		FOR_EACH(keys, report_kinds, KIND_COUNT)
			if (keys->of_owner)
				json_object_set_new(row, keys->of_owner, json_integer(0));
		json_object_set_new(rows, owner->name, row);
	}
	FOR_EACH(keys, report_kinds, KIND_COUNT) {
		if (!keys->of_owner)
			continue;
		FOR_EACH_OBJECT(object, state->model, keys->kind) {
			count_up_in(json_object_get(rows, object->owner->name), keys->of_owner);
			yield_step(state->model->yield);
		}
	}
	send_rows(client, rows);
}
