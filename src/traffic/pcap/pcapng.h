/* The numbers of the pcapng format, for its reader and its writer. */
#pragma once

#define PCAPNG_BYTE_ORDER 0x1a2b3c4d

enum pcapng_block {
	PCAPNG_INTERFACE = 1,
	PCAPNG_OLD_PACKET = 2,
	PCAPNG_SIMPLE_PACKET = 3,
	PCAPNG_PACKET = 6,
	PCAPNG_SECTION = 0x0a0d0d0a,
};

enum pcapng_option {
	PCAPNG_END = 0,
	PCAPNG_COMMENT = 1,
	PCAPNG_FLAGS = 2, /* of a packet */
	PCAPNG_NAME = 2,  /* of an interface, like the rest */
	PCAPNG_RESOLUTION = 9,
	PCAPNG_OFFSET = 14,
};
