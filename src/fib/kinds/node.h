#pragma once

#include "part.h"

extern const struct part_ops node_part;
