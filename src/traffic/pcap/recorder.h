/* Writes Ethernet frames to pcap and pcapng files. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

struct recorder;

struct recorder *recorder_open(const char *path, bool nanoseconds, char **error);
/* Returns false once the file has failed. */
bool recorder_write(struct recorder *recorder, uint64_t time, const void *frame, uint32_t len);
/* Sets `error`, unless it is set already, if anything was not written. */
void recorder_close(struct recorder *recorder, char **error);

/* A packet for the pcapng writer, which libpcap lacks. The caller checks the file for errors. */
struct pcapng_packet {
	uint32_t interface; /* in the order they were written */
	uint64_t time;
	bool outbound;
	const void *bytes;
	uint32_t size;
	uint32_t wire_len;
	const char *comment; /* may be NULL */
};

void pcapng_write_header(FILE *file);
void pcapng_write_interface(FILE *file, const char *name);
void pcapng_write_packet(FILE *file, const struct pcapng_packet *packet);
