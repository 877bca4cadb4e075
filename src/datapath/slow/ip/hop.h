/* A visit to the node costs one hop. */
#pragma once

#include "datapath/slow/packet.h"

/* Takes it, or sends Time Exceeded and returns false. */
bool packet_take_hop(struct packet *pkt);
