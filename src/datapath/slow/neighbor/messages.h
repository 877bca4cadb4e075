/* The messages of Neighbor Discovery (RFC 4861 4) and ARP (RFC 826). */
#pragma once

#include "datapath/common/headers.h"

#define ND_HOP_LIMIT 255
#define ND_ROUTER 0x80000000U
#define ND_SOLICITED 0x40000000U
#define ND_OVERRIDE 0x20000000U
#define ND_SOURCE_MAC 1
#define ND_TARGET_MAC 2
#define ARP_REQUEST 1
#define ARP_REPLY 2

struct WIRE nd_message {
	struct icmp_header icmp;
	uint8_t target[16];
};

struct WIRE nd_option {
	uint8_t type;
	uint8_t length; /* in units of 8 bytes */
	struct mac_addr mac;
};

struct WIRE arp_message {
	uint8_t format[6];
	uint16_t operation;
	struct mac_addr sender_mac;
	uint8_t sender[4];
	struct mac_addr target_mac;
	uint8_t target[4];
};

/* Ethernet and IPv4, with their address lengths. */
static const uint8_t arp_format[6] = {0, 1, 0x08, 0x00, 6, 4};
static const struct ip_addr all_nodes = {{0xff, 0x02, [15] = 1}, IP6};
static const struct mac_addr broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
