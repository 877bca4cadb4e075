/*
 * The control socket's file. Only its owner may connect, and it is never taken from a live
 * instance.
 */
#pragma once

#include "base/basics.h"

struct socket_file {
	char *path;
	int lock;
};

/* Returns a listening socket, or -1. With no path it tries the default one, and then a fallback. */
int socket_file_claim(struct socket_file *file, const char *path, char **error);
void socket_file_release(struct socket_file *file);

/* Where a client looks when it is given no path. To be freed. */
char *socket_file_default(void);
int socket_file_connect(const char *path);
