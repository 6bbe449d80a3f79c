/* Four doubles at a time. The build needs no flag for it: the processor is asked when a checker is opened. */
#include <math.h>

#include "kernel.h"

#ifdef __x86_64__
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2")
#endif
#define WIDTH 4
#include "lanes.h"
#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

const LaneCode *avx2_lanes(void) {
  static const LaneCode code = {"avx2", run_lanes, judge_lanes, finite_lanes};
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") ? &code : NULL;
}
#else
const LaneCode *avx2_lanes(void) { return NULL; }
#endif
