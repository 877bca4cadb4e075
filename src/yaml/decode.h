/* Reads a file, and converts it to UTF-8. Each function returns NULL after adding an error. */
#pragma once

#include "base/diagnostics.h"

/* Reads a file or a pipe, up to MAX_FILE_BYTES. */
GBytes *decode_file(const char *path, struct diagnostics *errors);
GBytes *decode_descriptor(int fd, struct diagnostics *errors);

/* Converts UTF-16 and UTF-32, and passes other text through. */
GBytes *decode_to_utf8(GBytes *raw, struct diagnostics *errors);
