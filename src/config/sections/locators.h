#pragma once

#include "config/section.h"

extern const struct section locators_section;
