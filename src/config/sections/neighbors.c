/* Reads and writes the section `neighbors`. */
#include "config/section.h"

#include "model/kinds/neighbor.h"

static const char *const keys[] = {"port", "address", "mac", NULL};
enum {
	PORT,
	ADDRESS,
	MAC
};

static void read_neighbor(struct reader *r, node_ref item)
{
	struct neighbor_spec *neighbor = spec_begin(r, item, sizeof(*neighbor));
	struct fields f;

	if (!neighbor || !read_fields(r, item, "a neighbor", keys, &f))
		return;

	const char *port = spec_read_text(r, &neighbor->port, required(r, &f, PORT));

	spec_note_place(r, &neighbor->address, f.at[ADDRESS]);
	spec_note_place(r, &neighbor->mac, f.at[MAC]);
	if (!reads_only_keys(r))
		read_mac(r, required(r, &f, MAC), &neighbor->mac);
	if (read_unicast(r, required(r, &f, ADDRESS), &neighbor->address) && port)
		spec_submit(r, KIND_NEIGHBOR, item);
}

static void write_neighbor(struct printer *p, const struct model *model,
			   const struct object *object)
{
	const struct neighbor_spec *neighbor = object->spec;

	(void)model;
	put_spec_text(p, keys[PORT], &neighbor->port);
	put_text(p, keys[ADDRESS], ip_text(&neighbor->address).text);
	put_text(p, keys[MAC], mac_text(&neighbor->mac).text);
}

const struct section neighbors_section = {"neighbors", KIND_NEIGHBOR, false, read_neighbor,
					  write_neighbor};
