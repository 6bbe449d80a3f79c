/* Two doubles at a time, which every 64-bit processor has: SSE2 on x86, and NEON on ARM. */
#define WIDTH 2
#include "lanes.h"

const LaneCode PORTABLE_LANES = {"portable", run_lanes, judge_lanes, finite_lanes};
