/* Prometheus' text format over HTTP. */
#pragma once

#include <event2/http.h>

#include "node.h"

/* Leaves `server` NULL if the node has no metrics. */
bool metrics_start(struct node *node, struct evhttp **server, char **error);
