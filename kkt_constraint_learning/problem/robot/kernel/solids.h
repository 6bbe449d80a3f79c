/* From a soup of triangles to balls inside a rigid part and spheres round it. docs/body.md gives the method. */
#ifndef KKT_SOLIDS_H
#define KKT_SOLIDS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

typedef struct { double corner[3][3]; } Triangle;

/* A tree of bounding boxes. A branch's children are the next node and node `first`; a leaf has a `count`. */
typedef struct { double low[3], high[3]; int32_t first, count; } Bounds;
typedef struct {
  const Triangle *triangles;
  size_t count, node_count;
  int32_t *order;
  Bounds *nodes;
} Mesh;

typedef struct { double distance, point[3]; int32_t triangle; } Nearest;

enum { UNDECIDED, OUTSIDE, INSIDE };

/* A lattice round a part. Node (i, j, k) is at low + pitch * (i, j, k). */
typedef struct {
  double low[3], pitch;
  int shape[3];
  size_t count;
  Nearest *nearest; /* `triangle` is -1 where the distance is only a lower bound */
  uint8_t *side;
  float (*balls)[4]; /* centre and radius; each lies within the part */
  size_t ball_count;
  uint16_t *ball_at; /* for each node, the ball that bounds the distance to the part best near it */
} Solid;

/* Spheres in depth-first order. `skips` gives the node after each one's subtree. A leaf's piece also lies
 * behind a plane: its outward normal, then its distance from the sphere's centre in 127ths of the radius. */
typedef struct { float (*spheres)[4]; int32_t *skips; int8_t (*planes)[4]; size_t count, capacity; } Cover;

/* Functions that return an int give 0 when memory runs out. */
int mesh_build(Mesh *mesh, const Triangle *triangles, size_t count);
void mesh_free(Mesh *mesh);
Nearest mesh_nearest(const Mesh *mesh, const double x[3], double within);
/* False only if the segment certainly meets no triangle. */
int mesh_may_cross(const Mesh *mesh, const double from[3], const double to[3]);

/* The caller sets `low`, `pitch`, `shape` and `count`. */
int solid_build(Solid *solid, const Mesh *mesh);
void solid_free(Solid *solid);
int solid_excludes(const Solid *solid, const Mesh *mesh, const double x[3]);
const float *solid_ball(const Solid *solid, const double x[3]);
/* A ball near x that is as deep as may be; it has no radius if the part has no inside there. */
const float *solid_inner_ball(const Solid *solid, const double x[3]);
/* Rows of x, y, z, the distance to the earlier rows, and the triangle. Returns how many: at most one a node. */
size_t solid_surface(const Solid *solid, double spacing, float (*rows)[5]);

/* Returns -1 if `capacity` spheres are too few. */
int cover_build(Cover *cover, const Mesh *mesh, const Solid *solid, double overshoot);

static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }
static inline double squared_distance(const double a[3], const double b[3]) {
  return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) + (a[2] - b[2]) * (a[2] - b[2]);
}
static inline double from_centre(const float ball[4], const double x[3]) {
  return sqrt(squared_distance(x, (double[3]){ball[0], ball[1], ball[2]}));
}

#endif
