/* Reads and writes the section `locators`. */
#include "config/section.h"

#include "model/kinds/locator.h"
#include "structure.h"

static const char *const keys[] = {"prefix", "flavor", LENGTH_KEYS, NULL};
enum {
	PREFIX,
	FLAVOR,
	LENGTHS
};

static void read_locator(struct reader *r, node_ref item)
{
	struct locator_spec *locator = spec_begin(r, item, sizeof(*locator));
	size_t before = r->errors->count;
	struct fields f;

	if (!locator || !read_fields(r, item, "a locator", keys, &f))
		return;

	const char *flavor = read_text(r, f.at[FLAVOR]);

	if (flavor && (!csid_parse_flavor(&locator->pattern, flavor) || locator->pattern.pops))
		error_in_flavor(r, f.at[FLAVOR], /*with_pops=*/false);
	read_lengths(r, &f.at[LENGTHS], &locator->pattern);
	locator->has_error = r->errors->count != before;
	spec_note_place(r, &locator->prefix, f.at[PREFIX]);
	if (!read_network(r, required(r, &f, PREFIX), &locator->prefix))
		return;
	if (locator->prefix.addr.family == IP6)
		spec_submit(r, KIND_LOCATOR, item);
	else
		error_at(r, f.at[PREFIX], "a locator is an IPv6 prefix; this one is IPv4");
}

static void write_locator(struct printer *p, const struct model *model, const struct object *object)
{
	struct locator_spec locator = *(const struct locator_spec *)object->spec;
	unsigned given = 0;

	(void)model;
	for (enum length which = 0; which < LENGTH_COUNT; which++)
		given |= (*structure_length(&locator.pattern, which) != 0) << which;
	put_text(p, keys[PREFIX], ip_prefix_text(&locator.prefix).text);
	put_text(p, keys[FLAVOR], csid_flavor_name(locator.pattern.flavor));
	write_lengths(p, &locator.pattern, given);
}

const struct section locators_section = {"locators", KIND_LOCATOR, false, read_locator,
					 write_locator};
