/* Self-collision, between the covers of two parts. */
#include "surroundings_parts.h"

#define FINEST 5e-4 /* metres: parts that cannot be told apart at this step count as touching */
#define MAX_DEPTH 20

typedef struct {
  const Part *a, *b;
  Frame b_in_a;
  float margin;
} Meeting;

/* `centre` is sphere j of b, in a's frame. Returns a leaf of a that meets a leaf of b, or -1. */
static int meet(const Meeting *m, int i, int j, const float centre[3]) {
  const float *one = m->a->spheres[i], *other = m->b->spheres[j], reach = one[3] + other[3] + m->margin;
  const float x = one[0] - centre[0], y = one[1] - centre[1], z = one[2] - centre[2];
  if (x * x + y * y + z * z > reach * reach) return -1;
  const int a_splits = m->a->skips[i] > i + 1, b_splits = m->b->skips[j] > j + 1;
  int found = a_splits || b_splits ? -1 : i;
  if (a_splits && (!b_splits || one[3] > other[3]))
    for (int child = i + 1; found < 0 && child < m->a->skips[i]; child = m->a->skips[child])
      found = meet(m, child, j, centre);
  else
    for (int child = j + 1; found < 0 && child < m->b->skips[j]; child = m->b->skips[child]) {
      float moved[3];
      carry(&m->b_in_a, m->b->spheres[child], moved), found = meet(m, i, child, moved);
    }
  return found;
}

int surroundings_parts_touch(const Surroundings *s, const Frames *frames, const int parts[2], float margin,
                             float where[3]) {
  Meeting m = {.a = s->parts + parts[0], .b = s->parts + parts[1], .margin = margin + 2 * s->rounding};
  const Frame *a = frames->of + m.a->frame, *b = frames->of + m.b->frame;
  float one[3], other[3];
  carry(a, m.a->centre, one), carry(b, m.b->centre, other);
  if (gap_between(one, other) > m.a->radius + m.b->radius + m.margin) return 0;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 4; j++)
      for (int k = 0; k < 3; k++) m.b_in_a.m[i][j] += a->m[k][i] * (b->m[k][j] - (j == 3 ? a->m[k][3] : 0));
  carry(&m.b_in_a, m.b->spheres[0], other);
  int found = meet(&m, 0, 0, other);
  if (found >= 0) carry(a, m.a->spheres[found], where);
  return found >= 0;
}

int surroundings_self_collides(const Surroundings *s, const double *state, double margin, int links[2]) {
  Frames frames;
  float where[3];
  if (links) links[0] = links[1] = -1;
  if (!s->place(s, state, &frames)) return 1;
  for (const Pair *pair = s->pairs; pair < s->pairs + s->pair_count; pair++)
    if (surroundings_parts_touch(s, &frames, pair->parts, most(margin, 0), where)) {
      for (int i = 0; links && i < 2; i++) {
        const Part *part = s->parts + pair->parts[i];
        links[i] = surroundings_link_near(part, frames.of + part->frame, where);
      }
      return 1;
    }
  return 0;
}

/* `length` bounds how far the pair's parts move against each other over the whole motion. */
static double first_touch(const Surroundings *s, const Pair *pair, const double *start, const double *end,
                          double length, double from, double half) {
  double state[MAX_JOINTS];
  Frames frames;
  float where[3];
  for (int i = 0; i < s->state_count; i++) state[i] = start[i] + (from + half) * (end[i] - start[i]);
  if (!s->place(s, state, &frames)) return from;
  if (!surroundings_parts_touch(s, &frames, pair->parts, length * half, where)) return -1;
  if (length * half < FINEST || half < 1.0 / (1 << MAX_DEPTH)) return from;
  double found = first_touch(s, pair, start, end, length, from, half / 2);
  return found >= 0 ? found : first_touch(s, pair, start, end, length, from + half, half / 2);
}

double surroundings_first_self_collision(const Surroundings *s, const double *start, const double *end) {
  Frames frames;
  double first = -1;
  if (!s->place(s, start, &frames) || !s->place(s, end, &frames)) return 0;
  for (const Pair *pair = s->pairs; pair < s->pairs + s->pair_count && first != 0; pair++) {
    double length = 0;
    for (int i = 0; i < s->state_count; i++) length += pair->levers[i] * fabs(end[i] - start[i]);
    double found = first_touch(s, pair, start, end, length, 0, first < 0 ? 0.5 : first / 2);
    if (found >= 0) first = found;
  }
  return first;
}
