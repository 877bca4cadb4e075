/* Serves the node's metrics to Prometheus over HTTP. */
#pragma once

#include <event2/http.h>

#include "node.h"

/* Starts the server. It leaves `server` NULL if the configuration has no `metrics`. */
bool metrics_start(struct node *node, struct evhttp **server, char **error);
