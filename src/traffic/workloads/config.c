/* The configuration that forwards a built-in workload. */
#include "roles.h"
#include "traffic/offline.h"

#define POLICIES 100
#define STANDARD_FRAME 1518
#define FRAMING 22 /* the bytes of an Ethernet header with two tags */
#define INTERNET_HOMES 30000
#define INTERNET_PREFIXES 200000

static const char base[] =
	"sids:\n"
	"  - {sid: 'fcbb:bb00:1::', behavior: uN, block-len: 32, node-len: 16, function-len: 0}\n"
	"  - {sid: 'fcbb:bb00:e000::', behavior: uA, block-len: 32, node-len: 0, function-len: "
	"16,\n"
	"     via: {port: out, address: '2001:db8:0:b::2'}}\n"
	"  - {sid: '2001:db8:b2:1:1::', behavior: End, flavors: replace-csid, block-len: 48,\n"
	"     node-len: 16, function-len: 16}\n"
	"  - {sid: '2001:db8:e::1', behavior: End}\n"
	"  - {sid: '2001:db8:e::4', behavior: End.DT4, vrf: red}\n";

/* Makes a table like the Internet's: /32 allocations with longer prefixes inside, mostly /48. */
GArray *workload_internet(void)
{
	static const uint8_t lengths[] = {36, 40, 40, 44, 44, 46, 47, 48, 48, 48,
					  48, 48, 48, 48, 48, 48, 48, 48, 48, 48};
	GArray *prefixes = g_array_new(false, false, sizeof(struct ip_prefix));
	g_autoptr(GRand) random = g_rand_new_with_seed(1);
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_bytes_hash, g_bytes_equal,
							   (GDestroyNotify)g_bytes_unref, NULL);

	while (prefixes->len < INTERNET_PREFIXES) {
		u128 bits = (u128)(0x24 + 2 * g_rand_int_range(random, 0, 4)) << 120 |
			    (u128)g_rand_int_range(random, 0, 1 << 20) << 96;
		struct ip_addr addr = {.family = IP6};
		unsigned len = 32;

		if (prefixes->len >= INTERNET_HOMES) {
			int home = g_rand_int_range(random, 0, INTERNET_HOMES);

			bits = bits_load(
				       g_array_index(prefixes, struct ip_prefix, home).addr.bytes) |
			       (u128)g_rand_int(random) << 64;
			len = lengths[g_rand_int_range(random, 0, sizeof(lengths))];
		}
		bits_store(addr.bytes, bits);

		struct ip_prefix prefix = ip_network(&addr, len);

		if (g_hash_table_add(seen, g_bytes_new(&prefix, sizeof(prefix))))
			g_array_append_val(prefixes, prefix);
	}
	return prefixes;
}

static const char *egress(const struct workload *w)
{
	return w->with & WITH_VLAN ? "out.7" : "out";
}

static void add_route(GString *yaml, const struct workload *w, const char *prefix, unsigned n)
{
	g_string_append_printf(yaml, "  - {prefix: '%s', via: [", prefix);
	for (unsigned i = 0; i < (w->with & WITH_ECMP ? 4 : 1); i++)
		g_string_append_printf(yaml, "%s{port: %s, address: '2001:db8:0:b::%u'}",
				       i ? ", " : "", egress(w), (n + i) % 8 + 2);
	g_string_append(yaml, "]}\n");
}

static void add_customer_routes(GString *yaml, const struct workload *w, unsigned n)
{
	g_autofree char *prefix = w->inner == INNER_IP6
					  ? g_strdup_printf("2001:db8:c:%x::/64", n)
					  : g_strdup_printf("10.%u.%u.0/24", n / 250, n % 250);

	if (w->with & WITH_POLICIES)
		g_string_append_printf(yaml, "  - {prefix: '%s', policy: p%u}\n", prefix,
				       n % POLICIES);
	if (w->with & WITH_VPN)
		g_string_append_printf(
			yaml, "  - {prefix: '%s', vrf: red, via: {port: out, address: '%s'}}\n",
			prefix, w->inner == INNER_IP6 ? "2001:db8:0:b::2" : "192.0.2.2");
}

static void add_routes(GString *yaml, const struct workload *w)
{
	g_autoptr(GArray) internet = w->with & WITH_INTERNET ? workload_internet() : NULL;
	char prefix[sizeof(struct addr_text)];

	g_string_append(yaml, "routes:\n");
	for (unsigned n = 0; n < WORKLOAD_NODES; n++) {
		snprintf(prefix, sizeof(prefix), "fcbb:bb00:%x::/48", WORKLOAD_FIRST_NODE + n);
		add_route(yaml, w, prefix, n);
		snprintf(prefix, sizeof(prefix), "2001:db8:b2:%x::/64", WORKLOAD_FIRST_NODE + n);
		if (w->with & WITH_REPLACE)
			add_route(yaml, w, prefix, n);
		add_customer_routes(yaml, w, n);
	}
	for (unsigned n = 0; internet && n < internet->len; n++)
		add_route(yaml, w,
			  ip_prefix_text(&g_array_index(internet, struct ip_prefix, n)).text, n);
}

static void add_policies(GString *yaml, const struct workload *w)
{
	g_string_append(yaml, "policies:\n");
	for (unsigned n = 0; n < POLICIES; n++)
		g_string_append_printf(
			yaml, "  - {name: p%u, segments: ['fcbb:bb00:%x:200:300:e001::'%s}\n", n,
			WORKLOAD_FIRST_NODE + n * 37 % WORKLOAD_NODES,
			w->with & WITH_SRH
				? ", '2001:db8:f::1', '2001:db8:f::2'], headend: H.Encaps"
				: "]");
}

/* Appends the workload's configuration. `yaml` ends with the two devices in `ports`. */
static void configure(GString *yaml, const struct workload *w)
{
	if (w->with & WITH_VLAN)
		g_string_append(yaml, "  - {name: in.7, parent: in, vlan: 7}\n  - {name: out.7, "
				      "parent: out, vlan: 7}\n");
	if (w->with & WITH_BRIDGE)
		g_string_append_printf(yaml,
				       "  - {name: out.9, parent: out, vlan: 9}\n"
				       "bridges: {name: blue, ports: [out.9%s], macs: {mac: "
				       "'02:00:00:00:00:01', port: out.9}}\n",
				       w->with & WITH_BRIDGE_PORT ? ", in" : "");
	g_string_append(
		yaml,
		"neighbors:\n  - {port: out, address: 192.0.2.2, mac: '02:00:00:00:02:42'}\n");
	for (unsigned n = 2; n < 10; n++)
		g_string_append_printf(
			yaml,
			"  - {port: %s, address: '2001:db8:0:b::%u', mac: '02:00:00:00:02:0%u'}\n",
			egress(w), n, n);
	g_string_append(yaml, base);
	if (w->sid)
		g_string_append_printf(yaml, "  - {%s}\n", w->sid);
	if (w->with & WITH_POLICIES)
		add_policies(yaml, w);
	add_routes(yaml, w);
}

unsigned workload_frame_room(unsigned size)
{
	return MAX(size, STANDARD_FRAME) + WORKLOAD_PUSHED_ROOM;
}

char *workload_yaml(const struct workload *w, const struct workload_setup *setup)
{
	GString *yaml = g_string_new(NULL);
	unsigned mtu = workload_frame_room(setup->size) - FRAMING;

	g_string_printf(yaml,
			"# Forwards the workload \"%s\": %s.\n"
			"node: {source: '2001:db8::1'}\n"
			"ports:\n"
			"  - {name: in, device: '%s', mac: '02:00:00:00:00:01', mtu: %u%s}\n"
			"  - {name: out, device: '%s', mac: '02:00:00:00:00:02', mtu: %u}\n",
			w->name, w->summary, setup->devices[0] ?: "net_null0", mtu,
			w->with & WITH_PSEUDOWIRE ? ", xconnect: p0" : "",
			setup->devices[1] ?: "net_null1", mtu);
	if (w->with & WITH_ROLE)
		roles_configure(yaml, w->with);
	else
		configure(yaml, w);
	if (setup->is_bidirectional) /* "routes" is the last section */
		g_string_append(yaml, "  - {prefix: 'fcbb:bb00:ffff::/48', via: {port: in, "
				      "address: '2001:db8:0:a::2'}}\n");
	return g_string_free(yaml, false);
}

bool workload_load(const struct workload *w, const struct workload_setup *setup, unsigned workers,
		   struct state *state, char **error)
{
	char *yaml = workload_yaml(w, setup);

	return offline_load(state, w->name, g_bytes_new_take(yaml, strlen(yaml)), workers, error);
}
