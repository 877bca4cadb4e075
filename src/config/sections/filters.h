#pragma once

#include "config/section.h"

extern const struct section filters_section;
