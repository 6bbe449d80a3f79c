/* Joins random pairs of points on a path wherever that is proved and shorter. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "space.h"

#define SHORTCUTS 150
#define LEAST_GAIN 1e-3 /* of the path's length; a smaller one is not worth its proof */

/* Puts the point at a distance along the path into `into`, and returns the row before it. */
static size_t locate(const Space *space, const Rows *path, double along, double *into) {
  size_t row = 0;
  double length;
  for (;; row++, along -= length) {
    length = distance(space, row_of(space, path, row), row_of(space, path, row + 1));
    if (along < length || row + 2 == path->count) break;
  }
  interpolate(space, row_of(space, path, row), row_of(space, path, row + 1), along < length ? along / length : 1, into);
  return row;
}

static void drop_needless_rows(Space *space, Rows *path) {
  size_t kept = 1;
  for (size_t row = 1; row < path->count; row++)
    if (row + 1 == path->count ||
        !allows_line(space, row_of(space, path, kept - 1), row_of(space, path, row + 1), PROOF))
      memmove(row_of(space, path, kept++), row_of(space, path, row), space->width * sizeof(double));
  path->count = kept;
}

static int all_proved(Space *space, const Rows *rows) {
  for (size_t row = 1; row < rows->count; row++)
    if (!allows_line(space, row_of(space, rows, row - 1), row_of(space, rows, row), PROOF)) return 0;
  return 1;
}

void shorten(Space *space, Rows *path) {
  Rows cut = {0}, next = {0};
  double first[space->width], last[space->width];
  for (int attempt = 0; attempt < SHORTCUTS && path->count > 2 && !space->interrupted(space); attempt++) {
    /* Long cuts first; later ones are short, and tighten the corners. */
    double length = length_of(space, path), reach = attempt < SHORTCUTS / 3 ? 0.5 : 0.2, middle = uniform(space);
    double from = fmax(middle - reach * uniform(space), 0) * length,
           to = fmin(middle + reach * uniform(space), 1) * length;
    size_t before = locate(space, path, from, first), after = locate(space, path, to, last);
    double longest = to - from - LEAST_GAIN * length;
    cut.count = next.count = 0;
    if (distance(space, first, last) >= longest || !append(space, &cut, first)) continue;
    if (!bridge(space, first, last, SAMPLED, &cut) || length_of(space, &cut) >= longest || !all_proved(space, &cut))
      continue;
    for (size_t row = 0; row <= before; row++) append(space, &next, row_of(space, path, row));
    for (size_t row = from == 0; row < cut.count - (to == length); row++)
      append(space, &next, row_of(space, &cut, row));
    for (size_t row = after + 1; row < path->count; row++) append(space, &next, row_of(space, path, row));
    if (space->failed) break;
    Rows old = *path;
    *path = next, next = old;
  }
  drop_needless_rows(space, path);
  free(cut.values), free(next.values);
}
