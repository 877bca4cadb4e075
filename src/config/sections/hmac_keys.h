#pragma once

#include "config/section.h"

extern const struct section hmac_keys_section;
