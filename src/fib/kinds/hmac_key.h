#pragma once

#include "part.h"

/* Its entry points to a struct fib_hmac_key. */
extern const struct part_ops hmac_key_part;
