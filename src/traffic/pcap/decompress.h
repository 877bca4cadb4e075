/* A file as a stream, decompressed on the way if it is gzip or zstd. */
#pragma once

#include <stdio.h>

struct decompressor;

/* "-" is standard input. Returns NULL with `error` set. Closing `*stream` frees the result too. */
struct decompressor *decompress_open(const char *path, FILE **stream, char **error);
/* Why the stream has ended early, or NULL. */
const char *decompress_failure(const struct decompressor *decompressor);
/* How much of the file has been read, from 0 to 1. */
double decompress_progress(const struct decompressor *decompressor);
