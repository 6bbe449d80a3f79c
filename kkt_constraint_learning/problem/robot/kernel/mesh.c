/* The exact distance from a point to a soup of triangles. */
#include <stdlib.h>

#include "solids.h"

#define LEAF 4
#define MAX_DEPTH 48 /* below it, nodes are halved by count, which adds at most 31 levels */

static double dot(const double a[3], const double b[3]) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
static double middle(const Triangle *t, int axis) {
  return t->corner[0][axis] + t->corner[1][axis] + t->corner[2][axis];
}

static void grow(Mesh *mesh, int32_t first, int32_t count, int depth) {
  Bounds *node = mesh->nodes + mesh->node_count++;
  int32_t *order = mesh->order + first;
  double low[3] = {INFINITY, INFINITY, INFINITY}, high[3] = {-INFINITY, -INFINITY, -INFINITY};
  *node = (Bounds){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}, first, count};
  for (int32_t i = 0; i < count; i++)
    for (int a = 0; a < 3; a++) {
      const Triangle *t = mesh->triangles + order[i];
      low[a] = lesser(low[a], middle(t, a)), high[a] = greater(high[a], middle(t, a));
      for (int c = 0; c < 3; c++)
        node->low[a] = lesser(node->low[a], t->corner[c][a]), node->high[a] = greater(node->high[a], t->corner[c][a]);
    }
  if (count <= LEAF) return;
  int axis = 0;
  for (int a = 1; a < 3; a++)
    if (high[a] - low[a] > high[axis] - low[axis]) axis = a;
  int32_t left = 0;
  for (int32_t i = 0; i < count; i++)
    if (2 * middle(mesh->triangles + order[i], axis) < low[axis] + high[axis]) {
      int32_t moved = order[i];
      order[i] = order[left], order[left++] = moved;
    }
  if (left == 0 || left == count || depth > MAX_DEPTH) left = count / 2;
  grow(mesh, first, left, depth + 1);
  node->first = (int32_t)mesh->node_count, node->count = 0;
  grow(mesh, first + left, count - left, depth + 1);
}

int mesh_build(Mesh *mesh, const Triangle *triangles, size_t count) {
  *mesh = (Mesh){triangles, count, 0, malloc(count * sizeof(int32_t)), malloc(2 * count * sizeof(Bounds))};
  if (!mesh->order || !mesh->nodes) return 0;
  for (size_t i = 0; i < count; i++) mesh->order[i] = (int32_t)i;
  grow(mesh, 0, (int32_t)count, 0);
  return 1;
}

void mesh_free(Mesh *mesh) { free(mesh->order), free(mesh->nodes); }

/* Within the search, `best->distance` is squared. A triangle with no area counts as its edges. */
static void try_triangle(const Triangle *t, int32_t index, const double x[3], Nearest *best) {
  double edge[3][3], to[3][3], normal[3], point[3];
  for (int c = 0; c < 3; c++)
    for (int a = 0; a < 3; a++)
      edge[c][a] = t->corner[(c + 1) % 3][a] - t->corner[c][a], to[c][a] = x[a] - t->corner[c][a];
  for (int a = 0; a < 3; a++)
    normal[a] = edge[0][(a + 1) % 3] * edge[1][(a + 2) % 3] - edge[0][(a + 2) % 3] * edge[1][(a + 1) % 3];
  double area = dot(normal, normal), height = dot(normal, to[0]);
  int flat = area <= 1e-16 * dot(edge[0], edge[0]) * dot(edge[1], edge[1]), over_face = !flat;
  if (!flat && height * height >= best->distance * area) return;
  for (int c = 0; c < 3; c++) {
    double inward = 0;
    for (int a = 0; a < 3; a++)
      inward += normal[a] * (edge[c][(a + 1) % 3] * to[c][(a + 2) % 3] - edge[c][(a + 2) % 3] * to[c][(a + 1) % 3]);
    if (!flat && inward >= 0) continue;
    over_face = 0;
    double along = lesser(greater(dot(edge[c], to[c]) / (dot(edge[c], edge[c]) + 1e-300), 0), 1);
    for (int a = 0; a < 3; a++) point[a] = t->corner[c][a] + along * edge[c][a];
    double distance = squared_distance(point, x);
    if (distance < best->distance) *best = (Nearest){distance, {point[0], point[1], point[2]}, index};
  }
  if (!over_face) return;
  for (int a = 0; a < 3; a++) point[a] = x[a] - normal[a] * height / area;
  *best = (Nearest){height * height / area, {point[0], point[1], point[2]}, index};
}

static inline double box_distance(const Bounds *node, const double x[3]) {
  double sum = 0;
  for (int a = 0; a < 3; a++) {
    double gap = x[a] - lesser(greater(x[a], node->low[a]), node->high[a]);
    sum += gap * gap;
  }
  return sum;
}

static void search(const Mesh *mesh, const Bounds *node, const double x[3], Nearest *best) {
  if (node->count) {
    for (const int32_t *i = mesh->order + node->first; i < mesh->order + node->first + node->count; i++)
      try_triangle(mesh->triangles + *i, *i, x, best);
    return;
  }
  const Bounds *child[2] = {node + 1, mesh->nodes + node->first};
  double gap[2] = {box_distance(child[0], x), box_distance(child[1], x)};
  int near = gap[1] < gap[0];
  if (gap[near] < best->distance) search(mesh, child[near], x, best);
  if (gap[!near] < best->distance) search(mesh, child[!near], x, best);
}

Nearest mesh_nearest(const Mesh *mesh, const double x[3], double within) {
  Nearest best = {within * within, {0, 0, 0}, -1};
  search(mesh, mesh->nodes, x, &best);
  best.distance = sqrt(best.distance);
  return best;
}

static double volume(const double a[3], const double b[3], const double c[3], const double d[3]) {
  double sum = 0;
  for (int i = 0, j = 1, k = 2; i < 3; j = k, k = i++)
    sum += (d[i] - a[i]) * ((b[j] - a[j]) * (c[k] - a[k]) - (b[k] - a[k]) * (c[j] - a[j]));
  return sum;
}

static int may_cross(const Mesh *mesh, const Bounds *node, const double from[3], const double to[3]) {
  const double doubt = 1e-16; /* cubic metres: more than rounding can add to a volume */
  for (int a = 0; a < 3; a++)
    if (lesser(from[a], to[a]) > node->high[a] || greater(from[a], to[a]) < node->low[a]) return 0;
  if (!node->count) return may_cross(mesh, node + 1, from, to) || may_cross(mesh, mesh->nodes + node->first, from, to);
  for (const int32_t *i = mesh->order + node->first; i < mesh->order + node->first + node->count; i++) {
    const double(*c)[3] = mesh->triangles[*i].corner;
    double start = volume(c[0], c[1], c[2], from), end = volume(c[0], c[1], c[2], to), least = INFINITY,
           most = -INFINITY;
    if (lesser(start, end) > doubt || greater(start, end) < -doubt) continue;
    for (int edge = 0; edge < 3; edge++) {
      double side = volume(from, to, c[edge], c[(edge + 1) % 3]);
      least = lesser(least, side), most = greater(most, side);
    }
    if (least > -doubt || most < doubt) return 1;
  }
  return 0;
}

int mesh_may_cross(const Mesh *mesh, const double from[3], const double to[3]) {
  return may_cross(mesh, mesh->nodes, from, to);
}
