#include "taps.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

int tap_open(struct taps *taps, unsigned device, const char *name)
{
	int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
	struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_NO_CARRIER};

	g_strlcpy(request.ifr_name, name, sizeof(request.ifr_name));
	if (fd < 0 || ioctl(fd, TUNSETIFF, &request) != 0 || ioctl(fd, TUNSETPERSIST, 1) != 0) {
		int error = errno;

		if (fd >= 0)
			close(fd);
		return error;
	}
	if (device < taps->count) {
		dup3(fd, taps->descriptors[device], O_CLOEXEC);
		close(fd);
	} else {
		taps->descriptors[taps->count++] = fd;
	}
	taps->indexes[device] = if_nametoindex(name);
	tap_set_carrier(taps, device, taps->has_carrier[device]);
	return 0;
}

void taps_close(struct taps *taps)
{
	while (taps->count)
		close(taps->descriptors[--taps->count]);
}

void tap_set_carrier(struct taps *taps, unsigned device, bool on)
{
	taps->has_carrier[device] = on;
	ioctl(taps->descriptors[device], TUNSETCARRIER, &(int){on});
}

/* A kernel without that family has nothing to set. */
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

/* On an interface with no address, the check of the source refuses every packet. */
bool sysctl_silence_interface(const char *name)
{
	return set("ipv6", name, "disable_ipv6", "1") && set("ipv4", name, "arp_ignore", "8") &&
	       set("ipv4", name, "rp_filter", "1");
}
