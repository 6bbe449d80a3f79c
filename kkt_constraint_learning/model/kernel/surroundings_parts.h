/* What the surroundings*.c files share. Others use surroundings.h. */
#ifndef KKT_SURROUNDINGS_PARTS_H
#define KKT_SURROUNDINGS_PARTS_H

#include <math.h>

#include "surroundings.h"

#define MAX_JOINTS 64 /* and states, and moving parts */
#define WIDTH 8       /* points that are looked up at once */
#define PROBE_PACKETS 3
#define LEVEL_COUNT 14
#define LEVEL_STEPS 200 /* quarter voxels of radius for which the level is tabled */
#define NOT_SWEPT 127   /* a node of the swept grid that bounds nothing */
#define INSIDE_CODE 255 /* a voxel of the hazard grid that is evidently inside something */
#define HAZARD_UNIT 0x1p-32 /* hazards are summed as integers, so that the order does not matter */
#define INSIDE_HAZARD ((int64_t)1 << 54)

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#if defined(__x86_64__)
#define AVX2 __attribute__((target("avx2")))
#else
#define AVX2
#endif

enum { ANSWER_UNSURE, ANSWER_SAFE, ANSWER_UNSAFE };

typedef struct { float m[3][4]; } Frame;
/* The root's frame, then each joint's. */
typedef struct { Frame of[MAX_JOINTS + 1]; } Frames;
typedef struct { float x[WIDTH], y[WIDTH], z[WIDTH]; } Packet;

typedef struct {
  int parent, state, slides; /* `parent` indexes Frames */
  double gain, offset, low, high;
  /* Its frame in its parent's is their weighted sum. A slide weights `by_sin` by its value. */
  Frame fixed, by_cos, by_sin;
} Joint;

/* Eight surface points of a part; or the centres of eight clusters, each within `radius` voxels of its lane. */
typedef struct {
  Packet lanes;
  int32_t children, part, level; /* `children` indexes the first of them */
  uint32_t used;                 /* a bit for each lane that has a child */
  float radius, padding[3];
} Cluster;

typedef struct {
  int frame, link, state_count, states[MAX_JOINTS]; /* the states that move it */
  double levers[MAX_JOINTS];                        /* the most that it moves for a unit of each state */
  float centre[3], radius, margin, floor;
  const float (*spheres)[4], (*points)[4], (*balls)[4], (*corners)[3];
  const int32_t *skips;
  const int8_t (*planes)[4]; /* a leaf's piece is behind it: a normal, and 127ths of the radius along that */
  const uint16_t *point_links, *ball_at;
  int sphere_count, point_count, ball_count, corner_count, hull_count;
  const double *lattice;
  Packet *hull;
  Packet probes[PROBE_PACKETS]; /* its most widely spread points */
  const Cluster *leaves;
  int leaf_count;
} Part;

/* The largest hazard code within `radius` fine voxels of any point of each cell; a cell is 2^shift voxels wide. */
typedef struct { uint8_t *codes; int shift, shape[3]; float radius; } Level;

typedef struct { int parts[2]; double levers[MAX_JOINTS]; } Pair;
typedef struct Block Block;

struct Surroundings {
  int state_count, joint_count, part_count, first_moving;
  Joint joints[MAX_JOINTS];
  Part parts[MAX_JOINTS + 1];
  double turns[MAX_JOINTS]; /* radians of all joints together, for a unit of each state */
  int periodic[MAX_JOINTS];
  float rounding; /* metres: more than single precision can misplace a point */

  double tolerance;
  /* A node's ball is packed, from the low byte: its offset's x, y and z plus 128, and the node's code. */
  struct { int32_t *balls; float low[3], pitch, quantum; int shape[3]; } swept;
  /* States that the takes passed through, each with its slack in metres, under a balanced tree of boxes. */
  struct { double *rows, *boxes; int count; } anchors;

  float hazard_low[3], hazard_pitch;
  Level levels[LEVEL_COUNT];
  uint8_t level_for[LEVEL_STEPS];
  int64_t hazards[256];
  int has_inside, root_count;
  Cluster *clusters;
  int32_t cluster_count, probes[MAX_JOINTS], *roots; /* both lists go from the hand to the base */
  int32_t set_bits[256][WIDTH];                      /* where each byte's ones are */

  Pair *pairs;
  int pair_count;

  /* The portable or the AVX2 build of one source, which give the same bits. */
  int has_avx2;
  int (*place)(const Surroundings *, const double *state, Frames *);
  /* The hazard of every pose within `margins` (NULL, or one for each part). With `budget` < 0 it is exact. Otherwise
   * it is a bound that is within the budget if the exact one is. */
  int64_t (*hazard)(const Surroundings *, const Frames *, const float *margins, int64_t budget);
  /* Whether the grid proves that all of the part is within `allowed` of the swept volume; if not, `witness` is set. */
  int (*covered)(const Surroundings *, const Part *, const Frame *, float allowed, float witness[3]);
  int (*sticks_out)(const Surroundings *, const Part *, const Frame *);
  float (*lowest)(const Part *, const Frame *);

  Block *blocks;
};

/* surroundings_load.c. An arm alone can be placed, and tested for self-collision. Memory lives as long as `self`. */
Surroundings *surroundings_arm(const SurroundingsArray *arrays, size_t count, const char **error);
void *surroundings_allocate(Surroundings *self, size_t bytes);
/* surroundings_index.c; each gives 0 when memory runs out. */
int surroundings_index_hazard(Surroundings *self);
int surroundings_index_points(Surroundings *self);
int surroundings_index_anchors(Surroundings *self);
/* surroundings_lookups.c */
void surroundings_choose_build(Surroundings *self);
float surroundings_distance(const Surroundings *self, const float x[3]);
/* surroundings_hazard.c */
int64_t surroundings_hazard(const Surroundings *self, const Frames *frames, const float *margins, int64_t budget);
AVX2 int64_t surroundings_hazard_avx2(const Surroundings *self, const Frames *frames, const float *margins,
                                      int64_t budget);
/* surroundings_state.c */
int surroundings_anchored(const Surroundings *self, const Part *part, const double *state, double allowed);
int surroundings_below_floor(const Surroundings *self, const Frames *frames, const float *margins);
int64_t surroundings_budget(double max_risk);
/* surroundings_self.c */
int surroundings_parts_touch(const Surroundings *self, const Frames *frames, const int parts[2], float margin,
                             float where[3]);
/* surroundings_reasons.c */
int surroundings_link_near(const Part *part, const Frame *frame, const float x[3]);

ALWAYS_INLINE float least(float a, float b) { return a < b ? a : b; }
ALWAYS_INLINE float most(float a, float b) { return a > b ? a : b; }
ALWAYS_INLINE float gap_between(const float a[3], const float b[3]) {
  return sqrtf((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) + (a[2] - b[2]) * (a[2] - b[2]));
}
ALWAYS_INLINE void carry(const Frame *f, const float x[3], float out[3]) {
  for (int a = 0; a < 3; a++) out[a] = f->m[a][0] * x[0] + f->m[a][1] * x[1] + f->m[a][2] * x[2] + f->m[a][3];
}
/* The farthest that a point of the part is, in one frame, from itself in another. */
ALWAYS_INLINE float displacement(const Part *part, const Frame *from, const Frame *to) {
  float start[3], end[3], turn = 0;
  carry(from, part->centre, start), carry(to, part->centre, end);
  for (int a = 0; a < 3; a++)
    for (int b = 0; b < 3; b++) turn += (from->m[a][b] - to->m[a][b]) * (from->m[a][b] - to->m[a][b]);
  return gap_between(start, end) + part->radius * sqrtf(turn / 2);
}
ALWAYS_INLINE int level_for(const Surroundings *self, float voxels) {
  return 4 * voxels < LEVEL_STEPS ? self->level_for[(int)(4 * voxels)] : LEVEL_COUNT - 1;
}
ALWAYS_INLINE void set_lane(Packet *packet, int lane, const float x[3]) {
  packet->x[lane] = x[0], packet->y[lane] = x[1], packet->z[lane] = x[2];
}
ALWAYS_INLINE double risk_of(int64_t hazard) { return -expm1(-HAZARD_UNIT * (double)hazard); }
/* A whole turn of a periodic state changes nothing. */
ALWAYS_INLINE double wrapped_state(const Surroundings *self, int state, double value) {
  return self->periodic[state] && fabs(value) > 3.141592653589793 ? remainder(value, 6.283185307179586) : value;
}

#endif
