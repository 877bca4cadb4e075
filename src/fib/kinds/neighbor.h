#pragma once

#include "part.h"

extern const struct part_ops neighbor_part;
