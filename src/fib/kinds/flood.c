/* Compiles the two kinds that add a member to a bridge's flood list: floods, and attachments. */
#include "bridge.h"

#include "model/kinds/attachment.h"
#include "model/kinds/ethernet_segment.h"
#include "model/kinds/flood.h"

struct member_object {
	struct fib_object base;
	struct bridge *bridge;           /* NULL for the attachment of a pseudowire */
	struct fib_flood_member *member; /* likewise */
	struct fib_flood_member *replaces;
};

static bool add_member(struct fib *fib, struct member_object *compiled,
		       const struct member_object *old, size_t segments)
{
	compiled->replaces = old && old->bridge == compiled->bridge ? old->member : NULL;
	return (compiled->member =
			pool_alloc(fib->pool, sizeof(*compiled->member) +
						      segments * sizeof(struct fib_segment_path)));
}

static bool build_flood(struct fib *fib, const struct model *model G_GNUC_UNUSED,
			const struct object *object, void *out, const void *old)
{
	const struct flood_spec *spec = object->spec;
	const struct flood_value *value = object->value;
	struct member_object *compiled = out;

	compiled->bridge = fib_bridge_of(value->bridge);
	if (!add_member(fib, compiled, old, SPEC_COUNT(spec->by_segment)))
		return false;
	compiled->member->path = entry_of(value->policy);
	FOR_EACH(from, value->by_segment, SPEC_COUNT(spec->by_segment))
		compiled->member->by_segment[compiled->member->count++] = (struct fib_segment_path){
			((const struct ethernet_segment_spec *)from->ethernet_segment->spec)
				->argument,
			entry_of(from->policy)};
	return true;
}

static bool build_attachment(struct fib *fib, const struct model *model G_GNUC_UNUSED,
			     const struct object *object, void *out, const void *old)
{
	const struct attachment_value *value = object->value;
	struct member_object *compiled = out;

	if (!(compiled->bridge = fib_bridge_of(value->bridge)))
		return true;
	if (!add_member(fib, compiled, old, 0))
		return false;
	compiled->member->path = entry_of(value->port);
	return true;
}

/* Makes `*next` point to `member`, which may be NULL. */
static void set_next(struct fib_flood_member **next, struct fib_flood_member *member)
{
	if (member)
		member->pprev = next;
	SHARED_STORE(*next, member);
}

/* A changed member takes the old one's place in one store, so that each frame gets to it once. */
static void publish(struct fib *fib G_GNUC_UNUSED, void *fresh)
{
	struct member_object *compiled = fresh;
	struct fib_flood_member *old = compiled->replaces, *member = compiled->member;

	if (!member)
		return;
	set_next(&member->next, old ? old->next : compiled->bridge->shared.members);
	set_next(old ? g_steal_pointer(&old->pprev) : &compiled->bridge->shared.members, member);
}

static void withdraw(struct fib *fib G_GNUC_UNUSED, void *old)
{
	struct fib_flood_member *member = ((struct member_object *)old)->member;

	if (member && member->pprev)
		set_next(g_steal_pointer(&member->pprev), member->next);
}

static void destroy(struct fib *fib, void *old)
{
	pool_retire(fib->pool, ((struct member_object *)old)->member);
}

const struct fib_object_ops flood_fib_ops = {sizeof(struct member_object), .build = build_flood,
					     .publish = publish, .withdraw = withdraw,
					     .destroy = destroy};
const struct fib_object_ops attachment_fib_ops = {sizeof(struct member_object),
						  .build = build_attachment, .publish = publish,
						  .withdraw = withdraw, .destroy = destroy};
