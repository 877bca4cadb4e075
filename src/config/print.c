/* Parts of a configuration as short text. */
#include "config.h"

static void print_hops(GString *out, const struct config *config, const struct config_hop *hops,
		       size_t count)
{
	FOR_EACH(hop, hops, count) {
		g_string_append_printf(out, "%s ", hop == hops ? "" : ",");
		if (hop->has_address)
			g_string_append_printf(out, "%s on ", ip_text(&hop->address).text);
		g_string_append(out, config->ports[hop->port].name);
		if (hop->weight != 1)
			g_string_append_printf(out, " weight %u", hop->weight);
	}
}

void config_print_target(GString *out, const struct config *config,
			 const struct config_target *target)
{
	if (target->policy != CONFIG_NONE)
		g_string_append_printf(out, "policy %s", config->policies[target->policy].name);
	else
		g_string_append(out, target->via_count ? "via" : "discard");
	print_hops(out, config, target->hops, target->via_count);
	if (target->backup_policy != CONFIG_NONE)
		g_string_append_printf(out, "; backup policy %s",
				       config->policies[target->backup_policy].name);
	else if (target->backup_count)
		g_string_append(out, "; backup");
	print_hops(out, config, target->hops + target->via_count, target->backup_count);
}

void config_print_behavior(GString *out, const struct csid_sid *sid)
{
	g_string_append(out, csid_behavior_name(sid->behavior));
	if (sid->flavor != CSID_PLAIN)
		g_string_append_printf(out, " %s", csid_flavor_name(sid->flavor));
	g_string_append_printf(out, "%s%s%s", sid->pops & CSID_PSP ? " psp" : "",
			       sid->pops & CSID_USP ? " usp" : "",
			       sid->pops & CSID_USD ? " usd" : "");
	if (sid->target_len)
		g_string_append_printf(out, " to %s/%u", ip6_text(&sid->target_block).text,
				       sid->target_len);
}

void config_print_sid_target(GString *out, const struct config *config,
			     const struct config_sid *sid)
{
	for (size_t i = 0; i < sid->label_count; i++)
		g_string_append_printf(out, "%s%u ", i ? "" : "labels ", sid->labels[i]);
	for (size_t i = 0; i < sid->vlan_count; i++)
		g_string_append_printf(out, "%svlan %u to %s", i ? ", " : "", sid->vlans[i].vlan,
				       config->ports[sid->vlans[i].port].name);
	if (sid->via)
		config_print_target(out, config, sid->via);
	else if (sid->policy != CONFIG_NONE)
		g_string_append_printf(out, "policy %s", config->policies[sid->policy].name);
	else if (sid->port != CONFIG_NONE)
		g_string_append_printf(out, "port %s", config->ports[sid->port].name);
	else if (sid->bridge != CONFIG_NONE)
		g_string_append_printf(out, "bridge %s", config->bridges[sid->bridge].name);
	else if (!sid->vlan_count)
		g_string_append_printf(out, "vrf %s", config_name(&config->vrfs, sid->vrf));
}
