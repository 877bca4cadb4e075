#include "sysctl.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* Writes one sysctl. It is no failure if the kernel lacks that address family. */
static bool set(const char *family, const char *name, const char *key, const char *value)
{
	g_autofree char *path = g_build_filename("/proc/sys/net", family, "conf", name, key, NULL);
	int fd = open(path, O_WRONLY | O_CLOEXEC);

	if (fd < 0)
		return errno == ENOENT;

	bool is_set = write(fd, value, strlen(value)) > 0;

	close(fd);
	return is_set;
}

bool sysctl_prepare_tap(const char *name)
{
	return set("ipv6", name, "accept_dad", "0") &&
	       set("ipv6", name, "keep_addr_on_down", "1") &&
	       set("ipv6", name, "disable_ipv6", "0") &&
	       set("ipv4", name, "promote_secondaries", "1");
}

/*
 * The interface has no address, so the reverse-path filter makes the kernel refuse every IPv4
 * packet.
 */
bool sysctl_silence_interface(const char *name)
{
	return set("ipv6", name, "disable_ipv6", "1") && set("ipv4", name, "arp_ignore", "8") &&
	       set("ipv4", name, "rp_filter", "1");
}
