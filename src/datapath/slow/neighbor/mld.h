/* MLD (RFC 3810), so that a snooping switch passes solicitations on to this node. */
#pragma once

#include "datapath/slow/packet.h"

/* Joins the solicited-node groups of ANNOUNCED_AT_ONCE addresses, from the index `first` on. */
void mld_report(struct datapath *dp, const struct fib_interface *interface, unsigned first);
/* Answers the query at offset `at`. Returns false if it is not a valid query. */
bool mld_answer(const struct packet *query, unsigned at);
