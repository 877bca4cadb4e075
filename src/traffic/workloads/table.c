#include "table.h"

#define HOP "via: [{port: out, address: '2001:db8:0:b::2'}]"
#define PLAIN "sid: '2001:db8:e::2', behavior: "
#define USID \
	"sid: 'fcbb:bb00:e002::', block-len: 32, node-len: 0, function-len: 16, flavors: " \
	"next-csid, behavior: "
#define BLOCK48 \
	"sid: '2001:db8:b2:2::', behavior: End, block-len: 48, node-len: 16, function-len: 0, " \
	"flavors: "
#define TO_PLAIN "2001:db8:e::2"
#define TO_USID "fcbb:bb00:e002:N:N:e001::"
#define TWO_SIDS "fcbb:bb00:N:: fcbb:bb00:N::"
/* Six in ten pass through, three are for the node's End, and one is for an End.X. */
#define THRICE(address) address " " address " " address " "
#define CORE(transit, end, end_x) THRICE(transit) THRICE(transit) THRICE(end) end_x
#define PACKED "N:N:N:N:N:N:N:N"

/* clang-format off */
const struct workload workload_table[] = {
	{"un", "End with NEXT-CSID", .destination = "fcbb:bb00:1:N:N:e001::"},
	{"ua", "End.X with NEXT-CSID", .destination = "fcbb:bb00:e000:N:N:e001::"},
	{"end", "End with an SRH", NULL, "2001:db8:e::1", TWO_SIDS " 2001:db8:e::1", .segments_left = 2},
	{"replace", "End with REPLACE-CSID", NULL, "2001:db8:b2:1:1::3", "N:1:N:1:N:1:1:1", .with = WITH_REPLACE},
	{"encap", "H.Encaps.Red of IPv4", .with = WITH_POLICIES},
	{"decap", "End.DT4", .destination = "2001:db8:e::4", .with = WITH_VPN},
	{"mix", "the six above, at random", .with = WITH_REPLACE | WITH_POLICIES | WITH_VPN, .mixes = "un ua end replace encap decap"},
	{"transit", "IPv6 among 200,000 routes", .with = WITH_INTERNET},
	{"core", "a P router: 4,000 locators, uN and uA, four paths", .destination = CORE("fcbb:bb0B:N:e001::", "fcbb:bb0B:1:N:e001::", "fcbb:bb0B:e00H:N:e001::"), .with = WITH_CORE},
	{"ingress", "a PE: 500 VLANs and VRFs into 5,000 policies", .with = WITH_INGRESS},
	{"egress", "a PE: 500 uDT46 SIDs, out by 500 VLANs", .destination = "fcbb:bb00:1:V::", .with = WITH_EGRESS},
	{"egress-shaped", "the same, with a shaper and three classes on each VLAN", .destination = "fcbb:bb00:1:V::", .with = WITH_EGRESS | WITH_SHAPERS},

	{"roles", "the three above, at random", .with = WITH_CORE | WITH_INGRESS | WITH_EGRESS, .mixes = "core ingress egress"},
	{"ingress-filter", "ingress with 1,000 rules, and a policer on each VLAN", .with = WITH_INGRESS | WITH_FILTER},
	{"core-replace", "core with REPLACE-CSID", NULL, CORE("2001:db8:bB:N:1::3", "2001:db8:bB:1:1::3", "2001:db8:bB:1:e00H::3"), "N:1:N:1:N:1:1:1", .with = WITH_REPLACE_CORE},
	{"end-x", "End.X", PLAIN "End.X, " HOP, TO_PLAIN, TWO_SIDS, .segments_left = 2},
	{"end-t", "End.T", PLAIN "End.T", TO_PLAIN, TWO_SIDS, .segments_left = 2},
	{"psp", "End with PSP", PLAIN "End, flavors: psp", TO_PLAIN, TWO_SIDS, .segments_left = 1},
	{"usd", "End.T with USP and USD", PLAIN "End.T, flavors: [usp, usd], vrf: red", TO_PLAIN, TO_PLAIN, .with = WITH_VPN},
	{"ut", "End.T with NEXT-CSID", USID "End.T", .destination = TO_USID},
	{"un-28", "NEXT-CSID with a 28-bit block", "sid: 'fcbb:bb01:2000::', behavior: uN, block-len: 28, node-len: 8", .destination = "fcbb:bb01:2001:N::"},
	{"un-ecmp", "un over four paths", .destination = "fcbb:bb00:1:N:N:e001::", .with = WITH_ECMP},
	{"un-vlan", "un between VLANs", .destination = "fcbb:bb00:1:N:N:e001::", .with = WITH_VLAN},
	{"replace-16", "REPLACE-CSID with 16 bits", BLOCK48 "replace-csid", "2001:db8:b2:2::5", PACKED, .with = WITH_REPLACE},
	{"combined-next", "the combined flavor, shifting", BLOCK48 "next-and-replace-csid", "2001:db8:b2:2:N:N::", .with = WITH_REPLACE},
	{"combined-replace", "the combined flavor, replacing", BLOCK48 "next-and-replace-csid", "2001:db8:b2:2::5", PACKED, .with = WITH_REPLACE},
	{"replace-01", "REPLACE-CSID of draft 01", BLOCK48 "replace-csid-01", "2001:db8:b2:2:a000::", PACKED, .with = WITH_REPLACE},
	{"combined-01", "the combined flavor of draft 01", BLOCK48 "next-and-replace-csid-01", "2001:db8:b2:2::", PACKED, 1, .with = WITH_REPLACE},
	{"lbs", "End.LBS", USID "End.LBS, target-block: '2001:db8:b2::/48'", TO_USID, .with = WITH_REPLACE},
	{"xlbs", "End.XLBS", USID "End.XLBS, target-block: '2001:db8:b2::/48', " HOP, .destination = TO_USID},
	{"b6", "End.B6.Encaps", USID "End.B6.Encaps, policy: p0", TO_USID, .with = WITH_POLICIES},
	{"b6-red", "End.B6.Encaps.Red", USID "End.B6.Encaps.Red, policy: p0", TO_USID, .with = WITH_POLICIES},
	{"bm", "End.BM", USID "End.BM, labels: [16001, 16002], " HOP, .destination = TO_USID},
	{"dx4", "End.DX4", PLAIN "End.DX4, " HOP, .destination = TO_PLAIN},
	{"dx6", "End.DX6", PLAIN "End.DX6, " HOP, TO_PLAIN, .inner = INNER_IP6},
	{"dt6", "End.DT6", PLAIN "End.DT6, vrf: red", TO_PLAIN, .inner = INNER_IP6, .with = WITH_VPN},
	{"dt46", "End.DT46", PLAIN "End.DT46, vrf: red", TO_PLAIN, .with = WITH_VPN},
	{"dx2", "End.DX2", PLAIN "End.DX2, port: out", TO_PLAIN, .inner = INNER_FRAME},
	{"dx2v", "End.DX2V", PLAIN "End.DX2V, vlans: {vlan: 7, port: out}", TO_PLAIN, .inner = INNER_FRAME},
	{"dt2u", "End.DT2U", PLAIN "End.DT2U, bridge: blue", TO_PLAIN, .inner = INNER_FRAME, .with = WITH_BRIDGE},
	{"dt2m", "End.DT2M", PLAIN "End.DT2M, bridge: blue", TO_PLAIN, .inner = INNER_FRAME, .with = WITH_BRIDGE},
	{"bridge", "known unicast between a bridge's ports", .with = WITH_BRIDGE | WITH_BRIDGE_PORT},
	{"bridges", "known unicast among 100,000 MACs in 500 bridges, between VLANs", .with = WITH_LOCAL_MACS},
	{"evpn", "known unicast from 500 VLANs to 100,000 remote MACs", .with = WITH_REMOTE_MACS},
	{"evpn-flood", "broadcasts from 500 VLANs, each to four PEs", .with = WITH_REMOTE_MACS | WITH_BROADCASTS},
	{"encap-6", "H.Encaps.Red of IPv6", .inner = INNER_IP6, .with = WITH_POLICIES},
	{"encap-srh", "H.Encaps with three entries", .with = WITH_POLICIES | WITH_SRH},
	{"encap-l2", "H.Encaps.L2.Red", .with = WITH_POLICIES | WITH_PSEUDOWIRE},
	{NULL},
};
/* clang-format on */

const struct workload *workload_reverse(const struct workload *workload)
{
	static const struct workload shifted = {"reverse", "End with NEXT-CSID",
						.destination = "fcbb:bb00:1:ffff:N::",
						.with = WITH_REVERSE},
				     routed = {"reverse", "IPv6 transit",
					       .destination = "fcbb:bb00:ffff:N::",
					       .with = WITH_REVERSE};
	bool has_un = !(workload->with & WITH_ROLE) || workload->with & WITH_CORE;

	if (workload->with & (WITH_PSEUDOWIRE | WITH_BRIDGE_PORT | WITH_BRIDGES))
		return NULL;
	return has_un ? &shifted : &routed;
}
