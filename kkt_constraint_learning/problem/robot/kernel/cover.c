/* A tree of spheres in which each node holds all of the part that lies in its box.
 *
 * That piece is within the convex hull of the triangles clipped to the box and of the box's corners that are not
 * outside the part. So a sphere that holds those points holds the piece.
 */
#include <stdlib.h>
#include <string.h>

#include "solids.h"

#define MAX_CORNERS 16   /* a triangle clipped by six planes has at most nine */
#define LARGEST_LEAF 15  /* overshoots; a larger ball seldom fits in the swept volume's grid */
#define DEEPEST 0.65     /* of the way from a box's middle to the centre of a ball in the part */
#define SMALLEST_LEAF 1.0  /* overshoots; ends the splitting where the part has no inside */

typedef struct { double low[3], high[3]; } Box;
typedef struct {
  Cover *cover;
  const Mesh *mesh;
  const Solid *solid;
  double overshoot, (*points)[3];
} Work;

static int clip(const Triangle *triangle, const Box *box, double (*polygon)[3]) {
  double cut[MAX_CORNERS][3];
  int count = 3;
  memcpy(polygon, triangle, sizeof *triangle);
  for (int face = 0; face < 6 && count; face++) {
    int axis = face / 2, kept = 0, beyond = 0;
    double plane = face % 2 ? box->high[axis] : box->low[axis], sign = face % 2 ? 1 : -1;
    for (int i = 0; i < count; i++) beyond += sign * (polygon[i][axis] - plane) > 0;
    if (!beyond) continue;
    for (int i = 0; i < count && kept < MAX_CORNERS - 1; i++) {
      const double *a = polygon[i], *b = polygon[i + 1 < count ? i + 1 : 0];
      double from = sign * (a[axis] - plane), to = sign * (b[axis] - plane);
      if (from <= 0) memcpy(cut[kept++], a, sizeof *cut);
      if ((from < 0 && to > 0) || (from > 0 && to < 0)) {
        for (int c = 0; c < 3; c++) cut[kept][c] = a[c] + (b[c] - a[c]) * from / (from - to);
        cut[kept++][axis] = plane;
      }
    }
    memcpy(polygon, cut, (count = kept) * sizeof *cut);
  }
  return count;
}

/* Fills `points`, and moves the triangles that meet the box to the front of the list. */
static size_t gather(Work *w, const Box *box, int32_t *triangles, size_t *count) {
  size_t points = 0, kept = 0;
  for (size_t i = 0; i < *count; i++) {
    int32_t index = triangles[i];
    int added = clip(w->mesh->triangles + index, box, w->points + points);
    if (added) triangles[i] = triangles[kept], triangles[kept++] = index, points += added;
  }
  *count = kept;
  for (int corner = 0; corner < 8; corner++) {
    for (int a = 0; a < 3; a++) w->points[points][a] = corner >> a & 1 ? box->high[a] : box->low[a];
    if (!solid_excludes(w->solid, w->mesh, w->points[points])) points++;
    else if (!kept) return 0; /* with no surface in it, the box is all on one side */
  }
  return points;
}

/* Returns a bound on how far the sphere sticks out of the part. A centre pushed inward hugs a patch of surface
 * better, but it stays well short of the part's middle: there the swept volume's grid is least exact. */
static double enclose(const Work *w, const Box *box, size_t points, float sphere[4]) {
  double middle[3], deep[3], depth = 0, best = INFINITY, overshoot = 0;
  for (int a = 0; a < 3; a++) deep[a] = middle[a] = (box->low[a] + box->high[a]) / 2;
  for (int step = 0; step < 5 && !(step && overshoot <= w->overshoot); step++) {
    double centre[3], radius = 0;
    if (step % 2) {
      const float *ball = solid_ball(w->solid, deep);
      depth = ball[3];
      for (int a = 0; a < 3; a++) deep[a] = ball[a];
    }
    double push = !step ? 0 : depth == 0 ? 1 : lesser(DEEPEST, 10 * w->overshoot / depth);
    if (step % 2) push /= 2;
    for (int a = 0; a < 3; a++) centre[a] = (float)(middle[a] + push * (deep[a] - middle[a]));
    for (size_t i = 0; i < points; i++) radius = greater(radius, squared_distance(centre, w->points[i]));
    radius = sqrt(radius) * (1 + 1e-6) + 1e-7;
    const float *ball = solid_ball(w->solid, centre);
    double out = radius + from_centre(ball, centre) - ball[3];
    if (out + 0.02 * radius >= best) continue;
    best = out + 0.02 * radius, overshoot = out;
    memcpy(sphere, (float[4]){centre[0], centre[1], centre[2], radius}, 4 * sizeof(float));
  }
  return overshoot;
}

static int grow(Work *w, Box box, int32_t *triangles, size_t count) {
  size_t points = gather(w, &box, triangles, &count), node = w->cover->count;
  if (!points) return 1;
  if (node == w->cover->capacity) return -1;
  int axis = 0;
  for (int a = 0; a < 3; a++) {
    box.low[a] = INFINITY, box.high[a] = -INFINITY;
    for (size_t i = 0; i < points; i++)
      box.low[a] = lesser(box.low[a], w->points[i][a] - 1e-9), box.high[a] = greater(box.high[a], w->points[i][a] + 1e-9);
    if (box.high[a] - box.low[a] > box.high[axis] - box.low[axis]) axis = a;
  }
  float *sphere = w->cover->spheres[w->cover->count++];
  int loose = enclose(w, &box, points, sphere) > w->overshoot || sphere[3] > LARGEST_LEAF * w->overshoot;
  if (loose && squared_distance(box.low, box.high) > pow(2 * SMALLEST_LEAF * w->overshoot, 2)) {
    Box lower = box, upper = box;
    lower.high[axis] = upper.low[axis] = (box.low[axis] + box.high[axis]) / 2;
    if (grow(w, lower, triangles, count) < 0 || grow(w, upper, triangles, count) < 0) return -1;
  }
  w->cover->skips[node] = (int32_t)w->cover->count;
  return 1;
}

int cover_build(Cover *cover, const Mesh *mesh, const Solid *solid, double overshoot) {
  Work w = {cover, mesh, solid, overshoot, malloc((MAX_CORNERS * mesh->count + 8) * sizeof *w.points)};
  int32_t *triangles = malloc(mesh->count * sizeof(int32_t));
  int result = 0;
  if (w.points && triangles) {
    Box box;
    memcpy(triangles, mesh->order, mesh->count * sizeof(int32_t));
    memcpy(box.low, mesh->nodes->low, sizeof box.low), memcpy(box.high, mesh->nodes->high, sizeof box.high);
    cover->count = 0;
    result = grow(&w, box, triangles, mesh->count);
  }
  free(w.points), free(triangles);
  return result;
}
