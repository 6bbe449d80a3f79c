/* The inner loop of the planners. Nothing here is trusted: `check_motion` proves each plan again. */
#ifndef KKT_SPACE_H
#define KKT_SPACE_H

#include "../checker.h"
#include "cost.h"

/* States, one after another. */
typedef struct {
  double *values;
  size_t count, room;
} Rows;

/* Where one query may go, and what one thread needs to search there. */
typedef struct Space {
  const Checker *checker;
  const Checker *limits; /* NULL, or the rules that are too narrow to hit by chance, which states are projected onto */
  const double *low, *high;
  Tolerance tolerance;
  int avoids_itself; /* whether self-collision is tested; it needs surroundings */
  uint64_t random;
  int (*interrupted)(struct Space *);

  size_t width, wall_count;
  double diagonal;
  int failed; /* out of memory */
  void *work, *limit_work;
  double *samples, *walls;
} Space;

/* The caller sets the fields above the blank line, and zeroes the rest. Returns 0 if memory runs out. */
int space_open(Space *space);
void space_close(Space *space);

double uniform(Space *space);
double distance(const Space *space, const double *a, const double *b);
void interpolate(const Space *space, const double *a, const double *b, double share, double *into);
static inline double *row_of(const Space *space, const Rows *rows, size_t index) {
  return rows->values + index * space->width;
}
/* `state` must not lie in `rows`. */
int append(Space *space, Rows *rows, const double *state);
double length_of(const Space *space, const Rows *rows);

size_t count_walls(const Checker *limits);
/* Moves a state onto the narrow limits; returns whether it got there. */
int project(Space *space, double *state);

/* Samples can only refuse a line, but they do so several times as fast as a proof. */
enum { SAMPLED, PROOF };
int allows(Space *space, const double *state);
int allows_line(Space *space, const double *start, const double *end, int rigour);
/* Appends the rows after `start` of a way to `end`: the straight line, bent to stay within the narrow limits.
   If there is none it returns 0, and appends nothing. */
int bridge(Space *space, const double *start, const double *end, int rigour, Rows *into);

/* Fills `path` with proved lines from `start` to `goal`; returns 0 if it was interrupted first. */
int connect_trees(Space *space, const double *start, const double *goal, Rows *path);
/* Keeps every line proved. */
void shorten(Space *space, Rows *path);

typedef struct {
  const Cost *cost;
  double unavoidable, negligible, serious, price, first_step;
  int rows, steps; /* at least 2 rows */
  int strict;      /* whether a step must keep every line allowed */
} Descent;

/* Appends the `rows` rows of a path that is no worse than the given one, and returns its score. */
double descend(Space *space, const Descent *how, const Rows *given, Rows *into);

#endif
