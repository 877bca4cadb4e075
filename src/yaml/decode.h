/* Reading a file and finding its encoding. */
#pragma once

#include "base/diagnostics.h"

/* Reads a file, or a pipe, up to the size limit. NULL after a fault. */
GBytes *decode_file(const char *path, struct diagnostics *errors);
GBytes *decode_descriptor(int fd, struct diagnostics *errors);

/* Converts UTF-16 and UTF-32 to UTF-8. NULL after a fault. */
GBytes *decode_to_utf8(GBytes *raw, struct diagnostics *errors);
