#include "bond.h"

#include <rte_eth_bond.h>
#include <rte_eth_bond_8023ad.h>
#include <rte_version.h>

#include "base/event_log.h"
#include "datapath/common/flow_hash.h"
#include "datapath/options.h"
#include "device.h"

#if RTE_VERSION < RTE_VERSION_NUM(23, 11, 0, 0)
#define rte_eth_bond_member_add rte_eth_bond_slave_add
#define rte_eth_bond_member_remove rte_eth_bond_slave_remove
#define rte_eth_bond_8023ad_member_info rte_eth_bond_8023ad_slave_info
#define rte_eth_bond_active_members_get rte_eth_bond_active_slaves_get
#endif

bool bond_add_member(struct bond *bond, struct member *member, char **error)
{
	member->rx_mode = (struct rx_mode){0};
	member->is_added = rte_eth_bond_member_add(bond->id, member->device.id) == 0;
	return member->is_added ||
	       eal_fail(error, "the bond does not take %s; use devices of one kind",
			member->device.text);
}

bool bond_connect_member(struct member *member, char **error)
{
	return lacp_actor_attach(&member->actor, member->device.id) ||
	       eal_fail(error,
			"DPDK cannot rewrite the LACPDUs of %s; it must be built with "
			"RTE_ETHDEV_RXTX_CALLBACKS",
			member->device.text);
}

void bond_remove_member(struct bond *bond, struct member *member)
{
	SHARED_STORE(bond->active, bond->active & ~(1U << (member - bond->members)));
	if (member->is_added)
		rte_eth_bond_member_remove(bond->id, member->device.id);
	member->is_added = false;
}

bool bond_open(struct bond *bond, struct device *device, const struct mac_addr *mac, char **error)
{
	int id = rte_eth_bond_create(
		device->name, bond->is_lacp ? BONDING_MODE_8023AD : BONDING_MODE_ACTIVE_BACKUP,
		MAX(bond->members[0].device.numa_node, 0));
	struct rte_ether_addr own;

	if (!device_open(device, error))
		return false;
	bond->id = id;
	memcpy(&own, mac, sizeof(own));
	/* Set the MAC explicitly, or it would change when the first member leaves. */
	if (rte_eth_bond_mac_address_set(id, &own) != 0)
		return eal_fail(error, "the bond does not take the MAC %s", mac_text(mac).text);
	FOR_EACH(member, bond->members, bond->count)
		if (!bond_add_member(bond, member, error))
			return false;
	return true;
}

/* The bonding driver also filters frames itself, so it must be told to pass them. */
const char *bond_apply_rx_mode(struct bond *bond, const struct rx_mode *wanted)
{
	const char *refusal = NULL;

	rte_eth_allmulticast_enable(bond->id);
	(wanted->is_promiscuous ? rte_eth_promiscuous_enable
				: rte_eth_promiscuous_disable)(bond->id);
	FOR_EACH(member, bond->members, bond->count)
		if (member->is_added)
			refusal =
				rx_mode_apply(&member->device, &member->rx_mode, wanted) ?: refusal;
	return refusal;
}

/* Returns why a member with a link can take no frames; or NULL, with its LACP partner set. */
static const char *check_member(const struct bond *bond, const struct member *member,
				struct lacp_partner *partner)
{
	struct rte_eth_bond_8023ad_member_info info;

	if (!bond->is_lacp)
		return member->is_added && rte_eth_bond_primary_get(bond->id) == member->device.id
			       ? NULL
			       : "it is a backup";
	if (!member->is_added ||
	    rte_eth_bond_8023ad_member_info(bond->id, member->device.id, &info) != 0 ||
	    !(info.actor_state & STATE_DISTRIBUTING) || info.actor_state & STATE_DEFAULTED)
		return "no LACP partner has agreed to it";
	memcpy(&partner->system, &info.partner.system, sizeof(partner->system));
	partner->priority = info.partner.system_priority;
	partner->key = info.partner.key;
	return NULL;
}

/*
 * IEEE 802.1AX 6.3.6.1: links aggregate only if they lead to one system and one key. DPDK's driver
 * does not hold them to that. The bond keeps its partner while a member leads there, as Linux does,
 * and otherwise takes the one with the most members.
 */
static void choose_partner(struct bond *bond, const struct lacp_partner *partners,
			   const char *const *reasons)
{
	const struct lacp_partner *best = &bond->partner;
	unsigned most = 0;

	for (unsigned i = 0; i < bond->count; i++) {
		unsigned members = 0;

		if (reasons[i])
			continue;
		if (!memcmp(&partners[i], &bond->partner, sizeof(*partners)))
			return;
		for (unsigned k = i; k < bond->count; k++)
			members += !reasons[k] &&
				   !memcmp(&partners[i], &partners[k], sizeof(*partners));
		if (members > most)
			best = &partners[i];
		most = MAX(most, members);
	}
	bond->partner = *best;
}

static void set_reason(struct member *member, const char *port, const char *reason)
{
	if (member->is_active == !reason && member->reason == reason)
		return;

	g_autofree char *name = g_strdup_printf("%s of %s", member->device.text, port);

	member->reason = reason;
	member->is_active = !reason;
	event_log_add(EVENT_OF_MEMBER, name,
		      member->is_active  ? "active"
		      : member->has_link ? "standby"
					 : "down",
		      "%s", reason ?: "it takes traffic");
}

/*
 * The bonding driver polls a NIC's link on its own thread, and a NIC that two threads poll answers
 * wrongly. So ask the driver.
 */
static bool has_link(const struct bond *bond, struct member *member)
{
	uint16_t ids[MAX_BOND_MEMBERS];

	if (!member->is_added || member->device.kernel_device || SHARED_LOAD(member->device.fault))
		return device_has_link(&member->device, &member->speed);

	int count = rte_eth_bond_active_members_get(bond->id, ids, G_N_ELEMENTS(ids));

	FOR_EACH(id, ids, MAX(count, 0))
		if (*id == member->device.id)
			return member->has_link || device_has_link(&member->device, &member->speed);
	return false;
}

uint32_t bond_poll_links(struct bond *bond, const char *port)
{
	struct lacp_partner partners[MAX_BOND_MEMBERS] = {0};
	const char *reasons[MAX_BOND_MEMBERS] = {0};
	uint32_t active = 0, total = 0;

	for (unsigned i = 0; i < bond->count; i++) {
		struct member *member = &bond->members[i];

		member->has_link = has_link(bond, member);
		/* The driver cannot see the link of a kernel interface. */
		if (!member->has_link && member->device.kernel_device)
			device_report(&member->device, DEVICE_NO_LINK);
		reasons[i] = member->has_link ? check_member(bond, member, &partners[i])
					      : "it has no carrier";
	}
	choose_partner(bond, partners, reasons);
	for (unsigned i = 0; i < bond->count; i++) {
		struct member *member = &bond->members[i];

		if (!reasons[i] && memcmp(&partners[i], &bond->partner, sizeof(*partners)) != 0)
			reasons[i] = "its LACP partner is not that of the active members; check "
				     "the cabling";
		set_reason(member, port, reasons[i]);
		active |= (uint32_t)member->is_active << i;
		total += member->is_active ? member->speed : 0;
	}
	SHARED_STORE(bond->active, active);
	return total;
}

bool bond_is_up(const struct bond *bond)
{
	/*
	 * A backup with a link counts, since it is about to take over, and a flap would withdraw
	 * the port's routes.
	 */
	FOR_EACH(member, bond->members, bond->count)
		if (member->is_active || (!bond->is_lacp && member->is_added && member->has_link))
			return true;
	return false;
}

unsigned bond_send(const struct bond *bond, unsigned queue, struct rte_mbuf **mbufs, unsigned count)
{
	struct rte_mbuf *shares[MAX_BOND_MEMBERS][2 * DATAPATH_BURST];
	unsigned sizes[MAX_BOND_MEMBERS] = {0}, done = count;
	uint32_t active = SHARED_LOAD(bond->active), ways = __builtin_popcount(active);

	if (!active)
		return 0;
	FOR_EACH(mbuf, mbufs, count) {
		uint64_t hash =
			flow_hash_frame(rte_pktmbuf_mtod(*mbuf, uint8_t *), (*mbuf)->data_len);
		unsigned way = (uint64_t)(uint32_t)hash * ways >> 32;

		shares[way][sizes[way]++] = *mbuf;
	}
	for (unsigned way = 0; active; way++, active &= active - 1) {
		unsigned sent =
			sizes[way]
				? rte_eth_tx_burst(bond->members[__builtin_ctz(active)].device.id,
						   queue, shares[way], sizes[way])
				: 0;

		done -= sizes[way] - sent;
		memcpy(mbufs + done, shares[way] + sent, (sizes[way] - sent) * sizeof(void *));
	}
	return done;
}
