/* The routing tables: configured routes, and the entries that addresses and SIDs imply. */
#include "build.h"

/* Which entry a prefix gets when several claim it: the first of these. */
enum rank {
	RANK_SID,
	RANK_LOCAL,
	RANK_ROUTE,
	RANK_CONNECTED,
	RANK_LOCAL_CSID,
	RANK_IMPLIED,
};

struct builtin {
	struct config_route route; /* its VRF and prefix */
	fib_entry entry;
	enum rank rank;
};

static void add_builtin(struct fib *fib, uint32_t vrf, struct ip_prefix prefix, fib_entry entry,
			enum rank rank)
{
	struct builtin builtin = {{.prefix = prefix, .vrf = vrf}, entry, rank};

	g_array_append_val(fib->builtins, builtin);
}

static void add_local(struct fib *fib, uint32_t vrf, const struct ip_addr *addr)
{
	const struct config_sid *sid = prefix_map_longest(&fib->config->sid_map, addr);

	/* An address that is a SID as well must keep its behavior. */
	if (vrf != CONFIG_DEFAULT_VRF || !sid || memcmp(&sid->sid.addr, addr->bytes, 16) != 0)
		add_builtin(fib, vrf, ip_host(addr), FIB_LOCAL, RANK_LOCAL);
}

static void add_subnet(struct fib *fib, const struct fib_interface *interface,
		       const struct ip_prefix *address)
{
	uint32_t vrf = interface->config->vrf;
	struct ip_addr last = address->addr;

	if (ip_is_link_local(&address->addr))
		return;
	add_local(fib, vrf, &address->addr);
	add_builtin(fib, vrf, ip_network(&address->addr, address->len),
		    (fib_entry)interface + FIB_LINK, RANK_CONNECTED);
	if (last.family != IP4 || address->len >= 31)
		return;
	/* RFC 2644: no directed broadcasts. */
	bits_store(last.bytes, bits_load(last.bytes) | bits_range(address->len, 32 - address->len));
	add_builtin(fib, vrf, ip_host(&last), FIB_DISCARD, RANK_IMPLIED);
}

static void add_block(struct fib *fib, const void *addr, unsigned len)
{
	struct lpm_route block = {.addr = bits_load(addr) & bits_prefix(len), .len = len};

	FOR_EACH(other, fib->blocks.items, fib->blocks.count)
		if (other->addr == block.addr && other->len == len)
			return;
	if (len && fib->blocks.count < LPM_MAX_BLOCKS)
		fib->blocks.items[fib->blocks.count++] = block;
}

/* RFC 9800 6.4: in the 16-bit scheme, the function arrives as a CSID of its own. */
static void add_local_csid(struct fib *fib, const struct fib_sid *whole)
{
	struct fib_sid *sid = memcpy(pool_alloc(fib->pool, sizeof(*sid)), whole, sizeof(*sid));
	struct config_sid *config = pool_alloc(fib->pool, sizeof(*config));
	u128 addr = bits_load(&whole->config->sid.addr), block = bits_prefix(sid->layout.block_len);

	*config = *whole->config;
	config->sid.node_len = 0;
	bits_store(&config->sid.addr, (addr & block) | (addr << 16 & ~block));
	sid->config = config;
	fib_prepare_step(sid);
	add_builtin(fib, CONFIG_DEFAULT_VRF, ip_sid_prefix(&config->sid), (fib_entry)sid + FIB_SID,
		    RANK_LOCAL_CSID);
}

static void add_sid(struct fib *fib, const struct fib_sid *entry)
{
	const struct csid_sid *sid = &entry->config->sid;
	struct ip_prefix prefix = ip_sid_prefix(sid);

	add_builtin(fib, CONFIG_DEFAULT_VRF, prefix, (fib_entry)entry + FIB_SID, RANK_SID);
	if (sid->node_len && sid->function_len)
		add_builtin(fib, CONFIG_DEFAULT_VRF,
			    ip_network(&prefix.addr, sid->block_len + sid->node_len),
			    FIB_UNKNOWN_FUNCTION, RANK_IMPLIED);
	if (entry->layout.two_csids)
		add_local_csid(fib, entry);
	if (sid->flavor != CSID_PLAIN)
		add_block(fib, &sid->addr, sid->block_len);
}

static int by_prefix_then_rank(const void *a, const void *b)
{
	int order = config_route_compare(a, b);

	return order ? order
		     : (int)((const struct builtin *)a)->rank -
			       (int)((const struct builtin *)b)->rank;
}

static struct builtin *builtin_at(const struct fib *fib, size_t index)
{
	return &g_array_index(fib->builtins, struct builtin, index);
}

static void collect_builtins(struct fib *fib)
{
	const struct config *config = fib->config;
	size_t kept = 0;

	fib->builtins = g_array_new(false, false, sizeof(struct builtin));
	if (config->node.has_source)
		add_local(fib, CONFIG_DEFAULT_VRF, &config->node.source);
	FOR_EACH(interface, fib->interfaces, config->port_count)
		FOR_EACH(address, interface->config->addresses, interface->config->address_count)
			add_subnet(fib, interface, address);
	FOR_EACH(sid, fib->sids, config->sid_count)
		add_sid(fib, sid);
	FOR_EACH(locator, config->locators, config->locator_count)
		if (locator->prefix.len >= locator->pattern.block_len)
			add_block(fib, locator->prefix.addr.bytes, locator->pattern.block_len);
	g_array_sort(fib->builtins, by_prefix_then_rank);
	for (size_t i = 0; i < fib->builtins->len; i++)
		if (!kept || config_route_compare(builtin_at(fib, kept - 1), builtin_at(fib, i)))
			*builtin_at(fib, kept++) = *builtin_at(fib, i);
	g_array_set_size(fib->builtins, kept);
}

static struct lpm *table_of(const struct fib *fib, const struct config_route *route)
{
	return &fib->vrfs[route->vrf].routes[route->prefix.addr.family];
}

static fib_entry route_entry(struct fib *fib, const struct config_route *route)
{
	struct fib_vrf *vrf = &fib->vrfs[route->vrf];

	if (route->target->policy != CONFIG_NONE || route->target->backup_policy != CONFIG_NONE)
		SHARED_STORE(vrf->steers, true);
	return fib_target_entry(fib, route->target);
}

/* Merges the two sorted lists, and builds each table when its last route has passed. */
static void build_tables(struct fib *fib)
{
	const struct config_route *route = fib->config->routes,
				  *end = route + fib->config->route_count;
	g_autofree struct lpm_route *merged =
		g_new(struct lpm_route, fib->config->route_count + fib->builtins->len + 1);
	struct lpm *table = NULL;
	size_t count = 0;

	for (size_t next = 0; route < end || next < fib->builtins->len;) {
		const struct builtin *builtin =
			next < fib->builtins->len ? builtin_at(fib, next) : NULL;
		int order = builtin ? 1 : -1;

		if (builtin && route < end)
			order = config_route_compare(route, builtin);

		bool is_route = order < 0 || (order == 0 && builtin->rank > RANK_ROUTE);
		const struct config_route *taken = is_route ? route : &builtin->route;

		if (table && table != table_of(fib, taken)) {
			lpm_build(table, merged, count);
			count = 0;
		}
		table = table_of(fib, taken);
		merged[count++] = (struct lpm_route){
			bits_load(taken->prefix.addr.bytes),
			is_route ? route_entry(fib, route) : builtin->entry, taken->prefix.len};
		route += order <= 0;
		next += order >= 0;
	}
	if (table)
		lpm_build(table, merged, count);
}

static void build_domain(struct fib *fib)
{
	const struct config *config = fib->config;

	lpm_init(&fib->domain, fib->pool, FIB_NO_ROUTE);
	FOR_EACH(locator, config->locators, config->locator_count)
		lpm_set(&fib->domain, bits_load(locator->prefix.addr.bytes), locator->prefix.len,
			FIB_LOCAL);
	for (size_t i = 0; i < fib->builtins->len; i++) {
		const struct builtin *builtin = builtin_at(fib, i);
		const struct ip_prefix *prefix = &builtin->route.prefix;

		if (fib_kind(builtin->entry) == FIB_SID || builtin->entry == FIB_UNKNOWN_FUNCTION)
			lpm_set(&fib->domain, bits_load(prefix->addr.bytes), prefix->len,
				FIB_LOCAL);
	}
}

void fib_build_routes(struct fib *fib)
{
	fib->vrfs[CONFIG_DEFAULT_VRF].routes[IP6].blocks = &fib->blocks;
	collect_builtins(fib);
	build_tables(fib);
	fib_reroute_encaps(fib, &(struct ip_prefix){.addr.family = IP6});
	build_domain(fib);
}

static const struct builtin *find_builtin(const struct fib *fib, const struct config_route *route)
{
	if (!fib->builtins->len)
		return NULL;
	return bsearch(route, fib->builtins->data, fib->builtins->len, sizeof(struct builtin),
		       config_route_compare);
}

const char *fib_route_check(const struct fib *fib, const struct config_route *route, bool deleting)
{
	const struct builtin *builtin = find_builtin(fib, route);
	fib_entry entry = lpm_get(table_of(fib, route), bits_load(route->prefix.addr.bytes),
				  route->prefix.len);

	if (builtin && builtin->rank < RANK_ROUTE)
		return "it is one of this node's own SIDs or addresses";
	if (deleting && (!entry || (builtin && entry == builtin->entry)))
		return "there is no such route";
	return NULL;
}

void fib_route_set(struct fib *fib, const struct config_route *route)
{
	const struct builtin *builtin = route->target ? NULL : find_builtin(fib, route);
	fib_entry uncovered = builtin ? builtin->entry : 0;

	lpm_set(table_of(fib, route), bits_load(route->prefix.addr.bytes), route->prefix.len,
		route->target ? route_entry(fib, route) : uncovered);
	if (route->vrf == CONFIG_DEFAULT_VRF && route->prefix.addr.family == IP6)
		fib_reroute_encaps(fib, &route->prefix);
}

bool fib_route_match(const struct fib *fib, uint32_t vrf, const struct ip_addr *addr,
		     struct ip_prefix *prefix, fib_entry *entry)
{
	for (int len = (int)ip_bits(addr->family); len >= 0; len--) {
		*prefix = ip_network(addr, len);
		*entry = lpm_get(&fib->vrfs[vrf].routes[addr->family],
				 bits_load(prefix->addr.bytes), len);
		if (*entry)
			return true;
	}
	return false;
}
