/* A tree of spheres in which each node holds all of the part that lies in its box.
 *
 * That piece is within the convex hull of the triangles clipped to the box and of the box's corners that are not
 * outside the part. So a sphere that holds those points holds the piece.
 */
#include <stdlib.h>
#include <string.h>

#include "solids.h"

#define MAX_CORNERS 16   /* a triangle clipped by six planes has at most nine */
#define DEEPEST 0.8        /* of the way from a box's middle to the centre of a ball in the part */
#define SIZE_LOSS 0.08     /* of a leaf's radius counts as overshoot, since a large leaf must more often be split */
#define SMALLEST_LEAF 0.65 /* of the overshoot: a box with this radius is not split */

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

/* Sets `sphere` to the one about `centre` that holds the points. Returns a bound on its overshoot. */
static double sphere_at(const Work *w, size_t points, const double centre[3], const float *inner, float sphere[4]) {
  double at[3], radius = 0;
  for (int a = 0; a < 3; a++) at[a] = sphere[a] = (float)centre[a];
  for (size_t i = 0; i < points; i++) radius = greater(radius, squared_distance(at, w->points[i]));
  sphere[3] = sqrt(radius) * (1 + 1e-6) + 1e-7;
  const float *ball = solid_ball(w->solid, at);
  return sphere[3] + lesser(from_centre(ball, at) - ball[3], from_centre(inner, at) - inner[3]);
}

/* Chooses a box's sphere, and returns whether it is good enough for a leaf. A centre pushed inward hugs a patch of
 * surface better. */
static int enclose(const Work *w, const Box *box, size_t points, float sphere[4]) {
  static const double pushes[] = {0, 0.6, 1.2, 2.4}; /* in radii of the box */
  const double radius = sqrt(squared_distance(box->low, box->high)) / 2;
  double middle[3], centre[3], best = INFINITY, best_leaf = w->overshoot;
  for (int a = 0; a < 3; a++) middle[a] = (box->low[a] + box->high[a]) / 2;
  const float *inner = solid_inner_ball(w->solid, middle);
  const double depth = from_centre(inner, middle);
  int is_leaf = 0;
  for (size_t i = 0; i < sizeof pushes / sizeof *pushes && (!i || inner[3] > 0); i++) {
    float tried[4];
    const double push = lesser(pushes[i] * radius / (depth + 1e-9), DEEPEST);
    for (int a = 0; a < 3; a++) centre[a] = middle[a] + push * (inner[a] - middle[a]);
    double out = sphere_at(w, points, centre, inner, tried), loss = out + SIZE_LOSS * tried[3];
    if (!i && radius <= SMALLEST_LEAF * w->overshoot) loss = lesser(loss, w->overshoot);
    if (loss <= best_leaf) is_leaf = 1, best_leaf = loss, memcpy(sphere, tried, sizeof tried);
    else if (!is_leaf && out < best) best = out, memcpy(sphere, tried, sizeof tried);
    if (push == DEEPEST) break;
  }
  return is_leaf;
}

/* The plane of the nearest triangle, moved out until the whole piece is behind it. */
static void cut(const Work *w, const Box *box, size_t points, const float sphere[4], int8_t plane[4]) {
  double middle[3], normal[3], length = 0, outward = 0, offset = -INFINITY;
  for (int a = 0; a < 3; a++) middle[a] = (box->low[a] + box->high[a]) / 2;
  const Nearest near = mesh_nearest(w->mesh, middle, sqrt(squared_distance(box->low, box->high)));
  if (near.triangle < 0) return;
  const double(*c)[3] = w->mesh->triangles[near.triangle].corner;
  const float *inner = solid_inner_ball(w->solid, middle);
  for (int i = 0, j = 1, k = 2; i < 3; j = k, k = i++) {
    normal[i] = (c[1][j] - c[0][j]) * (c[2][k] - c[0][k]) - (c[1][k] - c[0][k]) * (c[2][j] - c[0][j]);
    length += normal[i] * normal[i], outward += inner[3] > 0 ? normal[i] * (near.point[i] - inner[i]) : 0;
  }
  if (!(length > 1e-30)) return;
  for (int a = 0; a < 3; a++)
    normal[a] = plane[a] = (int8_t)lround(normal[a] * (outward < 0 ? -127 : 127) / sqrt(length));
  for (size_t i = 0; i < points; i++) {
    const double *x = w->points[i];
    offset = greater(offset,
                     normal[0] * (x[0] - sphere[0]) + normal[1] * (x[1] - sphere[1]) + normal[2] * (x[2] - sphere[2]));
  }
  plane[3] = (int8_t)lesser(ceil(127 * offset / sqrt(squared_distance(normal, (double[3]){0})) / sphere[3]), 127);
}

static int grow(Work *w, Box box, int32_t *triangles, size_t count) {
  size_t points = gather(w, &box, triangles, &count), node = w->cover->count;
  if (!points) return 1;
  if (node == w->cover->capacity) return -1;
  int axis = 0;
  for (int a = 0; a < 3; a++) {
    box.low[a] = INFINITY, box.high[a] = -INFINITY;
    for (size_t i = 0; i < points; i++)
      box.low[a] = lesser(box.low[a], w->points[i][a] - 1e-9),
      box.high[a] = greater(box.high[a], w->points[i][a] + 1e-9);
    if (box.high[a] - box.low[a] > box.high[axis] - box.low[axis]) axis = a;
  }
  float *sphere = w->cover->spheres[w->cover->count++];
  memcpy(w->cover->planes[node], (int8_t[4]){0, 0, 127, 127}, 4); /* one that cuts nothing off */
  if (enclose(w, &box, points, sphere)) cut(w, &box, points, sphere, w->cover->planes[node]);
  else {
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
