/* A received frame: its port, its addresses and its way in. */
#pragma once

#include "datapath/slow/packet.h"

/* With `is_counted`, its VLAN has counted it already. */
void packet_receive(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf, bool is_counted,
		    struct trace *trace);
/* From its IP header on. It need not have come in by a port. */
fib_entry packet_receive_ip(struct packet *pkt);
