#include "vrf.h"

#include "fib/paths/graph.h"
#include "model/kinds/vrf.h"

static bool declare(struct fib *fib, const struct object *object, void *out, const void *old)
{
	struct writer_vrf *own = fib_alloc_lines(fib, sizeof(*own));

	(void)old;
	if (!own)
		return false;

	struct fib_vrf *vrf = &own->vrf, *next = fib->tables.vrfs;

	for (unsigned family = 0; family < IP_FAMILIES; family++) {
		lpm_init(&vrf->routes[family], fib->pool, FIB_NO_ROUTE);
		vrf->routes[family].yield = fib->yield;
		vrf->routes[family].has_leaves = family == IP4;
		vrf_routes(object, family)->compiled = &vrf->routes[family];
	}
	vrf->name = fib_copy_text(fib, object_name(object));
	vrf->serial = fib->vrf_serial++;
	vrf->next = next;
	own->previous = &fib->tables.vrfs;
	if (next)
		((struct writer_vrf *)next)->previous = &vrf->next;
	/* The first VRF that is ever made is the default one. */
	if (!fib->tables.default_vrf) {
		fib->tables.default_vrf = vrf;
		vrf->routes[IP6].blocks = &fib->blocks;
	}
	SHARED_STORE(fib->tables.vrfs, vrf);
	((struct fib_object *)out)->entry = (fib_entry)vrf + FIB_OTHER;
	return vrf->name;
}

static void destroy(struct fib *fib, void *compiled)
{
	if (!((struct fib_object *)compiled)->entry)
		return;

	struct writer_vrf *own = fib_pointer(((struct fib_object *)compiled)->entry, FIB_OTHER);
	struct fib_vrf *vrf = &own->vrf;

	SHARED_STORE(*own->previous, vrf->next);
	if (vrf->next)
		((struct writer_vrf *)vrf->next)->previous = own->previous;
	if (vrf == fib->tables.default_vrf)
		fib->tables.default_vrf = NULL;
	pool_retire(fib->pool, (void *)vrf->name);
	pool_retire(fib->pool, own);
}

const struct fib_object_ops vrf_fib_ops = {sizeof(struct fib_object), .declare = declare,
					   .destroy = destroy};
