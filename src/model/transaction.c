#include "transaction.h"

#include <stdlib.h>

void key_of_name(const char *name, struct key *key)
{
	for (key->size = 0; name[key->size] && key->size <= MAX_NAME; key->size++)
		key->bytes[key->size] = g_ascii_tolower(name[key->size]);
}

void key_of_only(const void *spec, struct key *key)
{
	(void)spec;
	key->size = 0;
}

void key_append(struct key *key, const void *bytes, size_t size)
{
	size = MIN(size, sizeof(key->bytes) - key->size);
	memcpy(key->bytes + key->size, bytes, size);
	key->size += size;
}

void transaction_init(struct transaction *transaction, const char *owner, enum mode mode)
{
	*transaction = (struct transaction){.mode = mode};
	g_strlcpy(transaction->owner, owner, sizeof(transaction->owner));
	STAILQ_INIT(&transaction->items);
}

void transaction_clear(struct transaction *transaction)
{
	diag_clear(&transaction->warnings);
	buffer_clear(&transaction->routes);
	arena_clear(&transaction->arena);
	STAILQ_INIT(&transaction->items);
	RB_INIT(&transaction->vrfs);
	RB_INIT(&transaction->groups);
}

/* Copies an item into the transaction, with `spare` bytes of room after its spec. */
static struct item *copy_item(struct transaction *transaction, const struct item *item,
			      size_t spare)
{
	size_t places_size = round_up(item->place_count * sizeof(struct field_place), 8);
	struct item *copy = arena_alloc(&transaction->arena,
					sizeof(*copy) + places_size + item->spec_size + spare);

	if (!copy) {
		diag_out_of_memory(&transaction->errors);
		return NULL;
	}
	*copy = *item;
	if (item->place_count)
		copy->places = memcpy(copy + 1, item->places,
				      item->place_count * sizeof(struct field_place));
	copy->spec = memcpy((char *)(copy + 1) + places_size, item->spec, item->spec_size);
	STAILQ_INSERT_TAIL(&transaction->items, copy, link);
	return copy;
}

void transaction_add(struct transaction *transaction, const struct item *item)
{
	copy_item(transaction, item, 0);
}

struct item *transaction_vrf(struct transaction *transaction, const char *name, struct place place)
{
	struct key key;

	key_of_name(name, &key);

	struct index_node *found = index_find(&transaction->vrfs, key.bytes, key.size);

	if (found)
		return CONTAINER_OF(found, struct item, entry);

	struct {
		struct spec_text name;
		char text[MAX_NAME + 1];
	} spec = {{sizeof(spec.name)}};
	size_t size = sizeof(spec.name) + g_strlcpy(spec.text, name, sizeof(spec.text)) + 1;
	struct item *item = copy_item(
		transaction,
		&(struct item){.kind = KIND_VRF, .place = place, .spec = &spec, .spec_size = size},
		key.size);

	if (item)
		index_add(&transaction->vrfs, &item->entry,
			  memcpy((char *)item->spec + size, key.bytes, key.size), key.size);
	return item;
}

struct item *transaction_nexthop_group(struct transaction *transaction, const struct item *nhg)
{
	struct index_node *found = index_find(&transaction->groups, nhg->spec, nhg->spec_size);

	if (found)
		return CONTAINER_OF(found, struct item, entry);

	struct item *item = copy_item(transaction, nhg, 0);

	if (item)
		index_add(&transaction->groups, &item->entry, item->spec, item->spec_size);
	return item;
}

void transaction_route(struct transaction *transaction, const struct route_item *route)
{
	if (!buffer_append(&transaction->routes, route, sizeof(*route)))
		diag_out_of_memory(&transaction->errors);
}

static int by_key(const struct route_item *a, const struct route_item *b)
{
	if (a->vrf != b->vrf)
		return place_compare(a->vrf->place, b->vrf->place) ?: (a->vrf < b->vrf ? -1 : 1);
	return ip_prefix_compare(&a->prefix, &b->prefix) ?: a->distance - b->distance ?: (a->metric > b->metric) - (a->metric < b->metric);
}

static int by_key_then_place(const void *left, const void *right, void *yield)
{
	const struct route_item *a = left, *b = right;

	yield_step(yield);
	return by_key(a, b) ?: place_compare(a->place, b->place);
}

void transaction_seal(struct transaction *transaction)
{
	size_t count, sorted = 1, kept = 0;
	struct route_item *routes = transaction_routes(transaction, &count);

	transaction->routes_given = count;
	if (count < 2)
		return;
	while (sorted < count &&
	       by_key_then_place(&routes[sorted - 1], &routes[sorted], transaction->yield) <= 0)
		sorted++;
	if (sorted < count)
		qsort_r(routes, count, sizeof(*routes), by_key_then_place, transaction->yield);
	FOR_EACH(route, routes, count) {
		yield_step(transaction->yield);
		if (!kept || by_key(&routes[kept - 1], route) != 0)
			routes[kept++] = *route;
		else if (transaction->is_temporary || transaction->is_mirror ||
			 transaction->mode == MODE_DELETE)
			routes[kept - 1] = *route;
		else
			diag_add(&transaction->errors, route->place,
				 "duplicate route %s in VRF %s, first at line %u; list all next "
				 "hops under one via, or give each route a distance of its own",
				 ip_prefix_text(&route->prefix).text, spec_text(route->vrf->spec),
				 routes[kept - 1].place.line);
	}
	transaction->routes.size = kept * sizeof(*routes);
}

struct place item_place(const struct item *item, size_t offset)
{
	for (size_t i = item->place_count; i--;)
		if (item->places[i].offset == offset)
			return item->places[i].place;
	return item->place;
}
