/* What is inside and outside a part, by flood fill, so that a mesh need not be watertight or wound one way. */
#include <stdlib.h>
#include <string.h>

#include "solids.h"

#define BAND 1.5 /* pitches from the surface within which distances outside it are exact */

static void locate(const Solid *s, size_t node, int index[3], double x[3]) {
  int row = (int)node / s->shape[2];
  index[0] = row / s->shape[1], index[1] = row % s->shape[1], index[2] = (int)node % s->shape[2];
  for (int a = 0; a < 3; a++) x[a] = s->low[a] + s->pitch * index[a];
}

/* Two neighbours are on one side of the surface if their empty balls overlap. */
static void flood(Solid *s, size_t seed, uint8_t side, int32_t *stack) {
  const int stride[3] = {s->shape[1] * s->shape[2], s->shape[2], 1};
  size_t top = 0;
  s->side[seed] = side, stack[top++] = (int32_t)seed;
  while (top) {
    int node = stack[--top], index[3];
    double x[3];
    locate(s, node, index, x);
    for (int a = 0; a < 3; a++)
      for (int step = -1; step <= 1; step += 2) {
        int next = node + step * stride[a];
        if (index[a] + step < 0 || index[a] + step >= s->shape[a] || s->side[next]) continue;
        if (s->nearest[node].distance + s->nearest[next].distance > 1.0001 * s->pitch)
          s->side[next] = side, stack[top++] = next;
      }
  }
}

/* A ball's bound on the signed distance, averaged over a cell: a distant centre serves a whole cell better. */
static inline float misfit(const float ball[4], const float x[3], float pitch) {
  float dx = x[0] - ball[0], dy = x[1] - ball[1], dz = x[2] - ball[2];
  return sqrtf(dx * dx + dy * dy + dz * dz + pitch * pitch / 3) - ball[3];
}

/* Each node takes the best of its neighbours' balls. Any choice is sound; a good one is tight. */
static void spread(const Solid *s, int32_t *choice, int direction) {
  const int ny = s->shape[1], nz = s->shape[2];
  for (size_t turn = 0; turn < s->count; turn++) {
    size_t node = direction > 0 ? turn : s->count - 1 - turn;
    int index[3];
    double at[3];
    locate(s, node, index, at);
    float x[3] = {at[0], at[1], at[2]};
    float best = choice[node] < 0 ? INFINITY : misfit(s->balls[choice[node]], x, s->pitch);
    for (int n = 0; n < 13; n++) {
      ptrdiff_t other = (ptrdiff_t)node + direction * (((n / 9 - 1) * ny + n / 3 % 3 - 1) * nz + n % 3 - 1);
      if (other < 0 || other >= (ptrdiff_t)s->count || choice[other] < 0) continue;
      float value = misfit(s->balls[choice[other]], x, s->pitch);
      if (value < best) best = value, choice[node] = choice[other];
    }
  }
}

static void choose_balls(Solid *s, const Mesh *mesh, int32_t *choice) {
  for (size_t node = 0; node < s->count; node++) {
    int index[3];
    double x[3];
    Nearest *near = s->nearest + node;
    locate(s, node, index, x);
    int inside = s->side[node] == INSIDE;
    if (inside && near->triangle < 0) *near = mesh_nearest(mesh, x, near[-1].distance + 1.0001 * s->pitch);
    for (int a = 0; a < 3; a++) s->balls[node][a] = inside ? x[a] : near->point[a];
    s->balls[node][3] = inside ? near->distance : 0;
    choice[node] = near->triangle < 0 ? -1 : (int32_t)node;
  }
  for (int pass = 0; pass < 3; pass++) spread(s, choice, pass % 2 ? -1 : 1);
  memset(s->ball_at, 0, s->count * sizeof(uint16_t));
  for (size_t node = 0; node < s->count; node++) s->ball_at[choice[node]] = 1;
  for (size_t node = 0; node < s->count; node++)
    if (s->ball_at[node]) {
      memmove(s->balls[s->ball_count], s->balls[node], sizeof *s->balls);
      s->ball_at[node] = (uint16_t)s->ball_count++;
    }
  for (size_t node = 0; node < s->count; node++) choice[node] = s->ball_at[choice[node]];
  for (size_t node = 0; node < s->count; node++) s->ball_at[node] = (uint16_t)choice[node];
}

int solid_build(Solid *s, const Mesh *mesh) {
  s->nearest = malloc(s->count * sizeof(Nearest)), s->side = calloc(s->count, 1);
  s->balls = malloc(s->count * sizeof *s->balls), s->ball_at = malloc(s->count * sizeof(uint16_t));
  int32_t *scratch = malloc(s->count * sizeof(int32_t));
  int made = s->nearest && s->side && s->balls && s->ball_at && scratch;
  if (made) {
    for (size_t node = 0; node < s->count; node++) {
      int index[3];
      double x[3];
      locate(s, node, index, x);
      s->nearest[node] = mesh_nearest(mesh, x, BAND * s->pitch);
    }
    flood(s, 0, OUTSIDE, scratch);
    /* A slot too narrow for the flood has no node a whole pitch from its walls, so it stays undecided. */
    for (size_t node = 0; node < s->count; node++)
      if (!s->side[node] && s->nearest[node].distance >= s->pitch) flood(s, node, INSIDE, scratch);
    choose_balls(s, mesh, scratch);
  }
  free(scratch);
  return made;
}

void solid_free(Solid *s) { free(s->nearest), free(s->side), free(s->balls), free(s->ball_at); }

static int nearest_index(const Solid *s, const double x[3], int axis, int border) {
  return (int)lesser(greater((x[axis] - s->low[axis]) / s->pitch + 0.5, border), s->shape[axis] - 1 - border);
}

/* True only if x is outside: a node that is outside sees it. */
int solid_excludes(const Solid *s, const Mesh *mesh, const double x[3]) {
  const float *ball = solid_ball(s, x);
  if (from_centre(ball, x) < ball[3]) return 0;
  int index[3];
  double best = INFINITY, viewpoint[3] = {0};
  for (int a = 0; a < 3; a++) index[a] = nearest_index(s, x, a, 1);
  for (int i = index[0] - 1; i <= index[0] + 1; i++)
    for (int j = index[1] - 1; j <= index[1] + 1; j++)
      for (int k = index[2] - 1; k <= index[2] + 1; k++) {
        size_t node = ((size_t)i * s->shape[1] + j) * s->shape[2] + k;
        if (s->side[node] != OUTSIDE) continue;
        double at[3] = {s->low[0] + s->pitch * i, s->low[1] + s->pitch * j, s->low[2] + s->pitch * k};
        double empty = s->nearest[node].distance - 1e-9, beyond = squared_distance(at, x) - empty * empty;
        if (beyond < 0) return 1;
        if (beyond < best) best = beyond, memcpy(viewpoint, at, sizeof at);
      }
  return best < INFINITY && !mesh_may_cross(mesh, viewpoint, x);
}

const float *solid_ball(const Solid *s, const double x[3]) {
  size_t node = 0;
  for (int a = 0; a < 3; a++) node = node * s->shape[a] + nearest_index(s, x, a, 0);
  return s->balls[s->ball_at[node]];
}

const float *solid_inner_ball(const Solid *s, const double x[3]) {
  const float *best = solid_ball(s, x);
  double least = best[3] > 0 ? -INFINITY : INFINITY;
  for (int side = 0; side < 6 && least > -INFINITY; side++) {
    double beside[3] = {x[0], x[1], x[2]};
    beside[side / 2] += side % 2 ? s->pitch : -s->pitch;
    const float *ball = solid_ball(s, beside);
    if (ball[3] > 0 && from_centre(ball, x) - ball[3] < least) least = from_centre(ball, x) - ball[3], best = ball;
  }
  return best;
}

/* Farthest-point order, so that the first rows are evenly spread at any spacing. */
size_t solid_surface(const Solid *s, double spacing, float (*rows)[5]) {
  size_t count = 0, done = 0;
  for (size_t node = 0; node < s->count; node++) {
    const Nearest *n = s->nearest + node;
    if (s->side[node] == OUTSIDE && n->triangle >= 0)
      memcpy(rows[count++], (float[5]){n->point[0], n->point[1], n->point[2], 1e6f, n->triangle}, sizeof *rows);
  }
  const float least = spacing * spacing;
  while (done < count) {
    const float *last = rows[done++];
    size_t kept = done, farthest = done;
    float largest = 0, moved[5];
    for (size_t i = done; i < count; i++) {
      float dx = rows[i][0] - last[0], dy = rows[i][1] - last[1], dz = rows[i][2] - last[2];
      float gap = dx * dx + dy * dy + dz * dz;
      gap = gap < rows[i][3] ? gap : rows[i][3];
      if (gap < least) continue;
      if (gap > largest) largest = gap, farthest = kept;
      memmove(rows[kept], rows[i], sizeof *rows), rows[kept++][3] = gap;
    }
    count = kept;
    if (farthest == done) continue;
    memcpy(moved, rows[done], sizeof moved), memcpy(rows[done], rows[farthest], sizeof moved);
    memcpy(rows[farthest], moved, sizeof moved);
  }
  for (size_t i = 0; i < count; i++) rows[i][3] = sqrtf(rows[i][3]);
  return count;
}
