#include "socket_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define DEFAULT_SOCKET "/run/srv6fwd/control.sock"
#define BACKLOG 128

static bool address_of(const char *path, struct sockaddr_un *address)
{
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	errno = ENAMETOOLONG;
	return g_strlcpy(address->sun_path, path, sizeof(address->sun_path)) <
	       sizeof(address->sun_path);
}

static int close_keeping_errno(int fd)
{
	int error = errno;

	close(fd);
	errno = error;
	return -1;
}

static int connect_with(const char *path, int flags)
{
	struct sockaddr_un address;
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);

	if (address_of(path, &address) &&
	    connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0)
		return fd;
	return close_keeping_errno(fd);
}

int socket_file_connect(const char *path)
{
	return connect_with(path, 0);
}

static const char *remove_stale(const char *path)
{
	struct stat status;

	if (lstat(path, &status) != 0)
		return NULL;
	if (!S_ISSOCK(status.st_mode))
		return "a file that is not a socket is there";

	int fd = connect_with(path, SOCK_NONBLOCK);

	if (fd >= 0)
		close(fd);
	if (fd >= 0 || errno == EAGAIN)
		return "it is in use by a running process";
	return errno == ECONNREFUSED && unlink(path) == 0 ? NULL : g_strerror(errno);
}

static int listen_at(const char *path)
{
	struct sockaddr_un address;
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	mode_t mask = umask(0177);
	bool bound = address_of(path, &address) &&
		     bind(fd, (struct sockaddr *)&address, sizeof(address)) == 0;

	umask(mask);
	return bound && listen(fd, BACKLOG) == 0 ? fd : close_keeping_errno(fd);
}

/* The lock keeps two instances that start together from both finding the socket stale. */
static int claim(struct socket_file *file, const char *path, const char **problem)
{
	g_autofree char *directory = g_path_get_dirname(path);
	g_autofree char *lock_path = g_strconcat(path, ".lock", NULL);
	int fd = -1;

	g_mkdir_with_parents(directory, 0755);
	file->lock = open(lock_path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
	if (file->lock < 0) {
		*problem = g_strerror(errno);
		return -1;
	}
	if (flock(file->lock, LOCK_EX | LOCK_NB) != 0) {
		*problem = "it is in use by a running forwarder";
	} else {
		*problem = remove_stale(path);
		if (!*problem && (fd = listen_at(path)) < 0)
			*problem = g_strerror(errno);
		if (fd < 0)
			unlink(lock_path);
	}
	if (fd < 0)
		close(file->lock);
	else
		file->path = g_strdup(path);
	return fd;
}

static char *own_path(const char *suffix)
{
	const char *directory = g_getenv("XDG_RUNTIME_DIR");

	if (!directory || access(directory, W_OK) != 0)
		directory = g_get_tmp_dir();
	return g_strdup_printf("%s/srv6fwd-%u%s.sock", directory, getuid(), suffix);
}

char *socket_file_default(void)
{
	g_autofree char *own = own_path("");
	struct stat status;

	if (access(DEFAULT_SOCKET, W_OK) != 0 && lstat(own, &status) == 0 &&
	    status.st_uid == getuid())
		return g_steal_pointer(&own);
	return g_strdup(DEFAULT_SOCKET);
}

int socket_file_claim(struct socket_file *file, const char *path, char **error)
{
	const char *wanted = path ? path : DEFAULT_SOCKET, *problem, *ignored;
	g_autofree char *pid = g_strdup_printf("-%d", getpid());
	int fd = claim(file, wanted, &problem);

	for (unsigned i = 0; fd < 0 && !path && i < 2; i++) {
		g_autofree char *other = own_path(i ? pid : "");

		fd = claim(file, other, &ignored);
		if (fd >= 0)
			fprintf(stderr, "srv6fwd: the control socket is %s (%s: %s)\n", other,
				wanted, problem);
	}
	if (fd < 0)
		*error = g_strdup_printf("control socket %s: %s; set another in dataplane.socket",
					 wanted, problem);
	return fd;
}

void socket_file_release(struct socket_file *file)
{
	g_autofree char *lock_path = g_strconcat(file->path, ".lock", NULL);

	unlink(file->path);
	unlink(lock_path);
	close(file->lock);
	g_free(file->path);
}
