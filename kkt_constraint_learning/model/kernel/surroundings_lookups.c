/* The inner loops: kinematics, and look-ups in the two grids.
 *
 * Each is written once, as loops over lanes, and built twice: for any processor, and for AVX2. Neither build fuses or
 * reorders arithmetic, so both give the same bits.
 */
#include <stdlib.h>
#include <string.h>

#include "surroundings_parts.h"

/* Unrolled before it is vectorised, a short loop would stay scalar. */
#if defined(__clang__)
#define EACH(lane, count) for (int lane = 0; lane < (count); lane++)
#else
#define EACH(lane, count) _Pragma("GCC unroll 1") for (int lane = 0; lane < (count); lane++)
#endif

#define SMALLEST_CUBE 0.06f /* pitches from its centre to a face; a smaller one is not split */
#define MAX_SPLITS 8

typedef float Row __attribute__((vector_size(16), aligned(4), may_alias));

ALWAYS_INLINE int place(const Surroundings *s, const double *state, Frames *frames) {
  float angle[MAX_JOINTS], sines[MAX_JOINTS], cosines[MAX_JOINTS];
  int valid = 1;
  for (int i = 0; i < s->state_count; i++) valid &= fabs(state[i]) < 1e15;
  for (int j = 0; j < s->joint_count; j += WIDTH) memset(angle + j, 0, WIDTH * sizeof(float));
  for (int j = 0; j < s->joint_count; j++) {
    const Joint *joint = s->joints + j;
    double value = joint->gain * state[joint->state] + joint->offset;
    valid &= value >= joint->low && value <= joint->high;
    double turns = (value * 0.15915494309189535 + 0x1.8p52) - 0x1.8p52; /* rounded to a whole number */
    angle[j] = (float)(joint->slides ? value : value - turns * 6.283185307179586);
  }
  if (!valid) return 0;
  for (int j = 0; j < s->joint_count; j += WIDTH) EACH(l, WIDTH) { /* Taylor's series of the half angle */
    float x = 0.5f * angle[j + l], y = x * x, z = y * y;
    float sine = x * ((1 - y * (1 / 6.f)) + z * ((1 / 120.f - y * (1 / 5040.f)) + z * (1 / 362880.f - y * (1 / 39916800.f))));
    float cosine = (1 - y * 0.5f) + z * ((1 / 24.f - y * (1 / 720.f)) +
                                         z * ((1 / 40320.f - y * (1 / 3628800.f)) + z * (1 / 479001600.f)));
    sines[j + l] = 2 * sine * cosine, cosines[j + l] = cosine * cosine - sine * sine;
  }
  frames->of[0] = (Frame){{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}};
  for (int j = 0; j < s->joint_count; j++) {
    const Joint *joint = s->joints + j;
    float sine = joint->slides ? angle[j] : sines[j], cosine = joint->slides ? 0 : cosines[j];
    Row local[3];
    for (int a = 0; a < 3; a++)
      local[a] = *(const Row *)joint->fixed.m[a] + cosine * *(const Row *)joint->by_cos.m[a] +
                 sine * *(const Row *)joint->by_sin.m[a];
    for (int a = 0; a < 3; a++) {
      const Row up = *(const Row *)frames->of[joint->parent].m[a];
      *(Row *)frames->of[j + 1].m[a] = (up[0] * local[0] + up[1] * local[1]) + (up[2] * local[2] + up * (Row){0, 0, 0, 1});
    }
  }
  return 1;
}

ALWAYS_INLINE float lowest(const Part *part, const Frame *frame) {
  const float *up = frame->m[2];
  float lanes[WIDTH], height = INFINITY;
  EACH(l, WIDTH) lanes[l] = INFINITY;
  for (const Packet *p = part->hull; p < part->hull + part->hull_count; p++)
    EACH(l, WIDTH) lanes[l] = least(lanes[l], up[0] * p->x[l] + up[1] * p->y[l] + up[2] * p->z[l]);
  for (int l = 0; l < WIDTH; l++) height = least(height, lanes[l]);
  return height + up[3] - part->margin;
}

/* The swept grid, in pitches. Each node has a ball in the swept volume: an offset to its centre, and the node's signed
 * distance to it. The best of the eight round a point bounds that point's distance to within about a millimetre. */
ALWAYS_INLINE float best_of_eight(const Surroundings *s, const float at[3]) {
  static const float corners[3][8] = {{0, 0, 0, 0, 1, 1, 1, 1}, {0, 0, 1, 1, 0, 0, 1, 1}, {0, 1, 0, 1, 0, 1, 0, 1}};
  const int *shape = s->swept.shape;
  const float unit = s->swept.quantum / s->swept.pitch;
  float from[3], lanes[8];
  int32_t balls[8];
  size_t first = 0;
  for (int a = 0; a < 3; a++) {
    int index = (int)least(most(at[a], 0), shape[a] - 2);
    first = first * shape[a] + index, from[a] = at[a] - index;
  }
  for (int l = 0; l < 8; l += 2)
    memcpy(balls + l, s->swept.balls + first + ((size_t)(l / 4) * shape[1] + l / 2 % 2) * shape[2], 2 * sizeof *balls);
  EACH(l, 8) {
    const int code = balls[l] >> 24;
    float x = ((balls[l] & 255) - 128) * unit, y = ((balls[l] >> 8 & 255) - 128) * unit;
    float z = ((balls[l] >> 16 & 255) - 128) * unit;
    const float radius = sqrtf(x * x + y * y + z * z) - (code + (code == NOT_SWEPT) * 1000000) * unit;
    x += corners[0][l] - from[0], y += corners[1][l] - from[1], z += corners[2][l] - from[2];
    lanes[l] = sqrtf(x * x + y * y + z * z) - radius;
  }
  for (int l = 0; l < 4; l++) lanes[l] = least(lanes[l], lanes[l + 4]);
  return least(least(lanes[0], lanes[1]), least(lanes[2], lanes[3]));
}

float surroundings_distance(const Surroundings *s, const float x[3]) {
  float at[3];
  for (int a = 0; a < 3; a++) at[a] = (x[a] - s->swept.low[a]) / s->swept.pitch;
  return best_of_eight(s, at) * s->swept.pitch;
}

ALWAYS_INLINE Frame in_cells(const Frame *frame, const float low[3], float scale) {
  Frame out;
  for (int a = 0; a < 3; a++) *(Row *)out.m[a] = (*(const Row *)frame->m[a] - (Row){0, 0, 0, low[a]}) * scale;
  return out;
}

/* A ball cut by a plane, in pitches. It holds the points x with normal . (x - centre) <= offset. */
typedef struct { float centre[3], radius, normal[3], offset; } Piece;

enum { FAILS, HOLDS, OPEN };

/* Judges the points of the piece that are within `radius` of its centre + `shift`. */
ALWAYS_INLINE int judge(const Surroundings *s, const Piece *p, const float shift[3], float radius, float allowed) {
  const float height = p->offset - (p->normal[0] * shift[0] + p->normal[1] * shift[1] + p->normal[2] * shift[2]);
  float at[3], bound = 0;
  if (height < -radius) return HOLDS;
  /* From a point `push` behind the centre, none of them is farther than sqrt(radius² + 2 push height + push²). */
  const float pushes[2] = {most(2 * radius - height, 0), most(-height, 0)};
  for (int i = height >= radius; i < 2; i++) {
    for (int a = 0; a < 3; a++) at[a] = p->centre[a] + shift[a] - pushes[i] * p->normal[a];
    float enclosing = sqrtf(most(radius * radius + pushes[i] * (2 * height + pushes[i]), 0)) + 2e-3f * radius;
    if ((bound = best_of_eight(s, at)) + enclosing <= allowed) return HOLDS;
  }
  return bound > allowed ? FAILS : OPEN;
}

/* A leaf's sphere sticks out of the part; and a node's value is its depth in one pose only, so a large ball that lies
 * across several poses fails as a whole. A leaf that fails is therefore tried in ever smaller cubes. */
ALWAYS_INLINE int piece_is_within(const Surroundings *s, const Piece *p, float allowed) {
  struct { float at[3], half; } cubes[8 * MAX_SPLITS], cube = {{0, 0, 0}, p->radius};
  const float smallest = most(SMALLEST_CUBE, p->radius / (1 << (MAX_SPLITS - 1))), square = p->radius * p->radius;
  int outcome = judge(s, p, cube.at, p->radius, allowed), count = 0;
  for (;;) {
    if (outcome == FAILS || (outcome == OPEN && cube.half <= smallest)) return 0;
    for (int corner = 0; outcome == OPEN && corner < 8; corner++, count++) {
      cubes[count].half = cube.half / 2;
      for (int a = 0; a < 3; a++) cubes[count].at[a] = cube.at[a] + (corner >> a & 1 ? cube.half : -cube.half) / 2;
    }
    if (!count) return 1;
    cube = cubes[--count];
    float near = 0, lowest = 0, shift[3], radius = 1.7321f * cube.half;
    for (int a = 0; a < 3; a++) {
      float gap = most(fabsf(cube.at[a]) - cube.half, 0);
      near += gap * gap, lowest += p->normal[a] * cube.at[a] - fabsf(p->normal[a]) * cube.half;
    }
    /* Where the cube's sphere and the ball overlap in a lens, the sphere on the lens's rim is smaller. */
    const float distance = gap_between(cube.at, (float[3]){0, 0, 0});
    const float rim = (distance * distance + square - radius * radius) / (2 * distance);
    const int is_lens = 0 < rim && rim < distance;
    if (is_lens) radius = sqrtf(most(square - rim * rim, 0)) + 1e-3f * p->radius;
    for (int a = 0; a < 3; a++) shift[a] = cube.at[a] * (is_lens ? rim / distance : 1);
    outcome = near > square || lowest > p->offset ? HOLDS : judge(s, p, shift, radius, allowed);
  }
}

ALWAYS_INLINE int covered(const Surroundings *s, const Part *part, const Frame *frame, float allowed, float witness[3]) {
  const float scale = 1 / s->swept.pitch, limit = (allowed - s->rounding) * scale;
  const Frame f = in_cells(frame, s->swept.low, scale);
  for (int node = 0; node < part->sphere_count;) {
    const float *sphere = part->spheres[node];
    Piece piece;
    carry(&f, sphere, piece.centre), piece.radius = sphere[3] * scale;
    if (best_of_eight(s, piece.centre) + piece.radius <= limit) node = part->skips[node];
    else if (part->skips[node] > node + 1) node++;
    else {
      const int8_t *plane = part->planes[node++];
      const float length = sqrtf(plane[0] * plane[0] + plane[1] * plane[1] + plane[2] * plane[2]);
      for (int a = 0; a < 3; a++)
        piece.normal[a] = (frame->m[a][0] * plane[0] + frame->m[a][1] * plane[1] + frame->m[a][2] * plane[2]) / length;
      piece.offset = piece.radius * plane[3] / 127 + (2 * part->margin + s->rounding) * scale;
      if (!(length > 0) || !piece_is_within(s, &piece, limit)) return carry(frame, sphere, witness), 0;
    }
  }
  return 1;
}

/* The hazard grid. A point off the grid reads the nearest voxel. */
ALWAYS_INLINE void read_codes(const Level *level, const float top[3], const Frame *f, const Packet *p, int codes[WIDTH]) {
  int32_t cells[WIDTH];
  const int shift = level->shift, ny = level->shape[1], nz = level->shape[2];
  EACH(l, WIDTH) {
    float x = f->m[0][0] * p->x[l] + f->m[0][1] * p->y[l] + f->m[0][2] * p->z[l] + f->m[0][3];
    float y = f->m[1][0] * p->x[l] + f->m[1][1] * p->y[l] + f->m[1][2] * p->z[l] + f->m[1][3];
    float z = f->m[2][0] * p->x[l] + f->m[2][1] * p->y[l] + f->m[2][2] * p->z[l] + f->m[2][3];
    int32_t i = (int32_t)least(most(x, 0), top[0]), j = (int32_t)least(most(y, 0), top[1]);
    cells[l] = ((i >> shift) * ny + (j >> shift)) * nz + ((int32_t)least(most(z, 0), top[2]) >> shift);
  }
  for (int l = 0; l < WIDTH; l++) codes[l] = level->codes[cells[l]];
}

ALWAYS_INLINE int largest(const int codes[WIDTH], int code) {
  for (int l = 0; l < WIDTH; l++) code = codes[l] > code ? codes[l] : code;
  return code;
}

ALWAYS_INLINE const Level *level_for(const Surroundings *s, float voxels) {
  return s->levels + (4 * voxels < LEVEL_STEPS ? s->level_for[(int)(4 * voxels)] : LEVEL_COUNT - 1);
}

/* The largest code at a packet of surface points, each anywhere within `margin` voxels of its place. */
ALWAYS_INLINE int at_points(const Surroundings *s, const float top[3], const Frame *f, const Packet *p, float margin) {
  int codes[WIDTH], code = 0;
  if (margin == 0 || margin >= 0.49f) {
    read_codes(margin == 0 ? s->levels : level_for(s, margin), top, f, p, codes);
    return largest(codes, 0);
  }
  for (int corner = 0; corner < 8; corner++) {
    Frame moved = *f;
    for (int a = 0; a < 3; a++) moved.m[a][3] += corner >> a & 1 ? margin : -margin;
    read_codes(s->levels, top, &moved, p, codes), code = largest(codes, code);
  }
  return code;
}

/* Branch and bound for a part's largest code. It is at least `found`, and at most the result. Branches with a hazard
 * of at most `enough` are not opened, and the search ends at one over `too_much`. */
ALWAYS_INLINE int search(const Surroundings *s, const Part *part, const Frame *frame, float margin, int64_t enough,
                         int64_t too_much, int *found) {
  const float scale = 1 / s->hazard_pitch, loose = margin + s->rounding;
  const int *shape = s->levels[0].shape;
  const float top[3] = {shape[0] - 1, shape[1] - 1, shape[2] - 1};
  const Frame f = in_cells(frame, s->hazard_low, scale);
  const Tier *roots = part->tiers, *branches = roots + 1, *leaves = roots + 2;
  int best = *found, skipped = 0, above[WIDTH], codes[WIDTH];
  for (int root = 0; root < roots->count; root++) {
    read_codes(level_for(s, (roots->radii[root] + loose) * scale), top, &f, roots->packets + root, above);
    for (int branch = WIDTH * root; branch < WIDTH * root + WIDTH && branch < branches->count; branch++) {
      int bound = above[branch % WIDTH];
      if (bound <= best || s->hazards[bound] <= enough) {
        skipped = bound > skipped ? bound : skipped;
        continue;
      }
      read_codes(level_for(s, (branches->radii[branch] + loose) * scale), top, &f, branches->packets + branch, codes);
      int open[WIDTH], count = 0;
      for (int l = 0; l < WIDTH; l++) {
        int opens = (codes[l] > best) & (s->hazards[codes[l]] > enough) & (WIDTH * branch + l < leaves->count);
        int shut = opens || WIDTH * branch + l >= leaves->count ? 0 : codes[l];
        open[count] = WIDTH * branch + l, count += opens, skipped = shut > skipped ? shut : skipped;
      }
      for (int i = 0; i < count; i++) {
        int code = at_points(s, top, &f, leaves->packets + open[i], margin * scale);
        best = code > best ? code : best;
      }
      if (s->hazards[best] > too_much) return *found = best, INSIDE_CODE;
    }
  }
  *found = best;
  return best > skipped ? best : skipped;
}

ALWAYS_INLINE int64_t hazard(const Surroundings *s, const Frames *frames, const float *margins, int64_t budget) {
  int found[MAX_JOINTS + 1] = {0}, bound[MAX_JOINTS + 1];
  int64_t at_least = 0, at_most = 0;
  /* The first round gives each part a share of what is left of the budget. The second makes them exact. */
  for (int round = 0; round < 2; round++)
    for (int p = s->part_count - 1; p >= s->first_moving; p--) {
      if (round && (at_most <= budget || bound[p] == found[p])) continue;
      if (round) at_least -= s->hazards[found[p]], at_most -= s->hazards[bound[p]];
      int64_t share = round || budget < 0 ? -1 : (int64_t)((double)(budget - at_most) / (p - s->first_moving + 1));
      bound[p] = search(s, s->parts + p, frames->of + s->parts[p].frame, margins ? margins[p] : 0, share,
                        budget < 0 ? INSIDE_HAZARD : budget - at_least, found + p);
      at_least += s->hazards[found[p]], at_most += s->hazards[bound[p]];
      if (budget >= 0 && at_least > budget) return INSIDE_HAZARD;
    }
  return at_most;
}

#define BUILD(target, build)                                                                                         \
  target static int place_##build(const Surroundings *s, const double *q, Frames *f) { return place(s, q, f); }      \
  target static float lowest_##build(const Part *part, const Frame *f) { return lowest(part, f); }                   \
  target static int covered_##build(const Surroundings *s, const Part *part, const Frame *f, float a, float w[3]) { \
    return covered(s, part, f, a, w);                                                                                \
  }                                                                                                                  \
  target static int64_t hazard_##build(const Surroundings *s, const Frames *f, const float *m, int64_t budget) {    \
    return m ? hazard(s, f, m, budget) : hazard(s, f, NULL, budget);                                                 \
  }
BUILD(, portable)
BUILD(AVX2, avx2)

void surroundings_choose_build(Surroundings *s) {
  int wide = 0;
#if defined(__x86_64__)
  wide = __builtin_cpu_supports("avx2") && !getenv("KKT_PORTABLE");
#endif
  s->has_avx2 = wide;
  s->place = wide ? place_avx2 : place_portable, s->lowest = wide ? lowest_avx2 : lowest_portable;
  s->covered = wide ? covered_avx2 : covered_portable, s->hazard = wide ? hazard_avx2 : hazard_portable;
}
