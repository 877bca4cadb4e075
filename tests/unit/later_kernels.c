/* Messages that only a later kernel sends, made by hand. */
#include <linux/lwtunnel.h>
#include <linux/seg6_iptunnel.h>
#include <linux/seg6_local.h>
#include <net/if.h>
#include <net/if_arp.h>

#include "config/export.h"
#include "fib/routes.h"
#include "kernel/mirror.h"
#include "unit.h"

#define TAP 2
#define SEG6_IPTUNNEL_SRC 2 /* newer than Debian 12's headers */
#define UNKNOWN 60

/* What is added to a plain seg6 route, or to an End SID. */
struct extra {
	bool is_sid;
	uint16_t route_attribute;
	uint16_t encap_attribute;
	uint32_t flags;
};

static const uint8_t address[16] = {0xfd, 0x07, [15] = 7};

static enum commit_result commit(void *state, struct transaction *transaction)
{
	return state_commit(state, transaction, &(struct commit_options){0});
}

static void append(void *text, const char *piece, size_t size)
{
	g_string_append_len(text, piece, (gssize)size);
}

static void *begin(void *room, uint16_t type, size_t header_size)
{
	struct nlmsghdr *message = mnl_nlmsg_put_header(room);

	message->nlmsg_type = type;
	message->nlmsg_flags = NLM_F_CREATE | NLM_F_EXCL;
	return mnl_nlmsg_put_extra_header(message, header_size);
}

static void put_link(struct nlmsghdr *message)
{
	*(struct ifinfomsg *)begin(message, RTM_NEWLINK, sizeof(struct ifinfomsg)) =
		(struct ifinfomsg){.ifi_type = ARPHRD_ETHER, .ifi_index = TAP, .ifi_flags = IFF_UP};
	mnl_attr_put_strz(message, IFLA_IFNAME, "a");
	mnl_attr_put_u32(message, IFLA_MTU, 1500);
}

static void put_route(struct nlmsghdr *message, struct extra extra)
{
	struct {
		int mode;
		uint8_t srh[24];
	} tunnel = {SEG6_IPTUN_MODE_ENCAP, {0, 2, 4, [8] = 0xfd, [23] = 1}};

	*(struct rtmsg *)begin(message, RTM_NEWROUTE, sizeof(struct rtmsg)) =
		(struct rtmsg){AF_INET6, 128, .rtm_table = RT_TABLE_MAIN, .rtm_type = RTN_UNICAST,
			       .rtm_flags = extra.flags};
	mnl_attr_put(message, RTA_DST, 16, (uint8_t[16]){0x5f, [15] = 1});
	mnl_attr_put_u32(message, RTA_OIF, TAP);
	mnl_attr_put_u16(message, RTA_ENCAP_TYPE,
			 extra.is_sid ? LWTUNNEL_ENCAP_SEG6_LOCAL : LWTUNNEL_ENCAP_SEG6);
	if (extra.route_attribute)
		mnl_attr_put_u32(message, extra.route_attribute, 1);

	struct nlattr *encap = mnl_attr_nest_start(message, RTA_ENCAP);

	if (extra.is_sid)
		mnl_attr_put_u32(message, SEG6_LOCAL_ACTION, SEG6_LOCAL_ACTION_END);
	else
		mnl_attr_put(message, SEG6_IPTUNNEL_SRH, sizeof(tunnel), &tunnel);
	if (extra.encap_attribute)
		mnl_attr_put(message, extra.encap_attribute, sizeof(address), address);
	mnl_attr_nest_end(message, encap);
}

/* Asserts how many things are listed as left out, and that `show config` has `words`. */
static void assert_mirrored(struct extra extra, size_t listed, const char *words)
{
	struct state state = state_of("{kernel: {follow: true}, node: {source: fd00::9}, "
				      "ports: {name: a, device: a}}",
				      true);
	struct mirror *mirror = mirror_new(state.model, commit, &state);
	g_autoptr(GString) config = g_string_new(NULL);
	struct netlink_request room;

	mirror->batch.taps = (struct taps){1, {-1}, {TAP}};
	put_link((struct nlmsghdr *)&room);
	mirror_take(mirror, (struct nlmsghdr *)&room);
	mirror_flush(mirror);
	put_route((struct nlmsghdr *)&room, extra);
	mirror_take(mirror, (struct nlmsghdr *)&room);
	mirror_flush(mirror);
	config_export(state.model,
		      &(struct export_options){false, routes_wins_tie, append, config});
	assert_int_equal(mirror_skipped(mirror), listed);
	if (!strstr(config->str, words))
		fail_msg("%s is not in %s", words, config->str);
	mirror_free(mirror);
	state_clear(&state);
}

TEST(a_route_keeps_its_own_tunnel_source)
{
	assert_mirrored((struct extra){.encap_attribute = SEG6_IPTUNNEL_SRC}, 0,
			"source: \"fd07::7\"");
}

TEST(what_is_not_known_is_listed_and_the_rest_is_mirrored)
{
	static const struct extra extras[] = {
		{.route_attribute = UNKNOWN}, {.encap_attribute = UNKNOWN}, {.flags = 1U << 27}};

	for (unsigned is_sid = 0; is_sid < 2; is_sid++) {
		assert_mirrored((struct extra){is_sid}, 0, "5f00::1");
		FOR_EACH(extra, extras, G_N_ELEMENTS(extras))
			assert_mirrored((struct extra){is_sid, extra->route_attribute,
						       extra->encap_attribute, extra->flags},
					1, "5f00::1");
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_route_keeps_its_own_tunnel_source),
		cmocka_unit_test(what_is_not_known_is_listed_and_the_rest_is_mirrored)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
