/* Reading pcap and pcapng files a frame at a time, whatever their link type. */
#pragma once

#include "base/address.h"

struct capture;

struct capture_frame {
	const uint8_t *bytes; /* an Ethernet frame; valid until the next read */
	uint32_t len;
	uint64_t time; /* nanoseconds */
	bool is_snapped;
};

/* Frames with no Ethernet header get one, addressed to `mac`. "-" is standard input. */
struct capture *capture_open(const char *path, const struct mac_addr *mac, char **error);
void capture_close(struct capture *capture);

/* False at the end, where `error` is set if the file is damaged. */
bool capture_read(struct capture *capture, struct capture_frame *frame, char **error);

/* Whether its times may be finer than microseconds. */
bool capture_is_precise(const struct capture *capture);
/* How much has been read, from 0 to 1. */
double capture_progress(const struct capture *capture);
