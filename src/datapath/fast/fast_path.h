/* The ordinary packets of a burst, a stage at a time. There is a copy for each kind of vector code.
 */
#pragma once

#include "datapath/common/instance.h"

fast_path_fn fast_path_portable, fast_path_avx2, fast_path_avx512, fast_path_neon;
