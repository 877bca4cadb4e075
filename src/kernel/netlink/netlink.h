/* Netlink sockets, on libmnl. Functions that return an int give 0 or an errno. */
#pragma once

#include <libmnl/libmnl.h>

#include "base/basics.h"

#define NETLINK_REQUEST_SIZE 512

struct netlink;

typedef void netlink_listener(void *context, const struct nlmsghdr *message);

struct netlink_request {
	_Alignas(8) char bytes[NETLINK_REQUEST_SIZE];
};

/* Opens a socket, or returns NULL with errno set. */
struct netlink *netlink_open(int bus);
void netlink_close(struct netlink *netlink);

/* Starts a request, and copies in the header that its type has. */
struct nlmsghdr *netlink_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
			       const void *header, size_t size);
/*
 * Sends a request and waits for the whole answer. `listen` may be NULL. EINTR means that a dump was
 * disturbed.
 */
int netlink_ask(struct netlink *netlink, struct nlmsghdr *request, netlink_listener *listen,
		void *context);

/* Asks rtnetlink for all objects of a type. A kernel that lacks the type has none. */
int netlink_dump(struct netlink *netlink, uint16_t type, uint8_t family, size_t header_size,
		 netlink_listener *listen, void *context);

/*
 * Joins multicast groups, on a socket that sends no requests. Groups that this kernel lacks are
 * skipped.
 */
void netlink_subscribe(struct netlink *netlink, const int *groups, size_t count, int buffer_size);
int netlink_descriptor(const struct netlink *netlink);
/* Receives one datagram. Returns EAGAIN if there is none, and ENOBUFS if some were lost. */
int netlink_receive(struct netlink *netlink, netlink_listener *listen, void *context);
