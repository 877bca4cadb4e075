/*
 * The handlers of the control socket's requests. Each file in this folder has those of one topic.
 * A handler runs on the control thread, and answers its client at once or through a task.
 */
#pragma once

#include "control/client.h"

/* Calls the handler that the request's "command" names. */
void dispatch_request(struct client *client, json_t *request);

void apply_handle(struct client *client, json_t *request);
void confirm_handle(struct client *client, json_t *request);
void monitor_handle(struct client *client, json_t *request);
void ping_handle(struct client *client, json_t *request);
void reload_handle(struct client *client, json_t *request);
void route_handle(struct client *client, json_t *request);
void show_handle(struct client *client, json_t *request);
/* Serves both `trace` and `capture`. */
void capture_handle(struct client *client, json_t *request);

/* Passes an echo reply or an ICMP error to the client whose ping caused it. */
void ping_answered(const struct clients *clients, const struct datapath_event *event);

/* The larger tables of `show`, which show_handle() calls. */
void show_events(struct client *client, json_t *request);
void show_flows(struct client *client, json_t *request);
void show_kernel(struct client *client, json_t *request);
void show_owners(struct client *client, const struct state *state);
void show_policies(struct client *client, json_t *request);
void show_routes(struct client *client, json_t *request);
void show_state(struct client *client, json_t *request);
void show_vrfs(struct client *client, const struct state *state);
void show_workers(struct client *client, const struct state *state);

/* A row for each worker, as a JSON array. */
json_t *workers_rows(const struct node *node);
/* How a port spreads its packets over the workers, in the words of `show ports`. */
const char *spread_name(const struct eth_port *port);
