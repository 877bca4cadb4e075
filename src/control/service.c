#include "service.h"

#include <event2/http.h>
#include <event2/listener.h>
#include <signal.h>

#include "metrics.h"
#include "model/kinds/settings.h"
#include "requests/requests.h"
#include "telemetry.h"

#define MAX_CLIENTS 64

/* Closes the oldest client that has sent no request, or else the oldest of all. */
static void make_room(struct clients *clients)
{
	GList *at = clients->all.head;

	while (at && ((struct client *)at->data)->has_asked)
		at = at->next;
	client_free(at ? at->data : g_queue_peek_head(&clients->all));
}

void service_adopt(struct service *service, int fd)
{
	if (service->clients.all.length == MAX_CLIENTS)
		make_room(&service->clients);
	client_adopt(&service->clients, fd);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *from,
		      int from_size, void *service)
{
	(void)listener;
	(void)from;
	(void)from_size;
	service_adopt(service, fd);
}

/*
 * Opens the socket before the devices, so that a second instance stops before it touches those of
 * the first.
 */
static bool open_socket(void *context, const struct model *model, char **error)
{
	struct service *service = context;
	const struct dataplane_spec *settings = store_only(model, KIND_DATAPLANE);
	sigset_t signals;

	/* From here on a signal waits, so that the devices are always closed. */
	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	pthread_sigmask(SIG_BLOCK, &signals, NULL);

	int fd = socket_file_claim(&service->socket,
				   service->socket_wanted ?: spec_text(&settings->socket), error);

	if (fd >= 0)
		service->listener =
			evconnlistener_new(service->node.loop.base, on_accept, service,
					   LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);
	return fd >= 0;
}

void service_tick(void *service, uint64_t now)
{
	for (GList *at = ((struct service *)service)->clients.all.head; at; at = at->next) {
		struct client *client = at->data;

		if (client->task && client->task->tick)
			client->task->tick(client, now);
	}
}

static void on_ping_answer(void *service, const struct datapath_event *event)
{
	ping_answered(&((struct service *)service)->clients, event);
}

static void after_job(void *service)
{
	clients_continue(&((struct service *)service)->clients);
}

struct service *service_start(const char *path, const char *socket, bool verbose, char **error)
{
	struct service *service = g_new0(struct service, 1);

	service->socket_wanted = socket;
	service->node.hooks =
		(struct node_hooks){open_socket, service_tick, on_ping_answer, after_job, service};
	service->clients = (struct clients){&service->node, dispatch_request};
	if (!node_start(&service->node, path, verbose, error) ||
	    !metrics_start(&service->node, &service->metrics, error)) {
		service_free(service);
		return NULL;
	}
	node_store_taps(&service->node);
	telemetry_serve(&service->node);
	return service;
}

void service_free(struct service *service)
{
	telemetry_serve(NULL);
	while (service->clients.all.length)
		client_free(g_queue_peek_head(&service->clients.all));
	if (service->listener) {
		evconnlistener_free(service->listener);
		socket_file_release(&service->socket);
	}
	g_clear_pointer(&service->metrics, evhttp_free);
	node_clear(&service->node);
	g_free(service);
}
