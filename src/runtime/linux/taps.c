#include "taps.h"

#include "fd_store.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

int tap_attach(char name[IF_NAMESIZE], short flags, enum tap_lifetime lifetime)
{
	int descriptor = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
	struct ifreq request = {.ifr_flags = (short)(IFF_TAP | IFF_NO_PI | flags)};

	memcpy(request.ifr_name, name, IF_NAMESIZE);
	if (descriptor < 0 ||
	    (ioctl(descriptor, TUNSETIFF, &request) == 0 &&
	     (lifetime == TAP_TEMPORARY || ioctl(descriptor, TUNSETPERSIST, 1) == 0))) {
		memcpy(name, request.ifr_name, IF_NAMESIZE);
		return descriptor;
	}

	int cause = errno;

	close(descriptor);
	errno = cause;
	return -1;
}

int tap_open(struct taps *taps, unsigned device, const char *name)
{
	char whole_name[IF_NAMESIZE] = "";

	g_strlcpy(whole_name, name, sizeof(whole_name));

	int inherited = fd_store_claim(name);
	int fd =
		inherited >= 0 ? inherited : tap_attach(whole_name, IFF_NO_CARRIER, TAP_PERSISTENT);

	if (fd < 0)
		return errno;
	if (device < taps->count) {
		dup3(fd, taps->descriptors[device], O_CLOEXEC);
		close(fd);
		fd_store_put(taps->descriptors, taps->count);
	} else {
		taps->descriptors[taps->count++] = fd;
	}
	taps->indexes[device] = if_nametoindex(name);
	if (inherited >= 0)
		taps->is_inherited[device] = taps->has_carrier[device] = true;
	else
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
	taps->is_inherited[device] = false;
	taps->has_carrier[device] = on;
	ioctl(taps->descriptors[device], TUNSETCARRIER, &(int){on});
}
