/* Reads and writes the section `attachments`. */
#include "steering.h"

#include "model/kinds/attachment.h"

static const char *const keys[] = {STEERING_KEYS, "port", "bridge", NULL};
enum {
	PORT = STEERING_KEY_COUNT,
	BRIDGE
};

static void read_attachment(struct reader *r, node_ref item)
{
	struct attachment_spec *attachment = spec_begin(r, item, sizeof(*attachment));
	struct fields f;

	if (!attachment || !read_fields(r, item, "an attachment", keys, &f))
		return;

	const char *port = spec_read_text(r, &attachment->port, required(r, &f, PORT));

	spec_read_text(r, &attachment->bridge, f.at[BRIDGE]);
	if (!reads_only_keys(r) &&
	    read_steering(r, &f, "\"bridge\", ", f.at[BRIDGE], &attachment->pseudowire) &&
	    f.at[BRIDGE])
		error_at(r, f.at[BRIDGE],
			 "a port is in a bridge or a pseudowire; remove one of the two keys");
	if (port)
		spec_submit(r, KIND_ATTACHMENT, item);
}

static void write_attachment(struct printer *p, const struct model *model G_GNUC_UNUSED,
			     const struct object *object)
{
	const struct attachment_spec *attachment = object->spec;

	put_spec_text(p, keys[PORT], &attachment->port);
	put_spec_text(p, keys[BRIDGE], &attachment->bridge);
	write_steering(p, &attachment->pseudowire);
}

const struct section attachments_section = {"attachments", KIND_ATTACHMENT, false, read_attachment,
					    write_attachment};
