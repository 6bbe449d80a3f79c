/* Covariant gradient descent on a path's score, as in CHOMP (Ratliff and others, 2009). planning/risk/descent.py
   defines the score. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "space.h"

#define STEEPNESS 5 /* the power of a path's length in its score */
#define GROWTH 1.3 /* of the step after one that gains */
#define SHRINKAGE 0.4
#define LEAST_STEP 1e-3 /* in the states' units: after a step this short the path has settled */
#define ROOM 1e-6       /* of the bounds' width, kept from them: a proof needs some, for rounding */

typedef struct {
  double *rows, *slopes, score;
} Path;

/* Lays `count` rows along a path, equally far apart, and moves the inner ones within the limits. */
static void lay_rows(Space *space, const Rows *from, size_t count, double *into) {
  size_t width = space->width, row = 0;
  double gap = length_of(space, from) / (count - 1), passed = 0;
  double length = distance(space, row_of(space, from, 0), row_of(space, from, 1));
  for (size_t index = 1; index + 1 < count; index++) {
    while (passed + length < index * gap && row + 2 < from->count)
      row++, passed += length, length = distance(space, row_of(space, from, row), row_of(space, from, row + 1));
    double *state = into + index * width, moved[width];
    interpolate(space, row_of(space, from, row), row_of(space, from, row + 1),
                length > 0 ? (index * gap - passed) / length : 0, state);
    for (size_t i = 0; i < width; i++) {
      double room = ROOM * (space->high[i] - space->low[i]), low = space->low[i] + room, high = space->high[i] - room;
      moved[i] = state[i] = state[i] < low ? low : state[i] > high ? high : state[i];
    }
    if (space->limits && project(space, moved)) memcpy(state, moved, sizeof moved);
  }
  memcpy(into, from->values, width * sizeof(double));
  memcpy(into + (count - 1) * width, row_of(space, from, from->count - 1), width * sizeof(double));
}

/* Sets the score, and its gradient at each inner row. */
static void score(const Space *space, const Descent *how, Path *path) {
  size_t width = space->width, count = how->rows;
  double costs[count], lengths[count], exposure = how->negligible, length = 0;
  for (size_t row = 1; row < count; row++)
    length += lengths[row] = distance(space, path->rows + (row - 1) * width, path->rows + row * width) + 1e-12;
  for (size_t row = 1; row + 1 < count; row++) {
    double *slope = path->slopes + row * width, span = (lengths[row] + lengths[row + 1]) / 2;
    double excess = fmax(cost_at(how->cost, path->rows + row * width, slope) - how->unavoidable, 0);
    double root = sqrt(1 + excess / how->negligible);
    costs[row] = how->negligible * (root - 1), exposure += span * costs[row];
    for (size_t i = 0; i < width; i++) slope[i] *= span / (2 * root);
  }
  double straight = distance(space, path->rows, path->rows + (count - 1) * width) + 1e-12;
  double penalty = how->price * pow(length / straight, STEEPNESS), tension = STEEPNESS * penalty / length;
  double weight = 1 / exposure + 1 / how->serious;
  for (size_t row = 1; row + 1 < count; row++) {
    const double *here = path->rows + row * width;
    double *slope = path->slopes + row * width, along[width], bend[width], forward = 0;
    for (size_t i = 0; i < width; i++) {
      double in = (here[i] - (here - width)[i]) / lengths[row], out = (here[i + width] - here[i]) / lengths[row + 1];
      along[i] = (in + out) / 2, bend[i] = in - out, forward += along[i] * slope[i];
    }
    /* Moving a row along the path changes nothing, so only the part of a push across the path counts. */
    for (size_t i = 0; i < width; i++)
      slope[i] = (slope[i] - forward * along[i] + costs[row] * bend[i]) * weight + tension * bend[i];
  }
  path->score = log(exposure) + exposure / how->serious + penalty;
}

/* Solves by the squared steps' Hessian, which spreads a push at one row over the whole path, and moves the path
   downhill until some row has gone `step`. */
static void step_down(const Space *space, size_t count, const Path *path, double step, double *into) {
  size_t width = space->width;
  double largest = 1e-24;
  memset(into, 0, count * width * sizeof(double));
  for (size_t row = 1; row + 1 < count; row++)
    for (size_t i = row * width; i < (row + 1) * width; i++)
      into[i] = (path->slopes[i] + into[i - width]) * row / (row + 1);
  for (size_t row = count - 2; row > 0; row--) {
    double squares = 0;
    for (size_t i = row * width; i < (row + 1) * width; i++)
      into[i] += into[i + width] * row / (row + 1), squares += into[i] * into[i];
    largest = fmax(largest, squares);
  }
  for (size_t i = 0; i < count * width; i++) into[i] = path->rows[i] - step / sqrt(largest) * into[i];
}

static int is_allowed(Space *space, const double *rows, size_t count) {
  Rows bent = {0};
  int allowed = 1;
  for (size_t row = 1; allowed && row < count; row++)
    allowed = bridge(space, rows + (row - 1) * space->width, rows + row * space->width, PROOF, &bent);
  free(bent.values);
  return allowed;
}

double descend(Space *space, const Descent *how, const Rows *given, Rows *into) {
  size_t count = how->rows, size = count * space->width;
  double *memory = calloc(5 * size, sizeof(double)), step = how->first_step;
  if (!memory) return space->failed = 1, INFINITY;
  Path best = {memory, memory + size, 0}, tried = {memory + 2 * size, memory + 3 * size, 0};
  Rows moved = {memory + 4 * size, count, count};
  lay_rows(space, given, count, best.rows), score(space, how, &best);
  for (int taken = 0; taken < how->steps && step > LEAST_STEP && !space->interrupted(space); taken++) {
    step_down(space, count, &best, step, moved.values);
    lay_rows(space, &moved, count, tried.rows), score(space, how, &tried);
    int gains = tried.score < best.score && (!how->strict || is_allowed(space, tried.rows, count));
    step *= gains ? GROWTH : SHRINKAGE;
    if (gains) {
      Path held = best;
      best = tried, tried = held;
    }
  }
  for (size_t row = 0; row < count; row++) append(space, into, best.rows + row * space->width);
  free(memory);
  return best.score;
}
