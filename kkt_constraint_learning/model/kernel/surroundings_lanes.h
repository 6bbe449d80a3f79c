/* For the inner loops. Each is written once, over lanes, and built twice: for any processor, and for AVX2. Neither
 * build fuses or reorders arithmetic, so both give the same bits. */
#ifndef KKT_SURROUNDINGS_LANES_H
#define KKT_SURROUNDINGS_LANES_H

#include "surroundings_parts.h"

/* Unrolled before it is vectorised, a short loop would stay scalar. */
#if defined(__clang__)
#define EACH(lane, count) for (int lane = 0; lane < (count); lane++)
#else
#define EACH(lane, count) _Pragma("GCC unroll 1") for (int lane = 0; lane < (count); lane++)
#endif

typedef float Row __attribute__((vector_size(16), aligned(4), may_alias));

ALWAYS_INLINE Frame in_cells(const Frame *frame, const float low[3], float scale) {
  Frame out;
  for (int a = 0; a < 3; a++) *(Row *)out.m[a] = (*(const Row *)frame->m[a] - (Row){0, 0, 0, low[a]}) * scale;
  return out;
}

/* The cell of each lane, in a grid pooled `shift` times. A point off the grid gets the nearest. */
ALWAYS_INLINE void locate(const Frame *f, const Packet *p, float offset, const float top[3], int shift,
                          const int shape[3], int32_t *restrict cells) {
  const int ny = shape[1], nz = shape[2];
  EACH(l, WIDTH) {
    float x = (f->m[0][0] * p->x[l] + f->m[0][1] * p->y[l]) + (f->m[0][2] * p->z[l] + f->m[0][3]);
    float y = (f->m[1][0] * p->x[l] + f->m[1][1] * p->y[l]) + (f->m[1][2] * p->z[l] + f->m[1][3]);
    float z = (f->m[2][0] * p->x[l] + f->m[2][1] * p->y[l]) + (f->m[2][2] * p->z[l] + f->m[2][3]);
    if (offset) x += offset, y += offset, z += offset;
    int32_t i = (int32_t)least(most(x, 0), top[0]), j = (int32_t)least(most(y, 0), top[1]);
    cells[l] = ((i >> shift) * ny + (j >> shift)) * nz + ((int32_t)least(most(z, 0), top[2]) >> shift);
  }
}

#endif
