/* Which link and place decide a verdict. */
#include <string.h>

#include "surroundings_parts.h"

#define FAR 1.0f /* metres; the grid tells no farther points apart */
#define SAMPLED 8 /* one point in so many; a part's first points are its most widely spread */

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
  const Part *worst = NULL;
  int largest = 0;
  float place[3];
  for (const Part *part = s->parts + s->part_count - 1; part >= s->parts + s->first_moving; part--)
    for (int i = 0; i < WIDTH * part->leaf_count; i++) {
      const Packet *p = &part->leaves[i / WIDTH].lanes;
      float x[3];
      size_t cell = 0;
      carry(frames->of + part->frame, (float[3]){p->x[i % WIDTH], p->y[i % WIDTH], p->z[i % WIDTH]}, x);
      for (int a = 0; a < 3; a++)
        cell = cell * level->shape[a] +
               (int)least(most((x[a] - s->hazard_low[a]) / s->hazard_pitch, 0), level->shape[a] - 1);
      if (level->codes[cell] > largest) largest = level->codes[cell], worst = part, memcpy(place, x, sizeof x);
    }
  if (worst) name(worst, frames, place, &reason->risk_link, reason->risk_place);
}

/* How far the grid puts the farthest of the part's first points from the swept volume. */
static float farthest_point(const Surroundings *s, const Part *part, const Frames *frames, int count, float place[3]) {
  float farthest = -INFINITY, x[3];
  for (int i = 0; i < count && farthest < FAR; i++) {
    carry(frames->of + part->frame, part->points[i], x);
    const float distance = least(surroundings_distance(s, x), FAR);
    if (distance > farthest) farthest = distance, memcpy(place, x, sizeof x);
  }
  return farthest;
}

/* Of the parts that are not proved swept, the one that a sample puts farthest out, and its farthest point. */
static void find_unswept(const Surroundings *s, const double *state, const Frames *frames, SurroundingsReason *reason) {
  const Part *worst = NULL;
  float farthest = -INFINITY, x[3];
  for (int thorough = 0; thorough < 2 && !worst; thorough++) /* trying to prove a part is slow, and seldom needed */
    for (const Part *part = s->parts + s->part_count - 1; part >= s->parts + s->first_moving; part--) {
      const Frame *frame = frames->of + part->frame;
      if (surroundings_anchored(s, part, state, s->tolerance)) continue;
      if (thorough ? s->covered(s, part, frame, s->tolerance, x) : !s->sticks_out(s, part, frame)) continue;
      const float distance = farthest_point(s, part, frames, (part->point_count + SAMPLED - 1) / SAMPLED, x);
      if (distance > farthest) farthest = distance, worst = part;
    }
  if (!worst) return;
  farthest_point(s, worst, frames, worst->point_count, x);
  name(worst, frames, x, &reason->link, reason->place);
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
