#pragma once

#include "config/section.h"

extern const struct section neighbors_section;
