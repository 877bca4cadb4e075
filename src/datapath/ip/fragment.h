/* IPv4 fragmentation (RFC 791 3.2). Each fragment is a copy, so that no mbuf is ever shared. */
#pragma once

#include "datapath/packet.h"

fib_entry fragment_ip4(struct packet *pkt, fib_entry entry, unsigned mtu);
