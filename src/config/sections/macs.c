/* Reads and writes the section `macs`. */
#include "steering.h"

#include "model/kinds/mac.h"

static const char *const keys[] = {STEERING_KEYS, "bridge", "mac", "port", "static", NULL};
enum {
	BRIDGE = STEERING_KEY_COUNT,
	MAC,
	PORT,
	STATIC
};

static void read_given_mac(struct reader *r, node_ref item)
{
	struct mac_spec *given = spec_begin(r, item, sizeof(*given));
	struct fields f;

	if (!given || !read_fields(r, item, "a MAC", keys, &f))
		return;

	const char *bridge = spec_read_text(r, &given->bridge, required(r, &f, BRIDGE));

	spec_note_place(r, &given->mac, f.at[MAC]);
	spec_read_text(r, &given->port, f.at[PORT]);
	given->is_static = read_flag(r, f.at[STATIC]);
	if (!reads_only_keys(r))
		read_steering(r, &f, "\"port\", ", f.at[PORT], &given->steering);
	if (read_mac(r, required(r, &f, MAC), &given->mac) && bridge)
		spec_submit(r, KIND_MAC, item);
}

static void write_given_mac(struct printer *p, const struct model *model G_GNUC_UNUSED,
			    const struct object *object)
{
	const struct mac_spec *given = object->spec;

	put_spec_text(p, keys[BRIDGE], &given->bridge);
	put_text(p, keys[MAC], mac_text(&given->mac).text);
	put_spec_text(p, keys[PORT], &given->port);
	write_steering(p, &given->steering);
	if (given->is_static)
		put_flag(p, keys[STATIC], true);
}

const struct section macs_section = {"macs", KIND_MAC, false, read_given_mac, write_given_mac};
