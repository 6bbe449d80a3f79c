/* Verdicts and risks of single states, and of boxes of them. */
#include "surroundings_parts.h"

static int near_anchor(const Surroundings *s, const Part *part, const double *state, double allowed, size_t node,
                       int first, int count) {
  const int n = s->state_count;
  const double *low = s->anchors.boxes + node * 2 * n, *high = low + n;
  double gap = 0;
  for (const int *i = part->states; i < part->states + part->state_count; i++) {
    double inside = state[*i] < low[*i] ? low[*i] : state[*i];
    gap += part->levers[*i] * fabs(state[*i] - (inside > high[*i] ? high[*i] : inside));
  }
  if (!(gap <= allowed)) return 0;
  if (count > 2 * WIDTH)
    return near_anchor(s, part, state, allowed, 2 * node, first, count / 2) ||
           near_anchor(s, part, state, allowed, 2 * node + 1, first + count / 2, count - count / 2);
  for (const double *row = s->anchors.rows + (size_t)first * (n + 1); count--; row += n + 1) {
    gap = row[n];
    for (const int *i = part->states; i < part->states + part->state_count; i++)
      gap += part->levers[*i] * fabs(state[*i] - row[*i]);
    if (gap * (1 + 1e-6) <= allowed) return 1;
  }
  return 0;
}

/* Whether every point of the part is within `allowed` of where that same point was at some moment of a take. */
int surroundings_anchored(const Surroundings *s, const Part *part, const double *state, double allowed) {
  double wrapped[MAX_JOINTS];
  for (int i = 0; i < s->state_count; i++) wrapped[i] = wrapped_state(s, i, state[i]);
  return s->anchors.count && near_anchor(s, part, wrapped, allowed, 1, 0, s->anchors.count);
}

/* The last part that is below its floor when each is lowered by its margin, or -1. */
int surroundings_below_floor(const Surroundings *s, const Frames *frames, const float *margins) {
  for (int p = s->part_count - 1; p >= s->first_moving; p--) {
    const Part *part = s->parts + p;
    const Frame *frame = frames->of + part->frame;
    float floor = part->floor + (margins ? margins[p] : 0), centre[3];
    carry(frame, part->centre, centre);
    if (centre[2] - part->radius < floor && s->lowest(part, frame) < floor) return p;
  }
  return -1;
}

/* The largest hazard whose risk is at most `max_risk`; negative if no risk is accepted. */
int64_t surroundings_budget(double max_risk) {
  if (!(max_risk > 0)) return -1;
  return max_risk >= 1 ? INSIDE_HAZARD - 1 : (int64_t)(-log1p(-max_risk) / HAZARD_UNIT + 1e-3);
}

static int is_swept(const Surroundings *s, const double *state, const Frames *frames, const float *margins) {
  int open[MAX_JOINTS], count = 0;
  float witness[3];
  for (int p = s->part_count - 1; p >= s->first_moving; p--) {
    const Part *part = s->parts + p;
    if (surroundings_anchored(s, part, state, s->tolerance - (margins ? margins[p] : 0))) continue;
    if (s->sticks_out(s, part, frames->of + part->frame)) return 0;
    open[count++] = p;
  }
  for (const int *p = open; p < open + count; p++)
    if (!s->covered(s, s->parts + *p, frames->of + s->parts[*p].frame, s->tolerance - (margins ? margins[*p] : 0),
                    witness))
      return 0;
  return 1;
}

int surroundings_verdict(const Surroundings *s, const double *state) {
  Frames frames;
  if (!s->place(s, state, &frames)) return ANSWER_UNSURE;
  if (surroundings_below_floor(s, &frames, NULL) >= 0) return ANSWER_UNSAFE;
  if (is_swept(s, state, &frames, NULL)) return ANSWER_SAFE;
  return s->has_inside && s->hazard(s, &frames, NULL, INSIDE_HAZARD - 1) >= INSIDE_HAZARD ? ANSWER_UNSAFE
                                                                                          : ANSWER_UNSURE;
}

double surroundings_risk(const Surroundings *s, const double *state) {
  Frames frames;
  if (!s->place(s, state, &frames) || surroundings_below_floor(s, &frames, NULL) >= 0) return 1;
  return risk_of(s->hazard(s, &frames, NULL, -1));
}

static int accepts(const Surroundings *s, const double *state, int64_t budget) {
  Frames frames;
  if (!s->place(s, state, &frames) || surroundings_below_floor(s, &frames, NULL) >= 0) return 0;
  return (budget >= 0 && s->hazard(s, &frames, NULL, budget) <= budget) || is_swept(s, state, &frames, NULL);
}

int surroundings_accepts(const Surroundings *s, const double *state, double max_risk) {
  return accepts(s, state, surroundings_budget(max_risk));
}

void surroundings_verdicts(const Surroundings *s, const double *states, size_t count, uint8_t *verdicts) {
  for (size_t i = 0; i < count; i++) verdicts[i] = (uint8_t)surroundings_verdict(s, states + i * s->state_count);
}

void surroundings_risks(const Surroundings *s, const double *states, size_t count, double *risks) {
  for (size_t i = 0; i < count; i++) risks[i] = surroundings_risk(s, states + i * s->state_count);
}

void surroundings_accepts_each(const Surroundings *s, const double *states, size_t count, double max_risk,
                               uint8_t *accepted) {
  const int64_t budget = surroundings_budget(max_risk);
  for (size_t i = 0; i < count; i++) accepted[i] = (uint8_t)accepts(s, states + i * s->state_count, budget);
}

int surroundings_box(const Surroundings *s, const double *low, const double *high) {
  double middle[MAX_JOINTS];
  float margins[MAX_JOINTS + 1] = {0}, raised[MAX_JOINTS + 1] = {0};
  Frames frames;
  int is_point = 1;
  for (int i = 0; i < s->state_count; i++) middle[i] = (low[i] + high[i]) / 2, is_point &= low[i] == high[i];
  if (is_point) return surroundings_verdict(s, low);
  if (!s->place(s, low, &frames) || !s->place(s, high, &frames) || !s->place(s, middle, &frames)) return ANSWER_UNSURE;
  for (int p = s->first_moving; p < s->part_count; p++) {
    double margin = 2 * s->rounding;
    for (int i = 0; i < s->state_count; i++) margin += s->parts[p].levers[i] * fabs(high[i] - low[i]) / 2;
    margins[p] = margin, raised[p] = -margin;
  }
  if (surroundings_below_floor(s, &frames, raised) >= 0) return ANSWER_UNSAFE;
  return surroundings_below_floor(s, &frames, margins) < 0 && is_swept(s, middle, &frames, margins) ? ANSWER_SAFE
                                                                                                    : ANSWER_UNSURE;
}
