/* Straight motions. A piece of one is judged at its middle, with each part grown by the most that it moves from
 * there, and is halved until that settles it. */
#include "surroundings_parts.h"

#define FINEST 1e-4f      /* metres: a piece in which nothing moves farther is not halved */
#define GRID_JITTER 3e-4f /* metres kept in hand, since a look-up in the swept grid is not quite continuous */
#define MAX_PIECES 400000 /* some tens of metres at the finest; a longer proof is given up */
#define MAX_DEPTH 30
#define RISK_SLACK 1.1 /* a motion's bound may be this many times the largest hazard that was seen on it */

typedef struct {
  const Surroundings *self;
  const double *start, *end;
  double lengths[MAX_JOINTS + 1], turn; /* bounds on each part's path, and on all the turning, over the whole motion */
  int64_t budget, seen, bound;
  int locate, pieces;
} Motion;

typedef struct {
  double state[MAX_JOINTS];
  Frames frames;
  float margins[MAX_JOINTS + 1];
  int is_last; /* it may not be halved */
} Middle;

static int begin(Motion *m, Frames *first, Frames *last) {
  const Surroundings *s = m->self;
  for (int i = 0; i < s->state_count; i++) {
    double step = fabs(m->end[i] - m->start[i]);
    m->turn += s->turns[i] * step;
    for (int p = s->first_moving; p < s->part_count; p++) m->lengths[p] += s->parts[p].levers[i] * step;
  }
  return s->place(s, m->start, first) && s->place(s, m->end, last);
}

static int place_at(const Motion *m, double fraction, double *state, Frames *frames) {
  for (int i = 0; i < m->self->state_count; i++) state[i] = m->start[i] + fraction * (m->end[i] - m->start[i]);
  return m->self->place(m->self, state, frames);
}

/* A point's acceleration is at most 2 * turn * length, so it strays from its chord by a quarter of their product. */
static int measure(Motion *m, double from, double half, const Frames *first, const Frames *last, Middle *middle) {
  const Surroundings *s = m->self;
  float largest = 0;
  if (!place_at(m, from + half, middle->state, &middle->frames)) return 0;
  for (int p = s->first_moving; p < s->part_count; p++) {
    const Part *part = s->parts + p;
    const Frame *here = middle->frames.of + part->frame;
    float chord =
        most(displacement(part, here, first->of + part->frame), displacement(part, here, last->of + part->frame));
    float length = m->lengths[p] * half, margin = least(length, chord + length * m->turn * half / 4);
    largest = most(largest, margin), middle->margins[p] = margin + 2 * s->rounding;
  }
  middle->is_last = largest < FINEST || half < 1.0 / (1 << MAX_DEPTH) || ++m->pieces > MAX_PIECES;
  return 1;
}

/* Clears the bits of the parts that are proved swept all through the piece. Returns 0 if its middle is not safe. */
static int sweep(const Surroundings *s, const Middle *middle, uint64_t *open) {
  float witness[3];
  for (int p = s->part_count - 1; p >= s->first_moving; p--) {
    const Part *part = s->parts + p;
    const Frame *frame = middle->frames.of + part->frame;
    const uint64_t bit = (uint64_t)1 << (p - s->first_moving);
    const double allowed = s->tolerance - middle->margins[p];
    if (!(*open & bit)) continue;
    if (surroundings_anchored(s, part, middle->state, allowed)) *open &= ~bit;
    else if (s->sticks_out(s, part, frame)) {
      if (!surroundings_anchored(s, part, middle->state, s->tolerance)) return 0;
    } else if (allowed > -s->tolerance && s->covered(s, part, frame, allowed - GRID_JITTER, witness)) *open &= ~bit;
  }
  return 1;
}

static double first_unproved(Motion *m, double from, double half, const Frames *first, const Frames *last,
                             uint64_t open) {
  const Surroundings *s = m->self;
  Middle middle;
  if (!measure(m, from, half, first, last, &middle)) return from;
  const int is_clear = surroundings_below_floor(s, &middle.frames, middle.margins) < 0;
  int is_bad = !is_clear && surroundings_below_floor(s, &middle.frames, NULL) >= 0;
  if (is_clear && m->budget >= 0 && s->hazard(s, &middle.frames, middle.margins, m->budget) <= m->budget) return -1;
  if (!is_bad && (m->budget < 0 || middle.is_last || s->hazard(s, &middle.frames, NULL, m->budget) > m->budget))
    is_bad = !sweep(s, &middle, &open);
  if (is_clear && !open) return -1;
  if (middle.is_last || (is_bad && !m->locate)) return from;
  double found = first_unproved(m, from, half / 2, first, &middle.frames, open);
  return found >= 0 ? found : first_unproved(m, from + half, half / 2, &middle.frames, last, open);
}

static int stands_still(const Motion *m) {
  for (int i = 0; i < m->self->state_count; i++)
    if (m->start[i] != m->end[i]) return 0;
  return 1;
}

double surroundings_first_unproved(const Surroundings *s, const double *start, const double *end, double max_risk,
                                   int locate) {
  Motion m = {.self = s, .start = start, .end = end, .budget = surroundings_budget(max_risk), .locate = locate};
  Frames first, last;
  if (stands_still(&m)) return surroundings_accepts(s, start, max_risk) ? -1 : 0;
  if (!begin(&m, &first, &last)) return 0;
  return first_unproved(&m, 0, 0.5, &first, &last, UINT64_MAX >> (64 - (s->part_count - s->first_moving)));
}

static void look_at(Motion *m, const Frames *frames) {
  const Surroundings *s = m->self;
  if (surroundings_below_floor(s, frames, NULL) >= 0) m->seen = m->bound = INSIDE_HAZARD;
  else if (s->hazard(s, frames, NULL, m->seen) > m->seen) m->seen = s->hazard(s, frames, NULL, -1);
  if (m->seen > m->bound) m->bound = m->seen;
}

static void bound_hazard(Motion *m, double from, double half, const Frames *first, const Frames *last) {
  const Surroundings *s = m->self;
  Middle middle;
  if (m->bound >= INSIDE_HAZARD) return;
  if (!measure(m, from, half, first, last, &middle)) {
    m->bound = INSIDE_HAZARD;
    return;
  }
  int64_t target = m->seen <= m->budget ? m->budget : (int64_t)(RISK_SLACK * (double)m->seen), bound = INSIDE_HAZARD;
  if (m->bound > target) target = m->bound;
  if (surroundings_below_floor(s, &middle.frames, middle.margins) < 0)
    bound = s->hazard(s, &middle.frames, middle.margins, middle.is_last ? -1 : target);
  if (middle.is_last || bound <= target) {
    if (bound > m->bound) m->bound = bound;
    return;
  }
  look_at(m, &middle.frames);
  bound_hazard(m, from, half / 2, first, &middle.frames);
  bound_hazard(m, from + half, half / 2, &middle.frames, last);
}

double surroundings_motion_risk(const Surroundings *s, const double *start, const double *end, double enough) {
  Motion m = {.self = s, .start = start, .end = end, .budget = surroundings_budget(enough)};
  Frames first, last, between;
  double state[MAX_JOINTS];
  if (stands_still(&m)) return surroundings_risk(s, start);
  if (!begin(&m, &first, &last)) return 1;
  look_at(&m, &first), look_at(&m, &last);
  /* Knowing the peak early saves refining the slope up to it. */
  const int samples = (int)least(m.lengths[s->part_count - 1] / (2 * s->hazard_pitch), 32);
  for (int i = 1; i < samples && m.seen < INSIDE_HAZARD; i++)
    if (place_at(&m, (double)i / samples, state, &between)) look_at(&m, &between);
  bound_hazard(&m, 0, 0.5, &first, &last);
  const double risk = risk_of(m.bound);
  return m.bound <= m.budget && risk > enough ? enough : risk;
}
