#include "vrf.h"

#include "fib/paths/graph.h"
#include "model/kinds/vrf.h"

static bool declare(struct fib *fib, const struct object *object, void *out, const void *old)
{
	struct watched_vrf *watched = fib_alloc_lines(fib, sizeof(*watched));

	(void)old;
	if (!watched)
		return false;

	struct fib_vrf *vrf = &watched->vrf, *next = fib->tables.vrfs;

	for (unsigned family = 0; family < IP_FAMILIES; family++) {
		lpm_init(&vrf->routes[family], fib->pool, FIB_NO_ROUTE);
		vrf->routes[family].pace = fib->pace;
		vrf->routes[family].digests = family == IP4;
		vrf_routes(object, family)->compiled = &vrf->routes[family];
	}
	vrf->name = fib_copy_text(fib, object_name(object));
	vrf->serial = fib->vrf_serial++;
	vrf->next = next;
	watched->previous = &fib->tables.vrfs;
	if (next)
		((struct watched_vrf *)next)->previous = &vrf->next;
	/* The first of all is the default one. */
	if (!fib->tables.default_vrf) {
		fib->tables.default_vrf = vrf;
		vrf->routes[IP6].blocks = &fib->blocks;
	}
	SHARED_STORE(fib->tables.vrfs, vrf);
	((struct part *)out)->entry = (fib_entry)vrf + FIB_OTHER;
	return vrf->name;
}

static void destroy(struct fib *fib, void *part)
{
	if (!((struct part *)part)->entry)
		return;

	struct watched_vrf *watched = fib_object(((struct part *)part)->entry, FIB_OTHER);
	struct fib_vrf *vrf = &watched->vrf;

	SHARED_STORE(*watched->previous, vrf->next);
	if (vrf->next)
		((struct watched_vrf *)vrf->next)->previous = watched->previous;
	if (vrf == fib->tables.default_vrf)
		fib->tables.default_vrf = NULL;
	pool_retire(fib->pool, (void *)vrf->name);
	pool_retire(fib->pool, watched);
}

const struct part_ops vrf_part = {sizeof(struct part), .declare = declare, .destroy = destroy};
