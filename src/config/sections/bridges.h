#pragma once

#include "config/section.h"

extern const struct section bridges_section;
