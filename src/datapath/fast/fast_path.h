/*
 * The fast path forwards the ordinary packets of a burst, a stage at a time. burst.h explains how.
 * It is compiled once for each instruction set, and datapath.c picks one build at start-up.
 */
#pragma once

#include "datapath/common/instance.h"

fast_path_fn fast_path_portable, fast_path_avx2, fast_path_avx512, fast_path_neon;
