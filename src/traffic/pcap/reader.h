/* Reads pcap and pcapng files a frame at a time, whatever their link type or compression. */
#pragma once

#include "base/address.h"

struct capture;

/* A frame's direction, as the capturing machine saw it. The values are those of pcapng. */
enum direction {
	DIRECTION_UNKNOWN,
	DIRECTION_IN,
	DIRECTION_OUT
};

#define NO_INTERFACE (-1)

struct capture_frame {
	const uint8_t *bytes; /* an Ethernet frame; valid until the next read */
	uint32_t len;
	uint64_t time; /* nanoseconds */
	bool is_snapped;
	enum direction direction;
	int64_t interface;          /* pcapng's number, or Linux's index; or NO_INTERFACE */
	const char *interface_name; /* NULL if it has none; valid until the next read */
	const char *unusable; /* what it is, if it was never a frame on a link; `len` is then 0 */
	uint64_t number;      /* in the file, from 1 */
};

/*
 * Opens a file, or standard input for "-". Frames with no Ethernet header get one, addressed to
 * `mac`.
 */
struct capture *capture_open(const char *path, const struct mac_addr *mac, char **error);
void capture_close(struct capture *capture);

/* Reads the next frame. Returns false at the end, and sets `error` if the file is damaged. */
bool capture_read(struct capture *capture, struct capture_frame *frame, char **error);

/* Whether the file has described an interface of that name so far. */
bool capture_has_interface(const struct capture *capture, const char *name);
/* Whether its times may be finer than microseconds. */
bool capture_is_precise(const struct capture *capture);
/* How much has been read, from 0 to 1. */
double capture_progress(const struct capture *capture);
