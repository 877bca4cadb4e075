#include "interface.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool ask(const struct interface *interface, unsigned long what, struct ifreq *request)
{
	memcpy(request->ifr_name, interface->name, sizeof(request->ifr_name));
	return ioctl(interface->socket, what, request) == 0;
}

static bool set_membership(const struct interface *interface, unsigned short type, bool wanted)
{
	struct packet_mreq request = {interface->index, type};

	return setsockopt(interface->socket, SOL_PACKET,
			  wanted ? PACKET_ADD_MEMBERSHIP : PACKET_DROP_MEMBERSHIP, &request,
			  sizeof(request)) == 0;
}

static int mtu_of(const struct interface *interface)
{
	struct ifreq request = {0};

	return ask(interface, SIOCGIFMTU, &request) ? request.ifr_mtu : 0;
}

static bool set_mtu(const struct interface *interface, unsigned mtu)
{
	return ask(interface, SIOCSIFMTU, &(struct ifreq){.ifr_mtu = (int)mtu});
}

bool interface_raise_mtu(const struct interface *interface, unsigned mtu)
{
	return mtu_of(interface) >= (int)mtu || set_mtu(interface, mtu);
}

static char *prepare(struct interface *interface, unsigned mtu, enum mtu_rule rule)
{
	struct sockaddr_ll address = {AF_PACKET, .sll_ifindex = interface->index};
	const char *name = interface->name;
	struct ifreq flags = {0};

	if (bind(interface->socket, (struct sockaddr *)&address, sizeof(address)) != 0 ||
	    !ask(interface, SIOCGIFFLAGS, &flags) ||
	    !set_membership(interface, PACKET_MR_ALLMULTI, true))
		return g_strdup_printf("cannot use %s: %s", name, g_strerror(errno));
	if (rule == MTU_EXACTLY ? !set_mtu(interface, mtu) : !interface_raise_mtu(interface, mtu))
		return g_strdup_printf("%s does not take an MTU of %u (%s); lower the port's mtu",
				       name, mtu, g_strerror(errno));
	if (flags.ifr_flags & IFF_UP)
		return NULL;
	flags.ifr_flags |= IFF_UP;
	return ask(interface, SIOCSIFFLAGS, &flags)
		       ? NULL
		       : g_strdup_printf("%s is down; run: ip link set %s up", name, name);
}

char *interface_acquire(struct interface *interface, unsigned mtu, enum mtu_rule rule)
{
	int index = (int)if_nametoindex(interface->name);

	if (!index)
		return g_strdup_printf("there is no interface %s; list them with: ip link",
				       interface->name);
	interface->socket = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	if (interface->socket < 0)
		return g_strdup_printf(
			"no raw access to %s; run as root, or with CAP_NET_RAW and CAP_NET_ADMIN",
			interface->name);
	interface->index = index;

	char *problem = prepare(interface, mtu, rule);

	if (problem)
		interface_release(interface);
	return problem;
}

void interface_release(struct interface *interface)
{
	if (interface->index)
		close(interface->socket);
	interface->index = 0;
	interface->is_promiscuous = false;
}

/*
 * The index alone does not tell, since a new interface may get the old one's. But deletion unbinds
 * the socket.
 */
bool interface_is_gone(const struct interface *interface)
{
	struct sockaddr_ll bound = {0};
	struct ifreq named = {0};

	return getsockname(interface->socket, (struct sockaddr *)&bound,
			   &(socklen_t){sizeof(bound)}) != 0 ||
	       !ask(interface, SIOCGIFINDEX, &named) || bound.sll_ifindex != named.ifr_ifindex;
}

bool interface_has_link(const struct interface *interface)
{
	struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
	struct ifreq request = {.ifr_data = (char *)&link};

	/* IFF_RUNNING may lag the carrier by a second. */
	if (ask(interface, SIOCETHTOOL, &request))
		return link.data;
	return ask(interface, SIOCGIFFLAGS, &request) && request.ifr_flags & IFF_RUNNING;
}

struct mac_addr interface_mac(const struct interface *interface)
{
	struct ifreq request = {0};
	struct mac_addr mac;

	ask(interface, SIOCGIFHWADDR, &request);
	memcpy(&mac, request.ifr_hwaddr.sa_data, sizeof(mac));
	return mac;
}

void interface_set_promiscuous(struct interface *interface, bool wanted)
{
	if (wanted != interface->is_promiscuous &&
	    set_membership(interface, PACKET_MR_PROMISC, wanted))
		interface->is_promiscuous = wanted;
}
