#include "netlink.h"

#include <errno.h>
#include <linux/rtnetlink.h>

struct netlink {
	struct mnl_socket *socket;
	uint32_t sequence;
	_Alignas(8) char buffer[65536];
};

struct netlink *netlink_open(int bus)
{
	struct mnl_socket *socket = mnl_socket_open2(bus, SOCK_CLOEXEC);

	if (!socket)
		return NULL;
	if (mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID) != 0) {
		mnl_socket_close(socket);
		return NULL;
	}

	struct netlink *netlink = g_new0(struct netlink, 1);

	netlink->socket = socket;
	return netlink;
}

void netlink_close(struct netlink *netlink)
{
	if (netlink)
		mnl_socket_close(netlink->socket);
	g_free(netlink);
}

struct nlmsghdr *netlink_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
			       const void *header, size_t size)
{
	struct nlmsghdr *message = mnl_nlmsg_put_header(memset(request, 0, sizeof(*request)));

	message->nlmsg_type = type;
	message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	memcpy(mnl_nlmsg_put_extra_header(message, size), header, size);
	return message;
}

/* mnl_cb_run() is avoided, because it leaves the rest of a disturbed dump unread. */
int netlink_ask(struct netlink *netlink, struct nlmsghdr *request, netlink_listener *listen,
		void *context)
{
	bool is_disturbed = false;

	request->nlmsg_seq = ++netlink->sequence;
	if (mnl_socket_sendto(netlink->socket, request, request->nlmsg_len) < 0)
		return errno;
	for (;;) {
		int left = (int)mnl_socket_recvfrom(netlink->socket, netlink->buffer,
						    sizeof(netlink->buffer));

		if (left < 0 && errno != EINTR)
			return errno;
		for (const struct nlmsghdr *message = (const void *)netlink->buffer;
		     mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
			if (message->nlmsg_seq != netlink->sequence)
				continue;
			is_disturbed |= message->nlmsg_flags & NLM_F_DUMP_INTR;
			if (message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE)
				return -*(const int *)mnl_nlmsg_get_payload(message)
					       ?: is_disturbed * EINTR;
			if (listen)
				listen(context, message);
		}
	}
}

int netlink_dump(struct netlink *netlink, uint16_t type, uint8_t family, size_t header_size,
		 netlink_listener *listen, void *context)
{
	struct netlink_request room;
	const uint8_t header[sizeof(struct ifinfomsg)] = {family};
	int result =
		netlink_ask(netlink, netlink_begin(&room, type, NLM_F_DUMP, header, header_size),
			    listen, context);

	return result == EOPNOTSUPP ? 0 : result;
}

void netlink_subscribe(struct netlink *netlink, const int *groups, size_t count, int buffer_size)
{
	int fd = netlink_descriptor(netlink);

	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &buffer_size, sizeof(buffer_size)) != 0)
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer_size, sizeof(buffer_size));
	FOR_EACH(group, groups, count)
		setsockopt(fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, group, sizeof(*group));
}

int netlink_descriptor(const struct netlink *netlink)
{
	return mnl_socket_get_fd(netlink->socket);
}

int netlink_receive(struct netlink *netlink, netlink_listener *listen, void *context)
{
	int left = (int)recv(netlink_descriptor(netlink), netlink->buffer, sizeof(netlink->buffer),
			     MSG_DONTWAIT | MSG_TRUNC);

	if (left < 0)
		return errno;
	if (left > (int)sizeof(netlink->buffer))
		return ENOBUFS;
	for (const struct nlmsghdr *message = (const void *)netlink->buffer;
	     listen && mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left))
		listen(context, message);
	return 0;
}
