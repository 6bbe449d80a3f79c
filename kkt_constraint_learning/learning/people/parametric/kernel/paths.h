/* The cheapest change of one demonstration among walls. Lengths are in noise deviations, and a mode's variance is one. */
#pragma once
#include <stddef.h>

#define BLOCK 8 /* the number of modes is a multiple of this, so that sums vectorise without reordering */

/* Wall i asks for `pushes[i] . change + gaps[i] >= 0`. */
typedef struct {
  size_t modes, count;
  const float *pull;
  float *pushes, *gaps;
} Walls;

/* The walls that hold the change back. `gram` and its Cholesky `factor` are packed lower triangles. */
typedef struct {
  size_t count, room;
  size_t *walls;
  double *forces, *wanted, *pulls, *gram, *factor;
  float *change;
} Contacts;

/* A constraint's features along the demonstration, and how each answers the modes. */
typedef struct {
  size_t count, width, modes;
  const float *points, *slopes;
} Samples;

static inline float dot(const float *first, const float *second, size_t length) {
  float sums[BLOCK] = {0};
  for (size_t i = 0; i < length; i += BLOCK)
    for (size_t lane = 0; lane < BLOCK; lane++) sums[lane] += first[i + lane] * second[i + lane];
  return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

int contacts_make(Contacts *contacts, size_t modes);
void contacts_free(Contacts *contacts);
void contacts_copy(Contacts *into, const Contacts *from, size_t modes);

/* Moves `contacts` to the solution, and returns the squared size of the change. NaN if it does not converge. */
double settle(const Walls *walls, Contacts *contacts);

/* The planes that touch a box where it is nearest to each sample within `reach` of the nearest. Returns how many. */
size_t walls_round(const Samples *samples, const float *box, float reach, float *pushes, float *distances);
