/* All the sections but `routes`, in the order in which they are read and written. */
#pragma once

#include "section.h"

#define SECTION_COUNT 11

extern const struct section *const sections[SECTION_COUNT];
