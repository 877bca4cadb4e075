#pragma once

#include "config/section.h"

extern const struct section node_section, dataplane_section, kernel_section;
