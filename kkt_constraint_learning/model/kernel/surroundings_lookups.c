/* Kinematics, and look-ups in the swept grid. */
#include <stdlib.h>
#include <string.h>

#include "surroundings_lanes.h"

#define SMALLEST_CUBE 0.06f /* pitches from its centre to a face; a smaller one is not split */
#define MAX_SPLITS 8

typedef int64_t TwoBalls __attribute__((aligned(4), may_alias));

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
    float sine =
        x * ((1 - y * (1 / 6.f)) + z * ((1 / 120.f - y * (1 / 5040.f)) + z * (1 / 362880.f - y * (1 / 39916800.f))));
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
      *(Row *)frames->of[j + 1].m[a] =
          (up[0] * local[0] + up[1] * local[1]) + (up[2] * local[2] + up * (Row){0, 0, 0, 1});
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
  /* Joined in a register: a wide load of narrow stores would stall. */
  const int32_t *near = s->swept.balls + first, *far = near + (size_t)shape[1] * shape[2];
  const int64_t __attribute__((vector_size(32))) pairs = {*(const TwoBalls *)near, *(const TwoBalls *)(near + shape[2]),
                                                          *(const TwoBalls *)far, *(const TwoBalls *)(far + shape[2])};
  memcpy(balls, &pairs, sizeof balls);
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

ALWAYS_INLINE int covered(const Surroundings *s, const Part *part, const Frame *frame, float allowed,
                          float witness[3]) {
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

/* Whether some probe is in a cell that no take came near. It saves walking the cover of most parts that fail. */
ALWAYS_INLINE int sticks_out(const Surroundings *s, const Part *part, const Frame *frame) {
  const Frame f = in_cells(frame, s->swept.low, 1 / s->swept.pitch);
  const int *shape = s->swept.shape;
  const float top[3] = {shape[0] - 1, shape[1] - 1, shape[2] - 1};
  for (const Packet *p = part->probes; p < part->probes + PROBE_PACKETS; p++) {
    int32_t cells[WIDTH];
    unsigned far = 0;
    locate(&f, p, 0.5f, top, 0, shape, cells);
    for (int l = 0; l < WIDTH; l++) far |= (unsigned)(s->swept.balls[cells[l]] >> 24 == NOT_SWEPT) << l;
    for (; far; far &= far - 1) {
      const int l = __builtin_ctz(far);
      float at[3];
      carry(&f, (float[3]){p->x[l], p->y[l], p->z[l]}, at);
      if (best_of_eight(s, at) * s->swept.pitch > s->tolerance) return 1;
    }
  }
  return 0;
}

#define BUILD(target, build)                                                                                         \
  target static int place_##build(const Surroundings *s, const double *q, Frames *f) { return place(s, q, f); }      \
  target static float lowest_##build(const Part *part, const Frame *f) { return lowest(part, f); }                   \
  target static int out_##build(const Surroundings *s, const Part *p, const Frame *f) { return sticks_out(s, p, f); } \
  target static int covered_##build(const Surroundings *s, const Part *part, const Frame *f, float a, float w[3]) { \
    return covered(s, part, f, a, w);                                                                                \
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
  s->sticks_out = wide ? out_avx2 : out_portable;
  s->covered = wide ? covered_avx2 : covered_portable,
  s->hazard = wide ? surroundings_hazard_avx2 : surroundings_hazard;
}
