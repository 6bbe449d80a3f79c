/* States, lines and bridges that a query may use. */
#include "space.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DEEPEST_BRIDGE 9
#define WIDEST_BEND 0.4  /* of a line's length; a middle that moves further has jumped to another part of the limits */
#define SAMPLE_GAP 0.006 /* of the bounds' diagonal */

int space_open(Space *space) {
  size_t width = space->width = space->checker->program.inputs;
  space->diagonal = distance(space, space->low, space->high);
  space->work = malloc(space->checker->work_bytes);
  space->samples = malloc((LANES * width + 1) * sizeof(double));
  if (space->limits) {
    space->wall_count = count_walls(space->limits);
    space->limit_work = malloc(space->limits->work_bytes);
    space->walls = malloc((space->wall_count * (width + 4) + 1) * sizeof(double));
    if (!space->limit_work || !space->walls) return 0;
    load_numbers(&space->limits->program, lanes_in(space->limit_work));
  }
  return space->work && space->samples;
}

void space_close(Space *space) {
  free(space->work), free(space->limit_work);
  free(space->samples), free(space->walls);
}

/* SplitMix64. */
double uniform(Space *space) {
  uint64_t x = space->random += 0x9e3779b97f4a7c15;
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
  x = (x ^ x >> 27) * 0x94d049bb133111eb;
  return ((x ^ x >> 31) >> 11) * 0x1p-53;
}

double distance(const Space *space, const double *a, const double *b) {
  double sum = 0;
  for (size_t i = 0; i < space->width; i++) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sqrt(sum);
}

void interpolate(const Space *space, const double *a, const double *b, double share, double *into) {
  for (size_t i = 0; i < space->width; i++) into[i] = a[i] + share * (b[i] - a[i]);
}

int append(Space *space, Rows *rows, const double *state) {
  if (rows->count == rows->room) {
    double *grown = realloc(rows->values, (2 * rows->room + 64) * space->width * sizeof(double));
    if (!grown) return !(space->failed = 1);
    rows->values = grown, rows->room = 2 * rows->room + 64;
  }
  memcpy(row_of(space, rows, rows->count++), state, space->width * sizeof(double));
  return 1;
}

double length_of(const Space *space, const Rows *rows) {
  double length = 0;
  for (size_t i = 1; i < rows->count; i++)
    length += distance(space, row_of(space, rows, i - 1), row_of(space, rows, i));
  return length;
}

int allows(Space *space, const double *state) {
  return checker_accepts(space->checker, space->work, state, space->tolerance) &&
         !(space->avoids_itself && surroundings_self_collides(space->checker->surroundings, state, 0, NULL));
}

/* Each batch is spread along the whole line, so that a blocked one is mostly refused by the first. */
static int samples_pass(Space *space, const double *start, const double *end, int most_batches) {
  double wanted = distance(space, start, end) / (SAMPLE_GAP * space->diagonal * LANES);
  int batches = wanted < most_batches ? 1 + (int)wanted : most_batches;
  for (int batch = 0; batch < batches; batch++) {
    uint8_t accepted[LANES];
    for (int lane = 0; lane < LANES; lane++) {
      double share = (lane * batches + batch + 1.0) / (LANES * batches + 1);
      interpolate(space, start, end, share, space->samples + lane * space->width);
    }
    checker_accepts_each(space->checker, space->work, space->samples, LANES, space->tolerance, accepted);
    if (memchr(accepted, 0, LANES)) return 0;
  }
  return 1;
}

int allows_line(Space *space, const double *start, const double *end, int rigour) {
  /* The surroundings take as long for a sample as for a piece of a proof. */
  if ((rigour == SAMPLED || !space->checker->surroundings) &&
      !samples_pass(space, start, end, rigour == PROOF ? 1 : 16))
    return 0;
  if (rigour == PROOF && checker_first_unproved(space->checker, space->work, start, end, space->tolerance, 0) != PROVED)
    return 0;
  return !space->avoids_itself || surroundings_first_self_collision(space->checker->surroundings, start, end) < 0;
}

static int bend(Space *space, const double *start, const double *end, int rigour, Rows *into, int depth) {
  if (allows_line(space, start, end, rigour)) return append(space, into, end);
  if (!space->limits || depth == DEEPEST_BRIDGE) return 0;
  double straight[space->width], middle[space->width];
  interpolate(space, start, end, 0.5, straight);
  memcpy(middle, straight, sizeof middle);
  return project(space, middle) && distance(space, middle, straight) <= WIDEST_BEND * distance(space, start, end) &&
         allows(space, middle) && bend(space, start, middle, rigour, into, depth + 1) &&
         bend(space, middle, end, rigour, into, depth + 1);
}

int bridge(Space *space, const double *start, const double *end, int rigour, Rows *into) {
  size_t before = into->count;
  if (bend(space, start, end, rigour, into, 0)) return 1;
  into->count = before;
  return 0;
}
