/* What the least-risk planner descends: a smooth field, read at points of the robot's surface. It proves nothing. */
#ifndef KKT_COST_H
#define KKT_COST_H

#include "../surroundings.h"

/* Values at the centres of voxels, at least two along each axis. A point off the grid reads the nearest. */
typedef struct {
  const uint16_t *values; /* the upper halves of floats, which is precise enough and spares the cache */
  int shape[3];
  float low[3], pitch;
  float spacing;    /* metres between the points at which a part reads it */
  float floor_cost; /* of a part that is at the floor */
} Field;

typedef struct Cost Cost;

/* NULL if memory runs out; release it with free(). It keeps the two pointers. */
Cost *cost_new(const Surroundings *surroundings, const Field *field);
/* About the sum over the moving parts of the field's largest value on each. `gradient` takes one for each state. */
double cost_at(const Cost *cost, const double *state, double *gradient);

#endif
