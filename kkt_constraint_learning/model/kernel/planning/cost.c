#include "cost.h"

#include <stdlib.h>
#include <string.h>

#include "../surroundings_parts.h"

#define FLOOR_CLEARANCE 0.03f /* metres above the floor at which its penalty begins */
#define POINTS 8              /* that are read at once */

typedef float Floats __attribute__((vector_size(4 * POINTS), aligned(4)));
typedef int32_t Wholes __attribute__((vector_size(4 * POINTS), aligned(4)));
typedef uint32_t Pairs __attribute__((vector_size(4 * POINTS), aligned(4)));
typedef struct { Floats x[3]; } Points;

struct Cost {
  const Surroundings *surroundings;
  const Field *field;
  int first[MAX_JOINTS + 2]; /* each part's first entry of `points` */
  Points points[];
};

/* A part's points are in the order in which they were added to its surface, each with its distance to the earlier. */
static int entries_of(const Part *part, float spacing) {
  int count = 1;
  while (count < part->point_count && part->points[count][3] >= spacing) count++;
  return (count + POINTS - 1) / POINTS;
}

Cost *cost_new(const Surroundings *s, const Field *field) {
  int count = 0;
  for (int p = s->first_moving; p < s->part_count; p++) count += entries_of(s->parts + p, field->spacing);
  Cost *cost = calloc(1, sizeof(Cost) + count * sizeof(Points));
  if (!cost) return NULL;
  cost->surroundings = s, cost->field = field;
  for (int p = s->first_moving; p < s->part_count; p++) {
    const Part *part = s->parts + p;
    int entries = entries_of(part, field->spacing);
    cost->first[p + 1] = cost->first[p] + entries;
    for (int i = 0; i < POINTS * entries; i++)
      for (int a = 0; a < 3; a++)
        cost->points[cost->first[p] + i / POINTS].x[a][i % POINTS] = part->points[i % part->point_count][a];
  }
  return cost;
}

#define CHOOSE(mask, yes, no) ((Floats)(((mask) & (Wholes)(yes)) | (~(mask) & (Wholes)(no))))

/* Sums over a part's points the square of the field, trilinear; then half of that sum's gradient, as a force and its
   moment about the root's origin. */
ALWAYS_INLINE void read_field(const Cost *cost, int part, const Frame *frame, float sums[7]) {
  const Field *field = cost->field;
  const int ny = field->shape[1], nz = field->shape[2], offsets[4] = {0, nz, ny * nz, ny * nz + nz};
  const float scale = 1 / field->pitch;
  const Floats zero = {0};
  Floats lanes[7] = {0};
  for (const Points *p = cost->points + cost->first[part]; p < cost->points + cost->first[part + 1]; p++) {
    Floats x[3], t[3], along[4], rise[4];
    Wholes cell = {0};
    for (int a = 0; a < 3; a++) {
      x[a] = frame->m[a][0] * p->x[0] + frame->m[a][1] * p->x[1] + frame->m[a][2] * p->x[2] + frame->m[a][3];
      Floats at = (x[a] - field->low[a]) * scale - 0.5f, top = zero + (field->shape[a] - 1) * 0.99999f;
      at = CHOOSE(at > zero, at, zero), at = CHOOSE(at < top, at, top);
      Wholes index = __builtin_convertvector(at, Wholes);
      cell = cell * field->shape[a] + index, t[a] = at - __builtin_convertvector(index, Floats);
    }
    for (int edge = 0; edge < 4; edge++) {
      uint32_t read[POINTS];
      for (int l = 0; l < POINTS; l++) memcpy(read + l, field->values + offsets[edge] + cell[l], sizeof *read);
      Pairs pair = {read[0], read[1], read[2], read[3], read[4], read[5], read[6], read[7]};
      rise[edge] = (Floats)(pair & 0xffff0000) - (Floats)(pair << 16);
      along[edge] = (Floats)(pair << 16) + t[2] * rise[edge];
    }
    Floats near = along[0] + t[1] * (along[1] - along[0]), far = along[2] + t[1] * (along[3] - along[2]);
    Floats near_rise = rise[0] + t[1] * (rise[1] - rise[0]), far_rise = rise[2] + t[1] * (rise[3] - rise[2]);
    Floats value = near + t[0] * (far - near), weight = value * scale;
    Floats force[3] = {weight * (far - near),
                       weight * (along[1] - along[0] + t[0] * (along[3] - along[2] - along[1] + along[0])),
                       weight * (near_rise + t[0] * (far_rise - near_rise))};
    lanes[0] += value * value;
    for (int a = 0, b = 1, c = 2; a < 3; b = c, c = a++)
      lanes[1 + a] += force[a], lanes[4 + a] += x[b] * force[c] - x[c] * force[b];
  }
  for (int i = 0; i < 7; i++) {
    const Floats v = lanes[i];
    sums[i] = ((v[0] + v[4]) + (v[1] + v[5])) + ((v[2] + v[6]) + (v[3] + v[7]));
  }
}

static void read_portably(const Cost *cost, int part, const Frame *frame, float sums[7]) {
  read_field(cost, part, frame, sums);
}
AVX2 static void read_with_avx2(const Cost *cost, int part, const Frame *frame, float sums[7]) {
  read_field(cost, part, frame, sums);
}

static float near_floor(const Cost *cost, const Part *part, const Frame *frame, float wrench[6]) {
  float x[3], lowest[3];
  carry(frame, part->centre, lowest);
  if (lowest[2] - part->radius > part->floor + FLOOR_CLEARANCE) return 0;
  const float sunk = 1 - (cost->surroundings->lowest(part, frame) - part->floor) / FLOOR_CLEARANCE;
  if (sunk <= 0) return 0;
  for (int i = 0; i < part->corner_count; i++) {
    carry(frame, part->corners[i], x);
    if (x[2] < lowest[2]) memcpy(lowest, x, sizeof x);
  }
  const float force = -2 * cost->field->floor_cost * sunk / FLOOR_CLEARANCE;
  wrench[2] += force, wrench[3] += lowest[1] * force, wrench[4] -= lowest[0] * force;
  return cost->field->floor_cost * sunk * sunk;
}

double cost_at(const Cost *cost, const double *state, double *gradient) {
  const Surroundings *s = cost->surroundings;
  Frames frames;
  double total = 0;
  memset(gradient, 0, s->state_count * sizeof(double));
  if (!s->place(s, state, &frames)) return 1e3;
  for (int p = s->first_moving; p < s->part_count; p++) {
    const Part *part = s->parts + p;
    float sums[7], *wrench = sums + 1;
    (s->has_avx2 ? read_with_avx2 : read_portably)(cost, p, frames.of + part->frame, sums);
    /* The root of the sum of squares stands in for the largest. */
    const float size = sqrtf(sums[0]), shrink = size > 0 ? 1 / size : 0;
    for (int i = 0; i < 6; i++) wrench[i] *= shrink;
    total += size + near_floor(cost, part, frames.of + part->frame, wrench);
    for (int at = part->frame; at > 0; at = s->joints[at - 1].parent) {
      const Joint *joint = s->joints + at - 1;
      const float(*m)[4] = frames.of[at].m;
      float effort = 0;
      for (int a = 0, b = 1, c = 2; a < 3; b = c, c = a++)
        effort += m[a][2] * (joint->slides ? wrench[a] : wrench[3 + a] - m[b][3] * wrench[c] + m[c][3] * wrench[b]);
      gradient[joint->state] += joint->gain * effort;
    }
  }
  return total;
}
