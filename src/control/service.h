/* A running node together with its control socket, its metrics server and its telemetry. */
#pragma once

#include "client.h"
#include "socket_file.h"

struct service {
	struct node node;
	struct clients clients;
	const char *socket_wanted;
	struct socket_file socket;
	struct evconnlistener *listener;
	struct evhttp *metrics;
};

/* Starts forwarding. `socket` may be NULL. Returns NULL with `error` set. */
struct service *service_start(const char *path, const char *socket, bool verbose, char **error);
void service_free(struct service *service);

void service_adopt(struct service *service, int fd);
void service_tick(void *service, uint64_t now);
