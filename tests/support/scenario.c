#include "scenario.h"

#include <arpa/inet.h>

#include "datapath/common/checksum.h"
#include "model/change.h"
#include "model/kinds/sid.h"
#include "model/kinds/vrf.h"

#define ANY(list) ((list)[choose(c, G_N_ELEMENTS(list))])
#define ONE_OF(...) ANY(((const char *const[]){__VA_ARGS__}))
/*
 * Gives `text` or nothing, by the length of the output so far. It draws no random number, so the
 * seeds of past faults keep their steps.
 */
#define SOMETIMES(one_in, text) (out->len % (one_in) ? "" : (text))
#define SAY(...) g_string_append_printf(out, __VA_ARGS__)

#define DEVICES(a, b, voice) \
	"node: {source: 2001:db8::1}\n" \
	"qos-profiles: [{name: q, classes: [{name: voice, dscp: [ef], " voice "}]}]\n" \
	"ports:\n" \
	"- {name: a, device: net_null0, mac: 02:00:00:00:00:01, addresses: [" a "]}\n" \
	"- {name: b, device: net_null1, mac: 02:00:00:00:00:02, addresses: [" b "]}\n" \
	"- {name: c, device: net_null2, mac: 02:00:00:00:00:03, vrf: red}\n"

const char scenario_empty_file[] = DEVICES("", "", "priority: true");
static const char file_start[] = DEVICES("2001:db8:a::1/64", "192.0.2.1/24", "weight: 3");
const char *const scenario_owners[] = {OWNER_FILE, "alpha", "beta", "gamma"};

static const char *const vrfs[] = {"default", "default", "default", "red", "blue"};
static const char *const ports[] = {"a", "a", "a", "b", "b", "c", "a.1", "a.2", "b.1"};
static const char *const policies[] = {"p0", "p1", "p2"};
static const char *const sids[] = {
	"fc00:0:1::", "fc00:0:2::", "fc00:0:1:e001::", "fc01:0:1:1::", "fd00::7"};
static const char *const remotes[] = {"fc00:0:4::", "fc00:0:5::", "fc00:0:5:e001::", "fc01:0:4:1::",
				      "fd00::1",    "fd01::1",    "2001:db8:a::2"};
static const char *const hosts4[] = {"10.1.1.1", "10.1.2.1", "10.2.0.1", "192.0.2.2"};
static const char *const prefixes[] = {
	"::/0",      "fc00::/16",  "fc00::/32",   "fc00:0:4::/48", "fc00:0:5::/48",
	"fc01::/32", "fd00::/16",  "fd00::1/128", "fd01::/64",     "2001:db8:a::/64",
	"0.0.0.0/0", "10.0.0.0/8", "10.1.0.0/16", "10.1.1.1/32"};

static void say_hops(struct choices *c, GString *out, const char *key, bool is_ip4)
{
	SAY(", %s: [", key);
	for (unsigned count = 1 + choose(c, 5) / 3; count; count--) {
		unsigned kind = choose(c, 12);

		if (kind < 6)
			SAY("{port: %s, address: fe80::%u", ANY(ports), 2 + choose(c, 2));
		else if (kind == 6)
			SAY("{address: %s", is_ip4 ? "192.0.2.2" : "2001:db8:a::2");
		else if (kind == 7)
			SAY("{port: %s", ANY(ports));
		else
			SAY("{recursive: true, address: %s",
			    is_ip4 && choose(c, 2) ? ANY(hosts4) : ANY(remotes));
		if (kind > 9)
			SAY(", vrf: %s", ANY(vrfs));
		SAY(", weight: %u}, ", 1 + choose(c, 4) / 3);
	}
	SAY("]");
}

static void say_segments(struct choices *c, GString *out)
{
	SAY("segments: [%s", choose(c, 8) ? ANY(remotes) : ANY(sids));
	for (unsigned more = choose(c, 3); more; more--)
		SAY(", %s", ANY(remotes));
	SAY("]");
}

/* Each says an object's key, and if `is_whole` the rest. */
static void say_route(struct choices *c, GString *out, bool is_whole)
{
	const char *prefix = ANY(prefixes);
	unsigned kind = choose(c, 10);

	SAY("prefix: %s, vrf: %s", prefix, ANY(vrfs));
	if (!choose(c, 3))
		SAY(", distance: %s", ONE_OF("0", "20", "255"));
	if (!is_whole)
		return;
	if (kind < 6) {
		say_hops(c, out, "via", strchr(prefix, '.'));
	} else if (kind == 6) {
		SAY(", %s", choose(c, 2) ? "discard: true" : "policy: p0");
	} else if (kind == 7) {
		SAY(", policy: %s", ANY(policies));
	} else {
		SAY(", ");
		say_segments(c, out);
	}
	if (kind < 6 && !choose(c, 6))
		SAY(", backup: {policy: %s}", ANY(policies));
	else if (kind < 6 && !choose(c, 5))
		say_hops(c, out, "backup", strchr(prefix, '.'));
}

static void say_sid(struct choices *c, GString *out, bool is_whole)
{
	unsigned kind = choose(c, 8);

	SAY("sid: %s", ANY(sids));
	if (!is_whole)
		return;
	if (kind < 2) {
		SAY(", behavior: End.X");
		say_hops(c, out, "via", false);
	} else if (kind < 4) {
		SAY(", behavior: %s, vrf: %s", ONE_OF("End.T", "End.DT46"), ANY(vrfs));
	} else if (kind == 4) {
		SAY(", behavior: End.B6.Encaps, policy: %s", ANY(policies));
	} else if (kind == 5) {
		SAY(", behavior: %s", ONE_OF("End.DT2M, bridge: x", "End.DX2, port: a.2"));
	} else {
		SAY(", behavior: End, flavors: [%s]", ONE_OF("", "usd", "psp"));
	}
}

static void say_policy(struct choices *c, GString *out, bool is_whole)
{
	SAY("name: %s", ANY(policies));
	if (!is_whole)
		return;
	bool has_candidates = !choose(c, 4);

	SAY(", headend: %s%s%s, %s: [",
	    ONE_OF("H.Encaps", "H.Encaps.Red", "H.Encaps.Red", "H.Insert"),
	    ONE_OF("", "", "", ", when-down: route", ", when-down: drop"),
	    ONE_OF("", "", ", probe: {}"), has_candidates ? "candidates" : "segment-lists");
	for (unsigned count = 1 + choose(c, 2); count; count--) {
		SAY("{%s: %u, ", has_candidates ? "preference" : "weight",
		    has_candidates ? count : 1 + choose(c, 2));
		say_segments(c, out);
		SAY("}, ");
	}
	SAY("]");
}

static void say_locator(struct choices *c, GString *out, bool is_whole)
{
	SAY("prefix: %s", ONE_OF("fc00::/32", "fc00::/32", "fc01::/32", "fc00:0:5::/48"));
	if (is_whole)
		SAY(", block-len: 32, node-len: 16, function-len: 16, flavor: %s",
		    ONE_OF("next-csid", "next-csid", "replace-csid"));
}

static void say_neighbor(struct choices *c, GString *out, bool is_whole)
{
	SAY("port: %s, address: %s", ANY(ports),
	    ONE_OF("fe80::2", "fe80::2", "fe80::3", "2001:db8:a::2", "192.0.2.2"));
	if (is_whole)
		SAY(", mac: 02:00:00:00:01:%02x", choose(c, 256));
}

static void say_bridge(struct choices *c, GString *out, bool is_whole)
{
	SAY("name: %s", ONE_OF("x", "x", "y"));
	if (is_whole)
		SAY(", ports: [%s], flood: [%s]", ONE_OF("", "a.2", "b.1", "a.2, b.1"),
		    ONE_OF("", "p0", "p1"));
}

static void say_steering(struct choices *c, GString *out)
{
	SAY(", %s", ONE_OF("policy: p0", "policy: p1", "discard: true", "segments: fd00::1",
			   "segments: fd00::2"));
}

static void say_attachment(struct choices *c, GString *out, bool is_whole)
{
	SAY("port: %s", ONE_OF("a.2", "b.1"));
	if (is_whole && choose(c, 3))
		SAY(", bridge: %s", ONE_OF("x", "x", "y"));
	else if (is_whole)
		say_steering(c, out);
}

static void say_ethernet_segment(struct choices *c, GString *out, bool is_whole)
{
	SAY("name: %s", ONE_OF("e", "e", "f"));
	if (is_whole)
		SAY(", argument: %u, mode: %s, ports: [%s]", 1 + choose(c, 3),
		    ONE_OF("all-active", "single-active"),
		    ONE_OF("", "a.2", "{port: a.2, designated-forwarder: true}", "b.1"));
}

static void say_mac(struct choices *c, GString *out, bool is_whole)
{
	SAY("bridge: %s, mac: 02:00:00:00:09:%02x", ONE_OF("x", "x", "y"), choose(c, 6));
	if (!is_whole)
		return;
	SAY("%s", ONE_OF("", "", ", static: true", ", port: a.2"));
	say_steering(c, out);
}

static void say_flood(struct choices *c, GString *out, bool is_whole)
{
	SAY("bridge: %s, name: %s", ONE_OF("x", "x", "y"), ONE_OF("m", "n", "o"));
	if (!is_whole)
		return;
	SAY("%s", ONE_OF("", "", ", from: {ethernet-segment: e, segments: fd00::3}"));
	say_steering(c, out);
}

static void say_filter(struct choices *c, GString *out, bool is_whole)
{
	SAY("name: %s", ONE_OF("f", "f", "g"));
	if (!is_whole)
		return;
	SAY(", rules: [");
	for (unsigned count = choose(c, 4); count; count--)
		SAY("{destination: %s, %s}, ", ANY(prefixes),
		    ONE_OF("discard: true", "policy: p0", "source-port: 3-900",
			   "set-dscp: 5, police: {mbps: 1.5}"));
	SAY("]");
}

static void say_port(struct choices *c, GString *out, bool is_whole)
{
	const char *name = ONE_OF("a.1", "a.2", "b.1");
	unsigned kind = choose(c, 6);

	SAY("name: %s", name);
	if (!is_whole)
		return;
	SAY(", parent: %c, vlan: %c", name[0], choose(c, 8) ? name[2] : '3');
	if (kind < 3)
		SAY(", vrf: %s, edge: %s, addresses: [%s]", ANY(vrfs), ONE_OF("false", "true"),
		    ONE_OF("", "fd01::9/64", "10.1.2.9/24", "2001:db8:a::9/64"));
	else if (kind == 3)
		SAY(", xconnect: %s", ANY(policies));
	else if (kind == 4)
		SAY(", filter: f");
	SAY("%s%s", SOMETIMES(2, ", shape-mbps: 10"), SOMETIMES(3, ", qos: q"));
}

static void say_objects(struct choices *c, GString *out, unsigned count, bool is_whole,
			void (*say)(struct choices *, GString *, bool))
{
	while (count--) {
		SAY("- {");
		say(c, out, is_whole);
		SAY("}\n");
	}
}

struct scenario_step scenario_step(struct choices *c)
{
	static const struct {
		const char *key;
		void (*say)(struct choices *, GString *, bool);
		unsigned in_sixteen;
	} sections[] = {{"ports", say_port, 2},
			{"locators", say_locator, 2},
			{"neighbors", say_neighbor, 5},
			{"sids", say_sid, 4},
			{"policies", say_policy, 4},
			{"bridges", say_bridge, 1},
			{"filters", say_filter, 2},
			{"routes", say_route, 10},
			{"attachments", say_attachment, 1},
			{"ethernet-segments", say_ethernet_segment, 1},
			{"macs", say_mac, 1},
			{"floods", say_flood, 1}};
	struct scenario_step step = {scenario_owners[1 + choose(c, 3)], MODE_PUT, CONFIG_CHANGES};
	GString *out = g_string_new(NULL);
	unsigned kind = choose(c, 100);

	if (kind < 4)
		step = (struct scenario_step){OWNER_FILE, MODE_SYNC, CONFIG_FILE};
	else if (kind < 12)
		step = (struct scenario_step){OWNER_FILE, kind < 9 ? MODE_PUT : MODE_DELETE,
					      CONFIG_ROUTES};
	else if (kind < 45)
		step.mode = kind < 15 ? MODE_SYNC : MODE_DELETE;

	bool is_whole = step.mode != MODE_DELETE;

	if (step.form == CONFIG_ROUTES) {
		say_objects(c, out, 1, is_whole, say_route);
	} else {
		SAY("%s", step.form == CONFIG_FILE ? file_start : "version: 1\n");
		FOR_EACH(section, sections, G_N_ELEMENTS(sections)) {
			if (choose(c, is_whole ? 16 : 32) >= section->in_sixteen)
				continue;
			if (step.form != CONFIG_FILE || section != sections)
				SAY("%s:\n", section->key);
			say_objects(c, out, is_whole ? 1 + choose(c, 4) / 2 : 1, is_whole,
				    section->say);
		}
	}
	step.text = g_string_free(out, false);
	return step;
}

char *scenario_routes_and_sids(const struct model *model, const char *owner)
{
	GString *out = g_string_new("sids:\n");
	const struct route *route;

	FOR_EACH_OBJECT(sid, model, KIND_SID)
		if (strcmp(sid->owner->name, owner) == 0)
			SAY("- sid: %s\n",
			    ip6_text(&((const struct sid_value *)sid->value)->sid.addr).text);
	SAY("routes:\n");
	for (const struct index_node *at = index_from(&model->owners, "", 0); at;
	     at = index_next(at))
		TAILQ_FOREACH(route, &((const struct owner *)at)->routes, owned)
			if (strcmp(route->owner->name, owner) == 0)
				SAY("- {prefix: %s, vrf: %s, distance: %u}\n",
				    ip_prefix_text(&route->rib_entry.at->key).text,
				    object_name(vrf_of_route(route)), route->rib_entry.distance);
	return g_string_free(out, false);
}

char *scenario_disentangle(const struct model *model, const char *owner)
{
	static const enum kind named[] = {KIND_PORT, KIND_POLICY, KIND_BRIDGE};
	GString *out = g_string_new(NULL);

	FOR_EACH(kind, named, G_N_ELEMENTS(named)) {
		SAY("%s:\n", model->kinds[*kind].ops->plural);
		FOR_EACH_OBJECT(object, model, *kind) {
			if (strcmp(object->owner->name, owner) != 0)
				continue;
			SAY("- {name: %s", object_name(object));
			if (*kind == KIND_PORT)
				SAY(", parent: %c, vlan: 1%s", object_name(object)[0],
				    object_name(object) + 2);
			SAY("%s}\n", *kind == KIND_POLICY ? ", segments: fd00::1" : "");
		}
	}
	return g_string_free(out, false);
}

static void prepend(GByteArray *frame, const void *bytes, size_t size)
{
	g_byte_array_prepend(frame, bytes, size);
}

/* Returns its EtherType. */
static uint16_t prepend_ip(GByteArray *frame, const char *to, uint8_t protocol, uint8_t flow)
{
	struct ip6_header six = {ip6_flow_word(0, flow),
				 htobe16(frame->len),
				 protocol,
				 64,
				 {0x20, 1, 0xd, 0xb8, 0, 0xa, [15] = 2}};
	struct ip4_header four = {0x45,      0,        htobe16(frame->len + IP4_SIZE),
				  .ttl = 64, protocol, .src = {192, 0, 2, 2 + flow}};

	if (inet_pton(AF_INET6, to, six.dst)) {
		prepend(frame, &six, sizeof(six));
		return ETHER_IP6;
	}
	inet_pton(AF_INET, to, four.dst);
	ip4_set_checksum(&four);
	prepend(frame, &four, sizeof(four));
	return ETHER_IP4;
}

struct prober {
	void (*send)(void *context, unsigned device, const GByteArray *frame);
	void *context;
};

/* Through `sid`, unless that is NULL. */
static void probe(const struct prober *prober, const char *sid, const char *to)
{
	static const struct {
		uint8_t device, vlan;
	} ways_in[] = {{0, 0}, {1, 0}, {0, 0}, {2, 0}, {0, 1}, {0, 2}, {1, 1}, {0, 3}};

	for (size_t flow = 0; flow < (sid ? 3 : G_N_ELEMENTS(ways_in)); flow++) {
		g_autoptr(GByteArray) frame = g_byte_array_new();

		prepend(frame, (uint8_t[32]){1, flow, 2, 2, 0, 32}, 32);

		uint16_t type = prepend_ip(frame, to, IPPROTO_UDP, flow);

		if (sid)
			type = prepend_ip(frame, sid,
					  type == ETHER_IP4 ? IPPROTO_IPIP : IPPROTO_IPV6, flow);
		prepend(frame, &(uint16_t){htobe16(type)}, 2);
		if (ways_in[flow].vlan)
			prepend(frame, (uint8_t[]){0x81, 0, 0, ways_in[flow].vlan}, 4);
		prepend(frame,
			(uint8_t[]){2, 0, 0, 0, 0, 1 + ways_in[flow].device, 2, 9, 9, 9, 9, 9}, 12);
		prober->send(prober->context, ways_in[flow].device, frame);
	}
}

void scenario_probe(void (*send)(void *context, unsigned device, const GByteArray *frame),
		    void *context)
{
	static const char *const containers[] = {
		"fc00:0:1:4::", "fc00:0:2:5::", "fc00:0:1:e001:4::"};
	const struct prober prober = {send, context};

	FOR_EACH(to, remotes, G_N_ELEMENTS(remotes))
		probe(&prober, NULL, *to);
	FOR_EACH(to, hosts4, G_N_ELEMENTS(hosts4))
		probe(&prober, NULL, *to);
	FOR_EACH(to, containers, G_N_ELEMENTS(containers))
		probe(&prober, NULL, *to);
	FOR_EACH(sid, sids, G_N_ELEMENTS(sids)) {
		probe(&prober, *sid, hosts4[0]);
		probe(&prober, *sid, remotes[4]);
	}
}
