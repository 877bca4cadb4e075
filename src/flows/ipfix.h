/* Sends flows to one collector as IPFIX over UDP (RFC 7011). libfixbuf makes the messages. */
#pragma once

#include "cache.h"
#include "collectors.h"

struct ipfix;

/* The collector must outlast it. ipfix_free() sends what is left. */
struct ipfix *ipfix_new(struct collector *collector);
void ipfix_free(struct ipfix *ipfix);

void ipfix_add(struct ipfix *ipfix, const struct flow *flow, enum flow_end reason);
/* Sends the message that is being filled, unless it has no flow. */
void ipfix_flush(struct ipfix *ipfix);
