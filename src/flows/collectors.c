#include "collectors.h"

#include <errno.h>
#include <netinet/in.h>
#include <unistd.h>

#include "base/event_log.h"
#include "runtime/clock.h"

#define SEND_BUFFER (4 << 20)
/*
 * Hosts limit their ICMP errors, so a few datagrams without one do not show that a collector is
 * back.
 */
#define QUIET_NS (10 * NS_PER_SECOND)

union socket_address {
	struct sockaddr any;
	struct sockaddr_in ip4;
	struct sockaddr_in6 ip6;
};

void collector_init(struct collector *collector, const struct collector_spec *spec,
		    struct collector_counts *counts)
{
	*collector = (struct collector){*spec, counts, -1, .local.family = spec->address.family};
}

void collector_clear(struct collector *collector)
{
	if (collector->socket >= 0)
		close(collector->socket);
	collector->socket = -1;
}

void collector_connect(struct collector *collector)
{
	bool is_ip4 = collector->spec.address.family == IP4;
	union socket_address address = {
		.ip6 = {is_ip4 ? AF_INET : AF_INET6, htobe16(collector->spec.port)}};
	void *bytes = is_ip4 ? (void *)&address.ip4.sin_addr : &address.ip6.sin6_addr;

	if (collector->socket >= 0)
		return;
	memcpy(bytes, collector->spec.address.bytes, is_ip4 ? 4 : 16);
	collector->socket =
		socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (collector->socket < 0)
		return;
	setsockopt(collector->socket, SOL_SOCKET, SO_SNDBUF, &(int){SEND_BUFFER}, sizeof(int));
	/* Without this, Linux does not tell of a datagram that a queue of its own has dropped. */
	setsockopt(collector->socket, is_ip4 ? SOL_IP : SOL_IPV6,
		   is_ip4 ? IP_RECVERR : IPV6_RECVERR, &(int){1}, sizeof(int));
	if (connect(collector->socket, &address.any, sizeof(address)) == 0 &&
	    getsockname(collector->socket, &address.any, &(socklen_t){sizeof(address)}) == 0) {
		collector->local = ip_from(collector->spec.address.family, bytes);
		return;
	}

	int cause = errno;

	collector_clear(collector);
	errno = cause;
}

static void set_down(struct collector *collector, bool is_down, const char *cause)
{
	if (is_down == collector->counts->is_down)
		return;

	g_autofree char *name = g_strdup_printf(
		"%s port %u", ip_text(&collector->spec.address).text, collector->spec.port);

	collector->counts->is_down = is_down;
	event_log_add(EVENT_OF_COLLECTOR, name, is_down ? "down" : "up", "%s", cause);
}

bool collector_send(struct collector *collector, const void *datagram, size_t size,
		    unsigned records)
{
	struct collector_counts *counts = collector->counts;

	counts->records += records;
	collector_connect(collector);
	if (collector->socket >= 0 && send(collector->socket, datagram, size, 0) >= 0) {
		collector->last_records = records;
		if (clock_now() > collector->failed_at + QUIET_NS)
			set_down(collector, false, "no datagram has been refused for 10 s");
		return true;
	}

	int cause = errno;
	unsigned earlier =
		cause == ECONNREFUSED || cause == EHOSTUNREACH ? collector->last_records : 0;

	counts->lost += records + earlier;
	collector->last_records = 0;
	collector->failed_at = clock_now();
	set_down(collector, true, g_strerror(cause));
	/* The socket's source address may have gone, and a new socket picks another. */
	if (cause == ENETUNREACH || cause == EINVAL || cause == EADDRNOTAVAIL)
		collector_clear(collector);
	while (collector->socket >= 0 && recv(collector->socket, NULL, 0, MSG_ERRQUEUE) >= 0)
		;
	return false;
}

void collector_lose(struct collector *collector, unsigned records, const char *cause)
{
	collector->counts->records += records;
	collector->counts->lost += records;
	collector->failed_at = clock_now();
	set_down(collector, true, cause);
}
