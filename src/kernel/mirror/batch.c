#include "batch.h"

#include "model/kinds/vrf.h"

#define NAMES_ROOM ((2 * MAX_PATHS + 8) * (MAX_NAME + 8))
#define MOST_ROUNDS 32

void batch_init(struct batch *batch)
{
	view_init(&batch->view);
	route_keys_init(&batch->keys);
	batch->next_expiry = INT64_MAX;
	batch->sids =
		g_hash_table_new_full(g_bytes_hash, g_bytes_equal, (GDestroyNotify)g_bytes_unref,
				      (GDestroyNotify)g_array_unref);
	batch->problem = g_string_new(NULL);
	batch->vrfless = g_hash_table_new(NULL, NULL);
	batch->labels = g_hash_table_new_full(NULL, NULL, NULL, g_free);
	batch_begin(batch, MODE_PUT);
}

void batch_clear(struct batch *batch)
{
	batch_begin(batch, MODE_SYNC);
	taps_close(&batch->taps);
	view_clear(&batch->view);
	route_keys_clear(&batch->keys);
	FOR_EACH(skips, batch->skips, SKIP_LISTS)
		skips_clear(skips);
	g_hash_table_unref(batch->sids);
	g_hash_table_unref(batch->vrfless);
	g_hash_table_unref(batch->labels);
	buffer_clear(&batch->draft);
	g_string_free(batch->problem, true);
	g_free(batch->failure);
}

void batch_begin(struct batch *batch, enum mode mode)
{
	transaction_clear(&batch->transaction);
	diag_clear(&batch->transaction.errors);
	transaction_init(&batch->transaction, OWNER_KERNEL, mode);
	batch->transaction.is_mirror = true;
	batch->transaction.yield = batch->model->yield;
	g_hash_table_remove_all(batch->labels);
	batch->lines = 0;
	batch->is_due = false;
	route_keys_begin_batch(&batch->keys);
	if (mode != MODE_SYNC)
		return;
	skips_clear(&batch->skips[SKIPS_OF_ROUTES]);
	g_hash_table_remove_all(batch->sids);
	route_keys_begin_dump(&batch->keys);
	batch->dumped = (struct dump_position){0};
	batch->next_expiry = INT64_MAX;
	batch->has_refusals = batch->needs_sync = false;
}

struct place batch_place(struct batch *batch)
{
	return (struct place){++batch->lines};
}

void *batch_draft(struct batch *batch, size_t size, size_t more)
{
	batch->draft.size = 0;
	if (!buffer_reserve(&batch->draft, size + more + NAMES_ROOM))
		g_error("out of memory for one of the kernel's objects");
	return draft_take(&batch->draft, size);
}

void batch_submit(struct batch *batch, enum kind kind, char *label)
{
	struct item item = {.kind = kind,
			    .place = batch_place(batch),
			    .spec = batch->draft.bytes,
			    .spec_size = batch->draft.size,
			    .is_removal = !label};

	transaction_add(&batch->transaction, &item);
	g_hash_table_insert(batch->labels, GUINT_TO_POINTER(item.place.line), label);
}

void batch_name_vrf(struct batch *batch, struct spec_text *field, const char *name)
{
	transaction_vrf(&batch->transaction, draft_text(&batch->draft, field, name),
			batch_place(batch));
}

static const char *name_of_vrf(const struct view_link *vrf)
{
	return vrf && g_utf8_validate(vrf->is.name, -1, NULL) &&
			       g_ascii_strcasecmp(vrf->is.name, DEFAULT_VRF) != 0
		       ? vrf->is.name
		       : NULL;
}

const char *batch_vrf_of_table(const struct batch *batch, uint32_t table)
{
	return table == RT_TABLE_MAIN || table == RT_TABLE_LOCAL
		       ? DEFAULT_VRF
		       : name_of_vrf(view_vrf(&batch->view, table));
}

const char *batch_vrf_of_link(const struct batch *batch, const struct view_link *link)
{
	const struct view_link *vrf =
		link->is.kind == LINK_VRF ? link : view_link(&batch->view, link->is.master);

	if (!vrf)
		return link->is.master ? NULL : DEFAULT_VRF;
	return vrf->is.kind == LINK_VRF ? batch_vrf_of_table(batch, vrf->is.number) : NULL;
}

static const char *refusal_of(GHashTable *errors, const struct route_item *route)
{
	const struct place places[] = {route->nhg->place, route->vrf->place, route->place};
	const char *refusal = NULL;

	FOR_EACH(place, places, G_N_ELEMENTS(places))
		refusal = refusal ?: diag_at_line(errors, place->line);
	return refusal;
}

static void leave_out_routes(struct batch *batch, GHashTable *errors)
{
	size_t count;
	struct route_item *routes = transaction_routes(&batch->transaction, &count);

	for (size_t i = 0; i < count; i++) {
		struct route_item *route = &routes[i];
		const char *refusal = route->nhg ? refusal_of(errors, route) : NULL;

		if (refusal) {
			skips_add(&batch->skips[SKIPS_OF_ROUTES],
				  route_label(&(struct route_key){route->prefix, route->table,
								  route->metric})
					  .text,
				  "%s", refusal);
			route->nhg = NULL;
		}
		yield_step(batch->model->yield);
	}
}

static bool is_of_routes(enum kind kind)
{
	return kind == KIND_SID || kind == KIND_POLICY;
}

/* Takes refused items out of the transaction. An interface first falls back to its old spec. */
static void leave_out_items(struct batch *batch, GHashTable *errors)
{
	struct transaction *transaction = &batch->transaction;
	struct item *item = STAILQ_FIRST(&transaction->items), *next;

	STAILQ_INIT(&transaction->items);
	for (; item; item = next) {
		const char *refusal = diag_at_line(errors, item->place.line);
		const char *label =
			g_hash_table_lookup(batch->labels, GUINT_TO_POINTER(item->place.line));
		const struct object *old =
			refusal && item->kind == KIND_PORT_OVERLAY
				? store_named(batch->model, item->kind, spec_text(item->spec))
				: NULL;

		next = STAILQ_NEXT(item, link);
		item->object = NULL;
		if (refusal && label)
			skips_add(&batch->skips[is_of_routes(item->kind) ? SKIPS_OF_ROUTES
									 : SKIPS_OF_INTERFACES],
				  label, "%s", refusal);
		/* Only a sync takes away the SID that this one was to replace. */
		batch->needs_sync |=
			refusal && is_of_routes(item->kind) && transaction->mode != MODE_SYNC;
		if (old && old->spec != item->spec) {
			item->spec = old->spec;
			item->spec_size = old->spec_size;
		} else if (refusal) {
			continue;
		}
		STAILQ_INSERT_TAIL(&transaction->items, item, link);
	}
}

static bool is_named_in(const struct transaction *transaction, const struct object *object)
{
	const struct item *item;

	STAILQ_FOREACH(item, &transaction->items, link)
		if (item->kind == object->kind &&
		    (!object->entry.size ||
		     !g_ascii_strcasecmp(spec_text(item->spec), spec_text(object->spec))))
			return true;
	return false;
}

/* Keeps the objects that the kernel has deleted, for as long as another owner uses one of them. */
static void keep_what_went(struct batch *batch, const char *refusal)
{
	static const enum kind needed[] = {KIND_PORT, KIND_PORT_OVERLAY, KIND_SOURCE_OVERLAY,
					   KIND_POLICY};

	skips_add(&batch->skips[SKIPS_OF_INTERFACES], "a deletion", "%s", refusal);
	FOR_EACH(kind, needed, G_N_ELEMENTS(needed))
		FOR_EACH_OBJECT(object, batch->model, *kind) {
			if (!owner_is_kernel(object->owner))
				continue;
			if (!is_named_in(&batch->transaction, object))
				transaction_add(&batch->transaction,
						&(struct item){.kind = *kind,
							       .place = batch_place(batch),
							       .spec = object->spec,
							       .spec_size = object->spec_size});
			yield_now(batch->model->yield);
		}
}

/* Takes what was refused out of the transaction. Returns false if no further try can succeed. */
static bool leave_out_refused(struct batch *batch, bool *keeps)
{
	g_autoptr(GHashTable) errors = diag_by_line(&batch->transaction.errors);
	const char *of_whole = diag_at_line(errors, 0);

	if (of_whole && *keeps)
		return false;
	batch->has_refusals = true;
	leave_out_routes(batch, errors);
	leave_out_items(batch, errors);
	if (of_whole)
		keep_what_went(batch, of_whole);
	*keeps |= of_whole != NULL;
	diag_clear(&batch->transaction.errors);
	return true;
}

bool batch_commit(struct batch *batch)
{
	struct transaction *transaction = &batch->transaction;
	bool keeps = false;

	if (!batch->lines && transaction->mode != MODE_SYNC)
		return true;
	transaction_seal(transaction);

	enum commit_result result = batch->commit(batch->context, transaction);

	for (unsigned round = 1;
	     result == COMMIT_REFUSED && round < MOST_ROUNDS && leave_out_refused(batch, &keeps);
	     round++)
		result = batch->commit(batch->context, transaction);

	bool is_done = result == COMMIT_DONE;

	if (!is_done || transaction->mode == MODE_SYNC) {
		g_free(batch->failure);
		batch->failure =
			is_done ? NULL : diag_errors_text(&transaction->errors, OWNER_KERNEL);
	}
	batch->needs_sync |= !is_done;
	batch_begin(batch, MODE_PUT);
	return is_done;
}
