/* What makes queries fast, and is built at load: max-filtered hazard grids, trees of surface points and of anchors. */
#include <stdlib.h>
#include <string.h>

#include "surroundings_parts.h"

#define POINT_SPACING 0.75f /* hazard voxels between the surface points at which the hazard is read */

static size_t size_of(const Level *level) { return (size_t)level->shape[0] * level->shape[1] * level->shape[2]; }

static void raise_to(uint8_t *restrict out, const uint8_t *restrict in, ptrdiff_t count, ptrdiff_t shift) {
  const ptrdiff_t first = shift < 0 ? -shift : 0, last = shift > 0 ? count - shift : count;
  for (ptrdiff_t i = first; i < last; i++) out[i] = out[i] > in[i + shift] ? out[i] : in[i + shift];
}

static int squared_gap(int cells) { return cells ? (abs(cells) - 1) * (abs(cells) - 1) : 0; }

/* Takes in every cell whose squared distance, face to face, is at most `gap`. Shifts along y run over into the next
 * row at the grid's edge, which only loosens the bound. */
static void dilate(const Level *from, uint8_t *out, uint8_t *runs, int gap) {
  const ptrdiff_t count = size_of(from), ny = from->shape[1], nz = from->shape[2];
  const int span = (int)sqrt(gap) + 1;
  memcpy(runs, from->codes, count);
  for (int dz = 1; dz <= span; dz++) {
    for (ptrdiff_t row = 0; row < count; row += nz)
      raise_to(runs + row, from->codes + row, nz, dz), raise_to(runs + row, from->codes + row, nz, -dz);
    for (int dx = -span; dx <= span; dx++)
      for (int dy = -span; dy <= span; dy++) {
        int left = gap - squared_gap(dx) - squared_gap(dy);
        if (squared_gap(dz) <= left && left < squared_gap(dz + 1)) raise_to(out, runs, count, (dx * ny + dy) * nz);
      }
  }
}

static int pool(Surroundings *s, Level *level) {
  const Level fine = *level;
  level->shift++;
  for (int a = 0; a < 3; a++) level->shape[a] = (fine.shape[a] + 1) / 2;
  if (!(level->codes = surroundings_allocate(s, size_of(level)))) return 0;
  const uint8_t *in = fine.codes;
  for (int x = 0; x < fine.shape[0]; x++)
    for (int y = 0; y < fine.shape[1]; y++) {
      uint8_t *out = level->codes + ((size_t)(x / 2) * level->shape[1] + y / 2) * level->shape[2];
      for (int z = 0; z < fine.shape[2]; z++, in++) out[z / 2] = out[z / 2] > *in ? out[z / 2] : *in;
    }
  return 1;
}

int surroundings_index_hazard(Surroundings *s) {
  static const int plan[LEVEL_COUNT - 2][2] = {{0, 0}, {0, 1},  {0, 2},  {0, 5},  {1, 2},  {1, 5},
                                               {1, 8}, {1, 15}, {2, 8}, {2, 15}, {3, 8}, {3, 35}};
  Level source = s->levels[0], *last = s->levels + LEVEL_COUNT - 1;
  uint8_t *runs = malloc(size_of(&source));
  int made = runs != NULL;
  for (int i = 0; made && i < LEVEL_COUNT - 2; i++) {
    Level *level = s->levels + i + 1;
    if (plan[i][0] > source.shift && !(made = pool(s, &source))) break;
    *level = source, level->radius = sqrtf(plan[i][1] + 1) * (1 << source.shift);
    if ((made = (level->codes = surroundings_allocate(s, size_of(&source))) != NULL))
      dilate(&source, level->codes, runs, plan[i][1]);
  }
  free(runs);
  *last = (Level){surroundings_allocate(s, 1), 30, {1, 1, 1}, INFINITY};
  if (!made || !last->codes) return 0;
  for (size_t i = 0; i < size_of(&source); i++)
    if (source.codes[i] > *last->codes) *last->codes = source.codes[i];
  s->has_inside = *last->codes == INSIDE_CODE;
  for (int step = 0, level = 1; step < LEVEL_STEPS; step++) {
    while (s->levels[level].radius < (step + 1) / 4.0f) level++;
    s->level_for[step] = (uint8_t)level;
  }
  return 1;
}

/* Moves the `split` rows that are smallest in `column` to the front. */
static void partition(double *rows, int count, int width, int column, int split) {
  for (int low = 0, high = count - 1; low < high;) {
    double pivot = rows[(size_t)split * width + column];
    int i = low, j = high;
    while (i <= j) {
      while (rows[(size_t)i * width + column] < pivot) i++;
      while (rows[(size_t)j * width + column] > pivot) j--;
      if (i > j) break;
      for (double *a = rows + (size_t)i++ * width, *b = rows + (size_t)j-- * width, *end = a + width; a < end;
           a++, b++) {
        double moved = *a;
        *a = *b, *b = moved;
      }
    }
    if (j < split) low = i;
    if (split < i) high = j;
  }
}

/* Sets `box` to the low, then the high, sides of the first `columns` columns. Returns the widest, by `weights`. */
static int measure(const double *rows, int count, int width, int columns, const double *weights, double *box) {
  int widest = 0;
  for (int c = 0; c < columns; c++) {
    double low = INFINITY, high = -INFINITY;
    for (const double *x = rows + c; x < rows + (size_t)count * width; x += width)
      low = *x < low ? *x : low, high = *x > high ? *x : high;
    box[c] = low, box[columns + c] = high;
    if ((high - low) * weights[c] > (box[columns + widest] - box[widest]) * weights[widest]) widest = c;
  }
  return widest;
}

/* Orders points so that each run of WIDTH, and of WIDTH squared, is compact. */
static void cluster(double *points, int count) {
  double box[6];
  if (count <= WIDTH) return;
  int run = count > WIDTH * WIDTH ? WIDTH * WIDTH : WIDTH, split = (count + run - 1) / run / 2 * run;
  partition(points, count, 3, measure(points, count, 3, 3, (double[3]){1, 1, 1}, box), split);
  cluster(points, split), cluster(points + 3 * split, count - split);
}

/* A small sphere round the points: its centre creeps toward whichever is farthest. Returns its radius. */
static float enclose(const double *points, int count, float centre[3]) {
  for (int a = 0; a < 3; a++) centre[a] = points[a];
  for (int step = 2;; step++) {
    float radius = 0, farthest[3] = {centre[0], centre[1], centre[2]};
    for (const double *p = points; p < points + 3 * count; p += 3) {
      float x[3] = {p[0], p[1], p[2]}, gap = gap_between(x, centre);
      if (gap > radius) radius = gap, memcpy(farthest, x, sizeof x);
    }
    if (step == 30 || count == 1) return radius;
    for (int a = 0; a < 3; a++) centre[a] += (farthest[a] - centre[a]) / step;
  }
}

/* Three tiers of clusters over a part's points. Returns the top one, and its number of clusters in `count`. */
static const Cluster *stack_tiers(Surroundings *s, int p, int *count) {
  Part *part = s->parts + p;
  int n = 1;
  while (n < part->point_count && part->points[n][3] >= POINT_SPACING * s->hazard_pitch) n++;
  /* The last cluster is filled with further points, which cost nothing more to look up. */
  n = (n + WIDTH - 1) / WIDTH * WIDTH, n = n < part->point_count ? n : part->point_count;
  double *points = surroundings_allocate(s, 3 * sizeof(double) * n);
  if (!points) return NULL;
  for (int i = 0; i < 3 * n; i++) points[i] = part->points[i / 3][i % 3];
  cluster(points, n);
  const Cluster *below = NULL;
  for (int run = 1; run <= WIDTH * WIDTH; run *= WIDTH) {
    const int lanes = (n + run - 1) / run;
    Cluster *tier = s->clusters + s->cluster_count;
    s->cluster_count += *count = (lanes + WIDTH - 1) / WIDTH;
    for (int lane = 0; lane < WIDTH * *count; lane++) {
      const int first = (lane < lanes ? lane : lanes - 1) * run;
      float centre[3], radius = enclose(points + 3 * first, n - first < run ? n - first : run, centre);
      Cluster *c = tier + lane / WIDTH;
      set_lane(&c->lanes, lane % WIDTH, centre), c->used |= (lane < lanes) << lane % WIDTH, c->part = p;
      if (!below) continue;
      c->radius = most(c->radius, (radius + s->rounding) / s->hazard_pitch), c->level = level_for(s, c->radius);
      c->children = (int32_t)(below - s->clusters) + lane / WIDTH * WIDTH;
    }
    if (!below) part->leaves = tier, part->leaf_count = *count;
    below = tier;
  }
  return below;
}

int surroundings_index_points(Surroundings *s) {
  size_t room = 0;
  for (int p = 0; p < s->part_count; p++) room += s->parts[p].point_count / (WIDTH - 2) + 4;
  s->clusters = surroundings_allocate(s, room * sizeof(Cluster));
  if (!s->clusters || !(s->roots = surroundings_allocate(s, room * sizeof *s->roots))) return 0;
  for (int byte = 0; byte < 256; byte++)
    for (int bit = 0, count = 0; bit < WIDTH; bit++)
      if (byte >> bit & 1) s->set_bits[byte][count++] = bit;
  for (int p = s->part_count - 1, count; p >= s->first_moving; p--) {
    Part *part = s->parts + p;
    const Cluster *roots = stack_tiers(s, p, &count);
    if (!roots) return 0;
    for (int i = 0; i < count; i++) s->roots[s->root_count++] = (int32_t)(roots - s->clusters) + i;
    for (int i = 0; i < PROBE_PACKETS * WIDTH; i++)
      set_lane(part->probes + i / WIDTH, i % WIDTH, part->points[i % part->point_count]);
    s->probes[s->part_count - 1 - p] = s->cluster_count;
    s->clusters[s->cluster_count++] = (Cluster){.lanes = part->probes[0], .part = p};
  }
  return 1;
}

static void split_anchors(Surroundings *s, size_t node, int first, int count, const double *weights) {
  const int n = s->state_count;
  double *rows = s->anchors.rows + (size_t)first * (n + 1);
  int column = measure(rows, count, n + 1, n, weights, s->anchors.boxes + node * 2 * n);
  if (count <= 2 * WIDTH) return;
  partition(rows, count, n + 1, column, count / 2);
  split_anchors(s, 2 * node, first, count / 2, weights);
  split_anchors(s, 2 * node + 1, first + count / 2, count - count / 2, weights);
}

int surroundings_index_anchors(Surroundings *s) {
  const int n = s->state_count;
  double weights[MAX_JOINTS] = {0};
  for (int i = 0; i < n; i++)
    for (int p = 0; p < s->part_count; p++) weights[i] += s->parts[p].levers[i];
  for (size_t row = 0; row < (size_t)s->anchors.count; row++)
    for (int i = 0; i < n; i++)
      s->anchors.rows[row * (n + 1) + i] = wrapped_state(s, i, s->anchors.rows[row * (n + 1) + i]);
  size_t nodes = 2;
  for (int count = s->anchors.count; count > 2 * WIDTH; count -= count / 2) nodes *= 2;
  if (!(s->anchors.boxes = surroundings_allocate(s, nodes * 2 * n * sizeof(double)))) return 0;
  split_anchors(s, 1, 0, s->anchors.count, weights);
  return 1;
}
