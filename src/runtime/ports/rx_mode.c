#include "rx_mode.h"

static bool has_vlan(const struct rx_mode *rx_mode, unsigned vlan)
{
	return rx_mode->vlans[vlan / 64] >> vlan % 64 & 1;
}

void rx_mode_add_vlan(struct rx_mode *rx_mode, unsigned vlan)
{
	rx_mode->vlans[vlan / 64] |= 1ULL << vlan % 64;
	rx_mode->vlans[0] |= 1; /* VLAN 0 is for frames that carry only a priority */
	rx_mode->has_vlans = true;
}

void rx_mode_add_group(struct rx_mode *rx_mode, struct mac_addr group)
{
	FOR_EACH(known, rx_mode->groups, MIN(rx_mode->group_count, RX_MODE_GROUPS))
		if (mac_equal(known, &group))
			return;
	if (rx_mode->group_count < RX_MODE_GROUPS)
		rx_mode->groups[rx_mode->group_count] = group;
	rx_mode->group_count = MIN(rx_mode->group_count, RX_MODE_GROUPS) + 1;
}

static bool switch_vlan_filter(const struct device *device, bool on)
{
	int mode = rte_eth_dev_get_vlan_offload(device->id);

	return mode >= 0 && rte_eth_dev_set_vlan_offload(
				    device->id, on ? mode | RTE_ETH_VLAN_FILTER_OFFLOAD
						   : mode & ~RTE_ETH_VLAN_FILTER_OFFLOAD) == 0;
}

/*
 * Programs the VLAN filter, since a VF or virtio passes only the VLANs that it is told of. Returns
 * false if one does not fit.
 */
static bool set_vlans(const struct device *device, struct rx_mode *in_force,
		      const struct rx_mode *wanted)
{
	struct rte_eth_dev_info info;
	bool is_whole = true;

	if ((!wanted->has_vlans && !in_force->has_vlans) ||
	    rte_eth_dev_info_get(device->id, &info) != 0 ||
	    !(info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER))
		return true;
	if (!switch_vlan_filter(device, true))
		return false;
	for (unsigned vlan = 0; vlan < RX_MODE_VLANS; vlan++) {
		bool is_wanted = has_vlan(wanted, vlan);

		if (is_wanted == has_vlan(in_force, vlan) || (is_wanted && !is_whole))
			continue;
		if (rte_eth_dev_vlan_filter(device->id, vlan, is_wanted) == 0)
			in_force->vlans[vlan / 64] ^= 1ULL << vlan % 64;
		else if (is_wanted && vlan)
			is_whole = false;
	}
	in_force->has_vlans = true;
	if (!is_whole || wanted->has_all_vlans || !wanted->has_vlans)
		switch_vlan_filter(device, false);
	return is_whole;
}

/*
 * Asks for all multicast and also lists the groups, since the PF of an untrusted VF may silently
 * ignore the first.
 */
static bool set_groups(const struct device *device, struct rx_mode *in_force,
		       const struct rx_mode *wanted)
{
	unsigned count = MIN(wanted->group_count, RX_MODE_GROUPS);
	struct rte_ether_addr groups[RX_MODE_GROUPS];
	bool takes_all = rte_eth_allmulticast_enable(device->id) == 0;

	memcpy(groups, wanted->groups, sizeof(groups));
	if (count != in_force->group_count ||
	    memcmp(in_force->groups, groups, sizeof(groups)) != 0) {
		if (rte_eth_dev_set_mc_addr_list(device->id, groups, count) != 0)
			return takes_all;
		memcpy(in_force->groups, groups, sizeof(groups));
		in_force->group_count = count;
	}
	return takes_all || wanted->group_count == count;
}

/* Linux lets a frame exceed the MTU only by one tag, of type 0x8100. */
static const char *apply_to_interface(const struct device *device, const struct rx_mode *wanted)
{
	struct interface *interface = &device->kernel_device->interface;

	if (device->kernel_device->is_tap)
		return NULL;
	interface_set_promiscuous(interface, wanted->is_promiscuous || wanted->has_vlans);
	return wanted->carries_tags && !interface_raise_mtu(interface,
							    device->mtu + FREE_TAGS * VLAN_TAG_SIZE)
		       ? "an MTU with room for two tags, so the longest frames with those are lost"
		       : NULL;
}

const char *rx_mode_apply(struct device *device, struct rx_mode *in_force,
			  const struct rx_mode *wanted)
{
	if (device->kernel_device)
		return apply_to_interface(device, wanted);

	bool has_vlans = set_vlans(device, in_force, wanted),
	     has_groups = set_groups(device, in_force, wanted);

	if (!wanted->is_promiscuous && has_vlans && has_groups) {
		if (!device_is_software(device))
			rte_eth_promiscuous_disable(device->id);
		return NULL;
	}
	if (rte_eth_promiscuous_enable(device->id) == 0 || device_is_software(device))
		return NULL;
	if (wanted->is_promiscuous)
		return "promiscuous mode, so frames for other MACs are lost; trust the VF";
	return has_vlans ? "our multicast groups, so solicitations are lost; trust the VF"
			 : "so many VLANs, so some receive nothing; trust the VF";
}
