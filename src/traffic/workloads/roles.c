#include "roles.h"

#define SITES 10 /* the sites of one customer, each with a policy */
#define POLICER "police: {mbps: 100000}}\n"
#define FLOODED_SITES 4
#define RULES 1000
#define NEXT_CSID "flavors: next-csid, block-len: 32, "
#define REPLACE_CSID "flavors: replace-csid, block-len: 48, node-len: 16, function-len: 16"

/* Percentages. Those of ingress are whole bytes, which is all that VPP's steering takes. */
static const struct share {
	uint8_t len;
	uint8_t percent;
} ingress_lengths[] = {{16, 5}, {24, 65}, {32, 30}},
  egress_lengths[] = {{16, 1}, {20, 3}, {22, 6}, {24, 60}, {28, 10}, {30, 10}, {32, 10}};

/* The same on every machine, since a generator and its device need not be alike. */
static uint64_t draw(unsigned vrf, unsigned n)
{
	uint64_t bits = (uint64_t)vrf << 32 | n;

	for (unsigned round = 0; round < 3; round++)
		bits = (bits ^ bits >> 29) * 0x9e3779b97f4a7c15;
	return bits ^ bits >> 32;
}

struct ip_prefix roles_prefix(unsigned with, unsigned vrf, unsigned n)
{
	const struct share *share = with & WITH_INGRESS ? ingress_lengths : egress_lengths;
	uint64_t bits = draw(vrf, n);

	for (unsigned pick = (bits >> 24) % 100; pick >= share->percent; share++)
		pick -= share->percent;
	return ip_network(&(struct ip_addr){{10, bits >> 16, bits >> 8, bits}, IP4}, share->len);
}

struct mac_addr roles_mac(unsigned bridge, unsigned n)
{
	uint64_t bits = draw(bridge, n);

	return (struct mac_addr){{2, bits, bits >> 8, bits >> 16, n >> 8, n}};
}

static void add_via(GString *yaml, unsigned first, unsigned count)
{
	g_string_append(yaml, ", via: [");
	for (unsigned i = 0; i < count; i++)
		g_string_append_printf(yaml, "%s{port: out, address: '2001:db8:0:b::%x'}",
				       i ? ", " : "",
				       (first + i * WORKLOAD_HOPS / count) % WORKLOAD_HOPS + 2);
	g_string_append(yaml, "]}\n");
}

static void add_ports(GString *yaml, const char *parent, const char *more)
{
	for (unsigned vrf = 1; vrf <= WORKLOAD_VRFS; vrf++)
		g_string_append_printf(yaml,
				       "  - {name: %s.%u, parent: %s, vlan: %u, vrf: %s%u, "
				       "addresses: [192.0.2.1/24]%s}\n",
				       parent, vrf, parent, vrf, parent, vrf, more);
}

static void add_neighbors(GString *yaml, unsigned with)
{
	g_string_append(yaml, "neighbors:\n");
	for (unsigned n = 2; n < WORKLOAD_HOPS + 2; n++)
		g_string_append_printf(yaml,
				       "  - {port: out, address: '2001:db8:0:b::%x', mac: "
				       "'02:00:00:00:02:%02x'}\n",
				       n, n);
	for (unsigned vrf = 1; with & WITH_EGRESS && vrf <= WORKLOAD_VRFS; vrf++)
		g_string_append_printf(
			yaml, "  - {port: out.%u, address: 192.0.2.2, mac: '02:00:00:00:02:42'}\n",
			vrf);
}

static void add_block_sids(GString *yaml, unsigned with, unsigned block)
{
	bool shifts = with & WITH_CORE;

	g_string_append_printf(
		yaml,
		shifts ? "  - {sid: 'fcbb:bb0%u:1::', behavior: End, " NEXT_CSID
			 "node-len: 16, function-len: 0}\n"
		       : "  - {sid: '2001:db8:b%u:1:1::', behavior: End, " REPLACE_CSID "}\n",
		block);
	for (unsigned hop = 0; hop < WORKLOAD_HOPS; hop++) {
		g_string_append_printf(
			yaml,
			shifts ? "  - {sid: 'fcbb:bb0%u:%x::', behavior: End.X, " NEXT_CSID
				 "node-len: 0, function-len: 16"
			       : "  - {sid: '2001:db8:b%u:1:%x::', behavior: End.X, " REPLACE_CSID,
			block, WORKLOAD_FUNCTIONS + hop);
		add_via(yaml, hop, 1);
	}
}

static void add_sids(GString *yaml, unsigned with)
{
	g_string_append(yaml, "sids:\n");
	for (unsigned block = 0; with & (WITH_CORE | WITH_REPLACE_CORE) && block < WORKLOAD_BLOCKS;
	     block++)
		add_block_sids(yaml, with, block);
	for (unsigned vrf = 1; with & WITH_EGRESS && vrf <= WORKLOAD_VRFS; vrf++)
		g_string_append_printf(
			yaml,
			"  - {sid: 'fcbb:bb00:1:%x::', behavior: End.DT46, " NEXT_CSID
			"node-len: 16, function-len: 16, vrf: out%u}\n",
			WORKLOAD_FUNCTIONS + vrf, vrf);
}

static void add_policies(GString *yaml)
{
	g_string_append(yaml, "policies:\n");
	for (unsigned vrf = 1; vrf <= WORKLOAD_VRFS; vrf++)
		for (unsigned site = 0; site < SITES; site++)
			g_string_append_printf(
				yaml, "  - {name: p%u, segments: ['fcbb:bb00:%x:%x::']}\n",
				vrf * SITES + site,
				WORKLOAD_FIRST_NODE + (unsigned)(draw(site, vrf) % WORKLOAD_NODES),
				WORKLOAD_FUNCTIONS + vrf);
}

static void add_locators(GString *yaml, unsigned with)
{
	bool is_core = with & (WITH_CORE | WITH_REPLACE_CORE);

	for (unsigned n = 0; n < (is_core ? WORKLOAD_BLOCKS : 1) * WORKLOAD_NODES; n++) {
		g_string_append_printf(
			yaml,
			with & WITH_REPLACE_CORE ? "  - {prefix: '2001:db8:b%u:%x::/64'"
						 : "  - {prefix: 'fcbb:bb0%u:%x::/48'",
			n / WORKLOAD_NODES, WORKLOAD_FIRST_NODE + n % WORKLOAD_NODES);
		add_via(yaml, is_core ? n : 0, is_core ? 4 : 2);
	}
}

static void add_vrf_routes(GString *yaml, unsigned role, unsigned vrf)
{
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

	for (unsigned n = 0; g_hash_table_size(seen) < WORKLOAD_VRF_ROUTES; n++) {
		struct ip_prefix prefix = roles_prefix(role, vrf, n);
		struct addr_text text = ip_prefix_text(&prefix);

		if (!g_hash_table_add(seen, g_strdup(text.text)))
			continue;
		if (role == WITH_INGRESS)
			g_string_append_printf(yaml, "  - {prefix: %s, vrf: in%u, policy: p%u}\n",
					       text.text, vrf, vrf * SITES + n % SITES);
		else
			g_string_append_printf(yaml,
					       "  - {prefix: %s, vrf: out%u, via: {port: out.%u, "
					       "address: 192.0.2.2}}\n",
					       text.text, vrf, vrf);
	}
}

/*
 * The rules that discard miss the traffic, most of which falls through to the last. All the others
 * police.
 */
static void add_filter(GString *yaml)
{
	g_string_append(yaml, "filters:\n- name: customers\n  rules:\n");
	for (unsigned n = 1; n < RULES; n++) {
		uint64_t bits = draw(0, n);
		unsigned port = 1 + (bits >> 32) % 4000;
		struct ip_prefix to = ip_network(&(struct ip_addr){{10, bits, bits >> 8}, IP4},
						 bits >> 16 & 1 ? 24 : 20);

		g_string_append_printf(yaml, "  - {destination: %s, ", ip_prefix_text(&to).text);
		if (n % 20 == 0)
			g_string_append(yaml,
					"protocol: udp, destination-port: 5000-5100, " POLICER);
		else if (n % 3 == 0)
			g_string_append_printf(yaml, "source: 198.18.%u.0/24, discard: true}\n",
					       n % 256);
		else
			g_string_append_printf(
				yaml, "protocol: %s, destination-port: %u-%u, discard: true}\n",
				n % 2 ? "udp" : "tcp", port, port + (n % 5 ? 0 : 100));
	}
	g_string_append(yaml, "  - {" POLICER);
}

static void add_bridges(GString *yaml, unsigned with)
{
	bool is_local = with & WITH_LOCAL_MACS;

	for (unsigned n = 1; n <= WORKLOAD_VRFS; n++) {
		g_string_append_printf(yaml, "  - {name: in.%u, parent: in, vlan: %u}\n", n, n);
		if (is_local)
			g_string_append_printf(yaml, "  - {name: out.%u, parent: out, vlan: %u}\n",
					       n, WORKLOAD_VRFS + n);
	}
	g_string_append(yaml, "bridges:\n");
	for (unsigned n = 1; n <= WORKLOAD_VRFS; n++)
		g_string_append_printf(yaml,
				       is_local ? "  - {name: b%1$u, ports: [in.%1$u, out.%1$u]}\n"
						: "  - {name: b%1$u, ports: [in.%1$u]}\n",
				       n);
	g_string_append(yaml, "macs:\n");
	for (unsigned n = 1; n <= WORKLOAD_VRFS; n++)
		for (unsigned k = 0; k < roles_destinations(with); k++) {
			struct mac_addr mac = roles_mac(n, k);

			g_string_append_printf(yaml, "  - {bridge: b%u, mac: '%s', %s%u}\n", n,
					       mac_text(&mac).text,
					       is_local ? "port: out." : "policy: p",
					       is_local ? n : n * SITES + k % SITES);
		}
	if (is_local)
		return;
	g_string_append(yaml, "floods:\n");
	for (unsigned n = 1; n <= WORKLOAD_VRFS; n++)
		for (unsigned site = 0; site < FLOODED_SITES; site++)
			g_string_append_printf(yaml, "  - {bridge: b%u, name: pe%u, policy: p%u}\n",
					       n, site, n * SITES + site);
}

void roles_configure(GString *yaml, unsigned with)
{
	if (with & WITH_BRIDGES)
		add_bridges(yaml, with);
	if (with & WITH_INGRESS)
		add_ports(yaml, "in", with & WITH_FILTER ? ", filter: customers" : "");
	if (with & WITH_EGRESS)
		add_ports(yaml, "out", with & WITH_SHAPERS ? ", shape-mbps: 10000, qos: gold" : "");
	add_neighbors(yaml, with);
	if (with & WITH_SHAPERS)
		g_string_append(yaml, "qos-profiles:\n- name: gold\n  classes: [{name: voice, "
				      "dscp: ef, priority: true}, {name: business, dscp: af31, "
				      "weight: 4}, {name: rest}]\n");
	if (with & WITH_FILTER)
		add_filter(yaml);
	if (with & (WITH_CORE | WITH_REPLACE_CORE | WITH_EGRESS))
		add_sids(yaml, with);
	if (with & (WITH_INGRESS | WITH_REMOTE_MACS))
		add_policies(yaml);
	g_string_append(yaml, "routes:\n");
	if ((with & WITH_ROLE) != WITH_EGRESS)
		add_locators(yaml, with);
	for (unsigned vrf = 1; vrf <= WORKLOAD_VRFS; vrf++) {
		if (with & WITH_INGRESS)
			add_vrf_routes(yaml, WITH_INGRESS, vrf);
		if (with & WITH_EGRESS)
			add_vrf_routes(yaml, WITH_EGRESS, vrf);
	}
}
