/* Naming the fields in which two frames differ. */
#pragma once

#include "capture.h"

/* Such as "hop limit 63, expected 62", to be freed; NULL if the frames are equal. */
char *compare_frames(const struct capture_frame *got, const struct capture_frame *expected);
