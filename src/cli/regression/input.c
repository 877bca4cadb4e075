#include "input.h"

#include "fib/kinds/port.h"
#include "model/kinds/port.h"
#include "traffic/offline.h"
#include "traffic/pcap/erspan.h"

#define MAX_COUNTED_APART 64 /* interfaces, or reasons; further ones share a count */

bool input_open(struct input *input, const char *spec, char **error)
{
	const char *equals = strchr(spec, '=');
	const GPtrArray *choices = input->options->interfaces;
	g_autofree char *name = equals ? g_strndup(spec, equals - spec) : NULL;

	input->path = equals ? equals + 1 : spec;
	input->left_out = json_object();
	input->interfaces = json_object();
	for (size_t i = 0; choices && i < choices->len; i++)
		if ((equals = strrchr(choices->pdata[i], '=')) &&
		    !offline_port(input->state, equals + 1, error))
			return false;
	if (name && *name && !(input->given_port = offline_port(input->state, name, error)))
		return false;
	input->capture = capture_open(
		input->path, input->given_port ? &input->given_port->mac : &(struct mac_addr){{2}},
		error);
	return input->capture;
}

void input_close(struct input *input)
{
	capture_close(input->capture);
	json_decref(input->left_out);
	json_decref(input->interfaces);
}

static void count_under(json_t *counts, const char *key)
{
	if (!json_object_get(counts, key) && json_object_size(counts) >= MAX_COUNTED_APART)
		key = "of other kinds";
	json_object_set_new(counts, key, json_integer(cli_number(counts, key) + 1));
}

/* Finds a port by its own name or that of its kernel interface. Returns NULL if there is none. */
static const struct fib_interface *port_called(const struct model *model, const char *name)
{
	const struct object *port = store_named(model, KIND_PORT, name);

	FOR_EACH(device, model->devices, model->device_count)
		if (!port && !g_strcmp0(name, spec_text(&((const struct port_spec *)(*device)->spec)
								 ->wire.interface)))
			port = *device;
	return port ? fib_port(port) : NULL;
}

/* Whether the capture has an interface of its own for the port that it was given for. */
static bool knows_given_port(const struct input *input)
{
	const struct object *device = input->state->model->devices[input->given_port->device];
	const char *interface =
		spec_text(&((const struct port_spec *)device->spec)->wire.interface);

	return capture_has_interface(input->capture, object_name(device)) ||
	       (interface && capture_has_interface(input->capture, interface));
}

/*
 * Finds the port for a capture's interface, by name or number. NULL if it is not chosen, or has no
 * port.
 */
static const struct fib_interface *port_of_interface(const struct input *input, const char *name,
						     const char *number)
{
	const GPtrArray *choices = input->options->interfaces;
	const struct model *model = input->state->model;
	const struct fib_interface *own = input->frame.interface_name ? port_called(model, name)
								      : NULL,
				   *given = input->given_port;

	if (!choices)
		return own && given && own->device != given->device && knows_given_port(input)
			       ? NULL
			       : given;
	for (size_t i = 0; i < choices->len; i++) {
		const char *choice = choices->pdata[i], *equals = strrchr(choice, '=');
		g_autofree char *chosen =
			g_strndup(choice, equals ? (size_t)(equals - choice) : strlen(choice));

		if (strcmp(chosen, name) == 0 || strcmp(chosen, number) == 0)
			return equals ? port_called(model, equals + 1) : given ?: own;
	}
	return NULL;
}

/* Counts the frame and returns its port, or NULL if it is left out. */
static const struct fib_interface *choose_port(struct input *input)
{
	const struct capture_frame *frame = &input->frame;
	const struct fib_interface *port = input->given_port;
	const char *reason = frame->unusable;
	g_autofree char *elsewhere = NULL;
	char number[24];

	if (!reason && frame->direction && frame->direction == input->options->skipped)
		reason = frame->direction == DIRECTION_OUT ? "sent, and not received"
							   : "received, and not sent";
	if (!reason && frame->interface != NO_INTERFACE) {
		snprintf(number, sizeof(number), "%" PRId64, frame->interface);

		const char *name = frame->interface_name ?: number;

		if ((port = port_of_interface(input, name, number)))
			count_under(input->interfaces, name);
		else
			elsewhere = g_strconcat("of interface ", name, NULL);
		reason = elsewhere;
	}
	if (!reason && !port)
		reason = "of no interface";
	if (reason)
		count_under(input->left_out, reason);
	return reason ? NULL : port;
}

void input_advance(struct input *input, char **error)
{
	input->port = NULL;
	while (!input->port && capture_read(input->capture, &input->frame, error)) {
		input->unwrapped += !input->options->keeps_erspan && erspan_unwrap(&input->frame);
		input->port = choose_port(input);
	}
}

/* Returns a text such as "3 of interface a, 1 of interface b". Free it. */
static char *list_counts(json_t *counts, const char *between)
{
	GString *text = g_string_new(NULL);
	const char *key;
	json_t *count;

	json_object_foreach(counts, key, count)
		g_string_append_printf(text, "%s%lld %s%s", text->len ? "; " : "",
				       json_integer_value(count), between, key);
	return g_string_free(text, false);
}

json_t *input_report(const struct input *input, json_t *notices)
{
	g_autofree char *path = g_utf8_make_valid(input->path, -1),
			*left_out = list_counts(input->left_out, ""),
			*interfaces = list_counts(input->interfaces, "of interface ");

	if (*left_out)
		json_array_append_new(notices,
				      json_sprintf("%s: frames left out: %s", path, left_out));
	else if (!input->frame.number)
		json_array_append_new(notices, json_sprintf("%s has no frames", path));
	if (json_object_size(input->interfaces) > 1 && !input->options->interfaces)
		json_array_append_new(
			notices, json_sprintf("%s: frames of several interfaces all entered port "
					      "%s (%s); pick or map them with --interface",
					      path, input->given_port->name, interfaces));
	if (input->unwrapped)
		json_array_append_new(notices,
				      json_sprintf("%s: %" PRIu64 " of %" PRIu64
						   " frames were taken out of ERSPAN; "
						   "--keep-erspan would forward them as they are",
						   path, input->unwrapped, input->frame.number));
	return json_pack("{s:s, s:s?, s:I, s:I, s:O, s:O}", "file", path, "port",
			 input->given_port ? input->given_port->name : NULL, "frames",
			 (json_int_t)input->frame.number, "used", (json_int_t)input->used,
			 "interfaces", input->interfaces, "left_out", input->left_out);
}
