/* Which link and place decide a verdict, and the smooth cost that tells a planner which way is better. */
#include <string.h>

#include "surroundings_parts.h"

#define FLOOR_CLEARANCE 0.03f /* metres above the floor at which its penalty begins */
#define FLOOR_PENALTY 0.02f   /* at the floor itself: about the hazard that is worth a detour */

int surroundings_link_near(const Part *part, const Frame *frame, const float x[3]) {
  float nearest = INFINITY, point[3];
  int link = part->link;
  for (int i = 0; i < part->point_count; i++) {
    carry(frame, part->points[i], point);
    if (gap_between(point, x) < nearest) nearest = gap_between(point, x), link = part->point_links[i];
  }
  return link;
}

static void name(const Part *part, const Frames *frames, const float x[3], int *link, double place[3]) {
  *link = surroundings_link_near(part, frames->of + part->frame, x);
  for (int a = 0; a < 3; a++) place[a] = x[a];
}

static void lowest_corner(const Part *part, const Frame *frame, float lowest[3]) {
  float x[3];
  carry(frame, part->corners[0], lowest);
  for (int i = 1; i < part->corner_count; i++) {
    carry(frame, part->corners[i], x);
    if (x[2] < lowest[2]) memcpy(lowest, x, sizeof x);
  }
}

static void find_largest_hazard(const Surroundings *s, const Frames *frames, SurroundingsReason *reason) {
  const Level *level = s->levels;
  int largest = 0;
  for (const Part *part = s->parts + s->part_count - 1; part >= s->parts + s->first_moving; part--)
    for (int i = 0; i < WIDTH * part->tiers[2].count; i++) {
      const Packet *p = part->tiers[2].packets + i / WIDTH;
      float x[3];
      size_t cell = 0;
      carry(frames->of + part->frame, (float[3]){p->x[i % WIDTH], p->y[i % WIDTH], p->z[i % WIDTH]}, x);
      for (int a = 0; a < 3; a++)
        cell = cell * level->shape[a] + (int)least(most((x[a] - s->hazard_low[a]) / s->hazard_pitch, 0), level->shape[a] - 1);
      if (level->codes[cell] > largest)
        largest = level->codes[cell], name(part, frames, x, &reason->risk_link, reason->risk_place);
    }
}

/* Of the parts that are not proved swept, the point that is farthest from the swept volume, as far as the grid tells. */
static void find_unswept(const Surroundings *s, const double *state, const Frames *frames, SurroundingsReason *reason) {
  float farthest = -INFINITY, x[3];
  for (const Part *part = s->parts + s->part_count - 1; part >= s->parts + s->first_moving; part--) {
    const Frame *frame = frames->of + part->frame;
    if (surroundings_anchored(s, part, state, s->tolerance)) continue;
    if (s->covered(s, part, frame, s->tolerance, x) && !surroundings_sticks_out(s, part, frame)) continue;
    for (int i = 0; i < part->point_count; i++) {
      carry(frame, part->points[i], x);
      float distance = least(surroundings_distance(s, x), 1);
      if (distance > farthest) farthest = distance, name(part, frames, x, &reason->link, reason->place);
    }
  }
}

void surroundings_explain(const Surroundings *s, const double *state, SurroundingsReason *reason) {
  Frames frames;
  *reason = (SurroundingsReason){.verdict = surroundings_verdict(s, state), .cause = CAUSE_NOT_FINITE, .link = -1,
                                 .risk = surroundings_risk(s, state), .risk_link = -1};
  if (!s->place(s, state, &frames)) return;
  find_largest_hazard(s, &frames, reason);
  const int sunk = surroundings_below_floor(s, &frames, NULL);
  if (sunk >= 0) {
    float x[3];
    lowest_corner(s->parts + sunk, frames.of + s->parts[sunk].frame, x);
    reason->cause = CAUSE_BELOW_FLOOR, name(s->parts + sunk, &frames, x, &reason->link, reason->place);
  } else if (reason->verdict == ANSWER_UNSAFE) {
    reason->cause = CAUSE_INSIDE, reason->link = reason->risk_link;
    memcpy(reason->place, reason->risk_place, sizeof reason->place);
  } else if (reason->verdict == ANSWER_UNSURE) {
    reason->cause = CAUSE_NOT_SWEPT, find_unswept(s, state, &frames, reason);
  } else reason->cause = CAUSE_SWEPT;
}

/* Trilinear in the hazard grid, widened by one voxel. */
static float smooth_hazard(const Surroundings *s, const float x[3], float slope[3]) {
  const Level *level = s->levels + 1;
  const int stride[3] = {level->shape[1] * level->shape[2], level->shape[2], 1};
  const float scale = 1 / s->hazard_pitch;
  const uint8_t *codes = level->codes;
  float t[3], v[8];
  int step[3];
  for (int a = 0; a < 3; a++) {
    float at = (x[a] - s->hazard_low[a]) * scale - 0.5f;
    int index = (int)least(most(at, 0), level->shape[a] - 1);
    step[a] = at >= 0 && index < level->shape[a] - 1 ? stride[a] : 0, t[a] = at - index, codes += index * stride[a];
  }
  for (int c = 0; c < 8; c++) v[c] = s->costs[codes[(c >> 2) * step[0] + (c >> 1 & 1) * step[1] + (c & 1) * step[2]]];
  float dz[4], dy[2], z[2];
  for (int c = 0; c < 4; c++) dz[c] = v[2 * c + 1] - v[2 * c], v[c] = v[2 * c] + t[2] * dz[c];
  for (int c = 0; c < 2; c++) {
    dy[c] = v[2 * c + 1] - v[2 * c], v[c] = v[2 * c] + t[1] * dy[c];
    z[c] = dz[2 * c] + t[1] * (dz[2 * c + 1] - dz[2 * c]);
  }
  slope[0] = (v[1] - v[0]) * scale, slope[1] = (dy[0] + t[0] * (dy[1] - dy[0])) * scale;
  slope[2] = (z[0] + t[0] * (z[1] - z[0])) * scale;
  return v[0] + t[0] * (v[1] - v[0]);
}

/* A wrench is a force, then its moment about the root's origin. */
static void push(float wrench[6], const float x[3], const float force[3], float weight) {
  for (int a = 0, b = 1, c = 2; a < 3; b = c, c = a++)
    wrench[a] += weight * force[a], wrench[3 + a] += weight * (x[b] * force[c] - x[c] * force[b]);
}

double surroundings_cost(const Surroundings *s, const double *state, double *gradient) {
  Frames frames;
  double total = 0;
  if (gradient) memset(gradient, 0, s->state_count * sizeof(double));
  if (!s->place(s, state, &frames)) return 1e3;
  for (const Part *part = s->parts + s->first_moving; part < s->parts + s->part_count; part++) {
    const Frame *frame = frames.of + part->frame;
    float wrench[6] = {0}, squares = 0, x[3], slope[3];
    for (int i = 0; i < part->cost_count; i++) {
      carry(frame, part->points[i], x);
      float value = smooth_hazard(s, x, slope);
      squares += value * value, push(wrench, x, slope, value);
    }
    /* The root of the sum of squares stands in for the largest. */
    total += sqrtf(squares);
    for (int i = 0; i < 6 && squares > 0; i++) wrench[i] /= sqrtf(squares);
    float sunk = part->floor < -1e5f ? 0 : 1 - (s->lowest(part, frame) - part->floor) / FLOOR_CLEARANCE;
    if (sunk > 0) total += FLOOR_PENALTY * sunk * sunk;
    if (!gradient) continue;
    if (sunk > 0)
      lowest_corner(part, frame, x), push(wrench, x, (float[3]){0, 0, 1}, -2 * FLOOR_PENALTY * sunk / FLOOR_CLEARANCE);
    for (int at = part->frame; at > 0; at = s->joints[at - 1].parent) {
      const Joint *joint = s->joints + at - 1;
      const float(*m)[4] = frames.of[at].m;
      for (int a = 0, b = 1, c = 2; a < 3; b = c, c = a++)
        gradient[joint->state] += joint->gain * m[a][2] *
                                  (joint->slides ? wrench[a] : wrench[3 + a] - m[b][3] * wrench[c] + m[c][3] * wrench[b]);
    }
  }
  return total;
}
