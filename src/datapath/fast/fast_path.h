/* The ordinary packets of a burst, a stage at a time. There is a copy for each kind of vector code.
 */
#pragma once

#include "datapath/common/instance.h"

burst_fn burst_portable, burst_avx2, burst_avx512, burst_neon;
