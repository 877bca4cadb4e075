#include "fd_store.h"

#include <fcntl.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <linux/if_tun.h>

#include "base/bounds.h"

#define REMOVE_TAPS "FDSTOREREMOVE=1\nFDNAME=tap"

static int taken[MAX_DEVICES];
static unsigned taken_count;

void fd_store_take(void)
{
	g_auto(GStrv) names = NULL;
	int count = sd_listen_fds_with_names(/*unset_environment=*/true, &names);

	for (int i = 0; i < count && taken_count < MAX_DEVICES; i++)
		if (strcmp(names[i], "tap") == 0)
			taken[taken_count++] = SD_LISTEN_FDS_START + i;
	if (taken_count)
		sd_notify(0, REMOVE_TAPS);
}

int fd_store_claim(const char *name)
{
	FOR_EACH(descriptor, taken, taken_count) {
		struct ifreq request = {0};
		int found = *descriptor;

		if (ioctl(found, TUNGETIFF, &request) != 0 || strcmp(request.ifr_name, name) != 0)
			continue;
		*descriptor = taken[--taken_count];
		fcntl(found, F_SETFL, O_NONBLOCK);
		return found;
	}
	return -1;
}

void fd_store_close_unclaimed(void)
{
	while (taken_count)
		close(taken[--taken_count]);
}

void fd_store_put(const int *descriptors, unsigned count)
{
	sd_notify(0, REMOVE_TAPS);
	sd_pid_notify_with_fds(0, 0, "FDSTORE=1\nFDNAME=tap", descriptors, count);
}
