#pragma once

#include "config/section.h"

extern const struct section ports_section;
