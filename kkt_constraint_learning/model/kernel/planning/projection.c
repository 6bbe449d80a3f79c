/* Moves a state onto limits too narrow to hit by chance, such as an upright cup or an equality: Newton's method on
   the walls that it is behind. One run of the lanes gives the walls' gaps and, by differences, their slopes. */
#include <math.h>
#include <string.h>

#include "space.h"

#define CLEARANCE 0.02 /* in the states' units: room for the straight line to the next state to stray */
#define MOST_ITERATIONS 12
#define LONGEST_STEP 1.0
#define MOST_BEHIND 32 /* walls that one step heeds */
#define NUDGE 1e-7
#define KNOWN_SLACK 1e-9 /* as in regions.py: more slack than this marks an equality */

/* A wall's numbers: its gap, the most clearance that it has room for, its box, and its slope along each state. */
enum { GAP, ROOM, BOX, SLOPES };

size_t count_walls(const Checker *limits) {
  size_t count = 0;
  for (const Region *region = limits->regions; region < limits->regions + limits->region_count; region++)
    count += region->points * (region->kind == AFFINE ? 1 : 2 * region->width);
  return count;
}

/* The box that holds the point of the first lane with most to spare, or misses it least. */
static size_t roomiest(const BoxTree *tree, const int32_t *outputs, const Lanes *lanes) {
  size_t best = 0;
  double most = -INFINITY;
  for (size_t index = 0; tree->count > 1 && index < tree->count; index++) {
    const double *box = tree->boxes + index * 2 * tree->width;
    double room = INFINITY;
    for (size_t i = 0; i < tree->width; i++)
      room = fmin(room, fmin(lanes[outputs[i]][0] - box[i], box[tree->width + i] - lanes[outputs[i]][0]));
    if (room > most) most = room, best = index;
  }
  return best;
}

/* The margin under the strictest explanation or, where unsure is allowed, under the most lenient. */
static double margin(const Region *region, size_t point, const Lanes *lanes, size_t lane, int lenient) {
  const int32_t *outputs = region->outputs + point * region->width;
  double sign = lenient ? -1 : 1, least = INFINITY, spread = 0;
  for (size_t row = 0; row < region->may.count + region->must.count; row++) {
    int is_vertex = row < region->may.count;
    const double *numbers = is_vertex ? region->may.boxes + row * region->width
                                      : region->must.boxes + (row - region->may.count) * region->width;
    double value = 0;
    for (size_t i = 0; i < region->width; i++) value += numbers[i] * lanes[outputs[i]][lane];
    if (!is_vertex) spread += fabs(value);
    if (is_vertex && !(sign * value >= least)) least = sign * value;
  }
  return sign * (least - spread) + region->limits[point];
}

/* The first lane holds the state, and the next `count` lanes nudge its values from `first` on. */
static int measure(Space *space, const Lanes *lanes, size_t first, size_t count, int choose_boxes) {
  const Checker *limits = space->limits;
  double *wall = space->walls;
  size_t size = SLOPES + space->width;
  for (const Region *region = limits->regions; region < limits->regions + limits->region_count; region++) {
    const BoxTree *tree = space->tolerance.allow_unsure ? &region->may : &region->must;
    if (region->kind == KEEP_OUT || (region->kind == KEEP_IN && !tree->count)) return 0;
    for (size_t point = 0, width = region->width; point < region->points; point++) {
      if (region->kind == AFFINE) {
        int lenient = space->tolerance.allow_unsure;
        wall[GAP] = margin(region, point, lanes, 0, lenient);
        wall[ROOM] = region->limits[point] > KNOWN_SLACK ? 0.9 * region->limits[point] : INFINITY;
        for (size_t i = 0; i < count; i++)
          wall[SLOPES + first + i] = (margin(region, point, lanes, i + 1, lenient) - wall[GAP]) / NUDGE;
        wall += size;
        continue;
      }
      const int32_t *outputs = region->outputs + point * width;
      if (choose_boxes) wall[BOX] = roomiest(tree, outputs, lanes);
      const double *box = tree->boxes + (size_t)wall[BOX] * 2 * width;
      for (size_t side = 0; side < 2 * width; side++, wall += size) {
        size_t axis = side < width ? side : side - width;
        const double *x = lanes[outputs[axis]], sign = side < width ? 1 : -1;
        wall[GAP] = sign * (x[0] - box[side]);
        wall[ROOM] = (box[width + axis] - box[axis]) / 4;
        for (size_t i = 0; i < count; i++) wall[SLOPES + first + i] = sign / NUDGE * (x[i + 1] - x[0]);
      }
    }
  }
  return 1;
}

static int linearise(Space *space, const double *state, int choose_boxes) {
  Lanes *lanes = lanes_in(space->limit_work);
  for (size_t first = 0; first < space->width; first += LANES - 1) {
    size_t count = space->width - first < LANES - 1 ? space->width - first : LANES - 1;
    for (size_t i = 0; i < space->width; i++)
      for (size_t lane = 0; lane < LANES; lane++) lanes[i][lane] = state[i];
    for (size_t i = 0; i < count; i++) lanes[first + i][i + 1] += NUDGE;
    space->limits->lanes->run(&space->limits->program, lanes);
    if (!measure(space, lanes, first, count, choose_boxes)) return 0;
  }
  return 1;
}

static double dot(const double *a, const double *b, size_t count) {
  double sum = 0;
  for (size_t i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

/* The shortest step along which each slope gains its shortfall, by elimination on the slopes' products. */
static void least_step(size_t width, size_t count, const double **slopes, double *shortfalls, double *step) {
  double products[MOST_BEHIND][MOST_BEHIND];
  for (size_t i = 0; i < count; i++)
    for (size_t j = i; j < count; j++) products[i][j] = dot(slopes[i], slopes[j], width) + (i == j) * 1e-9;
  for (size_t i = 0; i < count; i++) {
    for (size_t j = i + 1; j < count; j++) {
      double factor = products[i][j] / products[i][i];
      for (size_t k = j; k < count; k++) products[j][k] -= factor * products[i][k];
      shortfalls[j] -= factor * shortfalls[i];
    }
  }
  memset(step, 0, width * sizeof(double));
  for (size_t i = count; i-- > 0;) {
    shortfalls[i] = (shortfalls[i] - dot(products[i] + i + 1, shortfalls + i + 1, count - i - 1)) / products[i][i];
    for (size_t k = 0; k < width; k++) step[k] += shortfalls[i] * slopes[i][k];
  }
}

int project(Space *space, double *state) {
  size_t width = space->width;
  double clearance = CLEARANCE, step[width];
  for (int iteration = 0; space->limits && iteration < MOST_ITERATIONS; iteration++) {
    if (!linearise(space, state, iteration == 0)) return 0;
    /* A band narrower than the clearance would be jumped back and forth, so ask for less as time goes on. */
    if (iteration > 4) clearance /= 4;
    const double *slopes[MOST_BEHIND];
    double shortfalls[MOST_BEHIND];
    size_t count = 0;
    int arrived = 1;
    for (size_t index = 0; index < space->wall_count; index++) {
      const double *wall = space->walls + index * (SLOPES + width);
      double wanted = clearance * sqrt(dot(wall + SLOPES, wall + SLOPES, width));
      if (isnan(wall[GAP]) || !isfinite(wanted)) return 0;
      if (wanted > wall[ROOM]) wanted = wall[ROOM];
      arrived &= wall[GAP] >= 0.8 * wanted;
      if (wall[GAP] < 1.05 * wanted && count < MOST_BEHIND)
        slopes[count] = wall + SLOPES, shortfalls[count++] = wanted - wall[GAP];
    }
    if (arrived) return 1;
    least_step(width, count, slopes, shortfalls, step);
    double scale = LONGEST_STEP / fmax(sqrt(dot(step, step, width)), LONGEST_STEP);
    for (size_t i = 0; i < width; i++) {
      double moved = state[i] + scale * step[i];
      state[i] = moved < space->low[i] ? space->low[i] : moved > space->high[i] ? space->high[i] : moved;
    }
  }
  return !space->limits;
}
