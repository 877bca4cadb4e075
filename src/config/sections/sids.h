#pragma once

#include "config/section.h"

extern const struct section sids_section;
