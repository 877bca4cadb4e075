#include "addresses.h"

#include <stdlib.h>

#include "model/kinds/vrf.h"

static void add_address(struct vrf_addresses *list, uint32_t table, const struct ip_addr *address)
{
	if (ip_is_routable(address))
		list->is_incomplete |=
			!buffer_append(&list->items, &(struct vrf_address){table, *address},
				       sizeof(struct vrf_address));
}

void addresses_add_prefix(struct vrf_addresses *list, const struct batch *batch, uint32_t table,
			  const struct ip_prefix *prefix)
{
	struct ip_addr after = prefix->addr;

	yield_step(batch->model->yield);
	if (!batch_vrf_of_table(batch, table))
		return;
	table = table == RT_TABLE_LOCAL ? RT_TABLE_MAIN : table;
	bits_store(after.bytes, (bits_load(after.bytes) | ~bits_prefix(prefix->len)) + 1);
	add_address(list, table, &prefix->addr);
	add_address(list, table, &after);
}

static void add_vrf(struct vrf_addresses *list, const struct batch *batch, uint32_t table)
{
	/* Each follows a range that is never routed, in which a prefix may start. */
	static const struct ip_addr first_routable[] = {{{1}, IP4},
							{{128}, IP4},
							{{169, 255}, IP4},
							{{[15] = 2}, IP6},
							{{0xfe, 0xc0}, IP6}};
	const char *name = batch_vrf_of_table(batch, table);
	const struct object *vrf = name ? store_named(batch->model, KIND_VRF, name) : NULL;

	FOR_EACH(address, first_routable, name ? G_N_ELEMENTS(first_routable) : 0)
		add_address(list, table, address);
	for (enum ip_family family = 0; vrf && family < IP_FAMILIES; family++)
		for (const struct rib_prefix *at = rib_from(
			     vrf_routes(vrf, family), &(struct ip_prefix){.addr.family = family});
		     at; at = rib_next(at))
			addresses_add_prefix(list, batch, table, &at->key);
}

static int compare(const void *left, const void *right, void *yield)
{
	const struct vrf_address *a = left, *b = right;

	yield_step(yield);
	return (a->table > b->table) - (a->table < b->table)
		       ?: ip_prefix_compare(&(struct ip_prefix){a->address},
					    &(struct ip_prefix){b->address});
}

void addresses_finish(struct vrf_addresses *list, const struct batch *batch)
{
	add_vrf(list, batch, RT_TABLE_MAIN);
	FOR_EACH_LINK(link, &batch->view)
		if (link->is.kind == LINK_VRF)
			add_vrf(list, batch, link->is.number);

	struct vrf_address *items = (void *)list->items.bytes;
	size_t count = list->items.size / sizeof(*items), kept = 0;

	if (list->is_incomplete)
		return;
	qsort_r(items, count, sizeof(*items), compare, batch->model->yield);
	FOR_EACH(item, items, count)
		if (!kept || compare(&items[kept - 1], item, batch->model->yield) != 0)
			items[kept++] = *item;
	list->items.size = kept * sizeof(*items);
}

const struct vrf_address *addresses_at(const struct vrf_addresses *list, size_t index)
{
	return index < list->items.size / sizeof(struct vrf_address)
		       ? (const struct vrf_address *)(void *)list->items.bytes + index
		       : NULL;
}
