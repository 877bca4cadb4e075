/*
 * Reads pcapng (draft-ietf-opsawg-pcapng). libpcap cannot be used for that: it wants one link type
 * and one snap length in a file, and hides each packet's interface and direction.
 */
#pragma once

#include <stdio.h>

#include "reader.h"

#define PCAPNG_FIRST_BYTE 0x0a

struct pcapng_reader;

/* `file` stays the caller's. */
struct pcapng_reader *pcapng_reader_new(FILE *file);
void pcapng_reader_free(struct pcapng_reader *reader);

/*
 * Reads the next packet as it is stored, with its LINKTYPE_ value. Returns false at the end, where
 * `damage` is set if the file is damaged.
 */
bool pcapng_read(struct pcapng_reader *reader, struct capture_frame *frame, int *link_type,
		 const char **damage);
/* Whether the section so far has an interface of that name, in any letter case. */
bool pcapng_has_interface(const struct pcapng_reader *reader, const char *name);
