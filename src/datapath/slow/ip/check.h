/* The soundness of an IP header. */
#pragma once

#include "datapath/slow/packet.h"

/* Also cuts off what follows the packet. */
enum drop_reason packet_check_ip(struct packet *pkt);
