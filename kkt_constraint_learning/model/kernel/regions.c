/* Containment in regions. Every test is written so that a NaN fails it, and failing means doubt. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

#define LEAF 4
#define FEW 12
#define ROUNDING 1e-13 /* relative; bands are computed without directed rounding */

typedef struct { double key; size_t box; } Entry;

static int by_key(const void *a, const void *b) {
  const Entry *x = a, *y = b;
  return x->key != y->key ? (x->key < y->key ? -1 : 1) : (x->box > y->box) - (x->box < y->box);
}

/* Splits on the side that varies most, which also separates boxes that all overlap. */
static void build_node(BoxTree *tree, const double *boxes, Entry *entries, size_t node, size_t count) {
  size_t size = 2 * tree->width, widest = 0;
  double spread = -1;
  for (size_t side = 0; side < size; side++) {
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
      double value = boxes[entries[i].box * size + side];
      if (value < low) low = value;
      if (value > high) high = value;
    }
    tree->bounds[node * size + side] = side < tree->width ? low : high;
    if (high - low > spread) spread = high - low, widest = side;
  }
  if (count <= LEAF) return;
  for (size_t i = 0; i < count; i++) entries[i].key = boxes[entries[i].box * size + widest];
  qsort(entries, count, sizeof *entries, by_key);
  build_node(tree, boxes, entries, 2 * node + 1, count / 2);
  build_node(tree, boxes, entries + count / 2, 2 * node + 2, count - count / 2);
}

int tree_build(BoxTree *tree, const double *boxes, size_t count, size_t width) {
  size_t bytes = 2 * width * sizeof(double);
  Entry *entries = calloc(count + 1, sizeof *entries);
  *tree = (BoxTree){count, width, calloc(count + 1, bytes), calloc(2 * count + 1, bytes)};
  int built = entries && tree->boxes && tree->bounds;
  if (built) {
    for (size_t i = 0; i < count; i++) entries[i].box = i;
    build_node(tree, boxes, entries, 0, count);
    for (size_t i = 0; i < count; i++) memcpy(tree->boxes + i * 2 * width, boxes + entries[i].box * 2 * width, bytes);
  }
  free(entries);
  return built;
}

void tree_free(BoxTree *tree) {
  free(tree->boxes);
  free(tree->bounds);
}

/* With (a, b) = (low, high) this asks whether the box holds [low, high]; with (high, low), whether it meets it. */
static inline int spans(const double *box, size_t width, const double *a, const double *b, int open) {
  for (size_t i = 0; i < width; i++)
    if (!(open ? box[i] < a[i] && b[i] < box[width + i] : box[i] <= a[i] && b[i] <= box[width + i])) return 0;
  return 1;
}

static int search(const BoxTree *tree, size_t node, size_t first, size_t count, const double *a, const double *b,
                  int open) {
  size_t width = tree->width, half = count / 2;
  if (!spans(tree->bounds + node * 2 * width, width, a, b, open)) return 0;
  if (count > LEAF)
    return search(tree, 2 * node + 1, first, half, a, b, open) ||
           search(tree, 2 * node + 2, first + half, count - half, a, b, open);
  for (size_t i = first; i < first + count; i++)
    if (spans(tree->boxes + i * 2 * width, width, a, b, open)) return 1;
  return 0;
}

static inline int any_spans(const BoxTree *tree, const double *a, const double *b, int open) {
  return search(tree, 0, 0, tree->count, a, b, open);
}

static int box_flags(const Region *region, const double *low, const double *high) {
  for (size_t i = 0; i < region->width; i++)
    if (!isfinite(low[i]) || !isfinite(high[i])) return NOT_ALL_SAFE | MAY_BE_UNSAFE;
  int meets = any_spans(&region->may, high, low, 0);
  if (region->kind == KEEP_IN) {
    if (!meets) return NOT_ALL_SAFE | MAY_BE_UNSAFE | ALL_UNSAFE;
    if (any_spans(&region->must, low, high, 0)) return 0;
    return NOT_ALL_SAFE | (any_spans(&region->may, low, high, 0) ? 0 : MAY_BE_UNSAFE);
  }
  if (!meets) return spans(region->limits, region->width, low, high, 0) ? 0 : NOT_ALL_SAFE;
  if (!any_spans(&region->must, high, low, 1)) return NOT_ALL_SAFE;
  return NOT_ALL_SAFE | MAY_BE_UNSAFE | (low == high || any_spans(&region->must, low, high, 1) ? ALL_UNSAFE : 0);
}

/* The margin, row . coefficients, as a centre and how far it may lie from it. */
static inline double margin(const double *row, size_t width, const int32_t *outputs, const double *values,
                            size_t stride, const Band *bands, double *reach) {
  double centre = 0, slope = 0, radius = 0;
  for (size_t i = 0; i < width; i++) {
    if (values) {
      centre += row[i] * values[outputs[i] * stride];
    } else {
      Band x = bands[outputs[i]];
      centre += row[i] * x.centre;
      slope += row[i] * x.slope;
      radius += fabs(row[i]) * (x.radius + ROUNDING * (fabs(x.centre) + fabs(x.slope)));
    }
  }
  *reach = fabs(slope) + radius;
  return centre;
}

static int affine_flags(const Region *region, size_t point, const double *values, size_t stride, const Band *bands) {
  size_t width = region->width;
  const int32_t *outputs = region->outputs + point * width;
  double reach, most_spread = 0, least_spread = 0, slack = region->limits[point];
  for (size_t i = 0; i < region->must.count; i++) {
    double size = fabs(margin(region->must.boxes + i * width, width, outputs, values, stride, bands, &reach));
    most_spread += size + reach;
    least_spread += size > reach ? size - reach : 0;
  }
  int all_safe = 1, all_unsafe = 1, none_unsafe = 0;
  for (size_t i = 0; i < region->may.count; i++) {
    double centre = margin(region->may.boxes + i * width, width, outputs, values, stride, bands, &reach) + slack;
    if (!isfinite(centre + reach + most_spread)) return NOT_ALL_SAFE | MAY_BE_UNSAFE;
    all_safe &= centre - reach - most_spread >= 0;
    all_unsafe &= centre + reach + most_spread < 0;
    none_unsafe |= centre - reach + least_spread >= 0;
  }
  return (all_safe ? 0 : NOT_ALL_SAFE) | (none_unsafe ? 0 : MAY_BE_UNSAFE) | (all_unsafe ? ALL_UNSAFE : 0);
}

/* Register r of the state is at registers[r * stride]. */
static inline int point_flags(const Region *region, size_t point, const double *registers, size_t stride,
                              double *scratch) {
  if (region->kind == AFFINE) return affine_flags(region, point, registers, stride, NULL);
  for (size_t i = 0; i < region->width; i++) scratch[i] = registers[region->outputs[point * region->width + i] * stride];
  return box_flags(region, scratch, scratch);
}

int region_verdict(const Region *region, const double *registers, double *scratch, int stop_at_doubt) {
  int flags = 0, stop = stop_at_doubt ? NOT_ALL_SAFE : ALL_UNSAFE;
  for (size_t point = 0; point < region->points && !(flags & stop); point++)
    flags |= point_flags(region, point, registers, 1, scratch);
  return flags & ALL_UNSAFE ? UNSAFE : flags ? UNSURE : SAFE;
}

/* For each lane, 1 if the closed box holds the point and otherwise 0. Doubles, so that it vectorises everywhere. */
static inline void lanes_inside(const double *box, size_t width, const int32_t *outputs, const Lanes *registers,
                                double *restrict inside) {
  for (int lane = 0; lane < LANES; lane++) inside[lane] = 1;
  for (size_t i = 0; i < width; i++) {
    const double *x = registers[outputs[i]], low = box[i], high = box[width + i];
    for (int lane = 0; lane < LANES; lane++) inside[lane] = (low <= x[lane]) & (x[lane] <= high) ? inside[lane] : 0;
  }
}

/* Most points are clear of a few obstacles. Those are found for all lanes at once, and only the rest one by one. */
void region_lanes(const Region *region, const Lanes *registers, double *scratch, int flags[LANES]) {
  size_t width = region->width;
  for (size_t point = 0; point < region->points; point++) {
    Lanes clear = {0}, inside;
    if (region->kind == KEEP_OUT && region->may.count <= FEW) {
      lanes_inside(region->limits, width, region->outputs + point * width, registers, clear);
      for (size_t box = 0; box < region->may.count; box++) {
        lanes_inside(region->may.boxes + box * 2 * width, width, region->outputs + point * width, registers, inside);
        for (int lane = 0; lane < LANES; lane++) clear[lane] -= inside[lane];
      }
    }
    for (int lane = 0; lane < LANES; lane++)
      if (clear[lane] != 1 && !(flags[lane] & ALL_UNSAFE))
        flags[lane] |= point_flags(region, point, (const double *)registers + lane, LANES, scratch);
  }
}

int region_flags(const Region *region, const Band *registers, double *scratch, size_t inputs, const double *start,
                 const double *end) {
  int flags = 0;
  for (size_t point = 0; point < region->points; point++) {
    if (region->kind == AFFINE) {
      flags |= affine_flags(region, point, NULL, 0, registers);
      continue;
    }
    for (size_t i = 0; i < region->width; i++) {
      size_t output = region->outputs[point * region->width + i];
      Band x = registers[output];
      double reach = fabs(x.slope) + x.radius;
      reach += ROUNDING * (fabs(x.centre) + reach);
      scratch[i] = x.centre - reach;
      scratch[region->width + i] = x.centre + reach;
      if (output < inputs) { /* so that a motion can start exactly on a limit */
        scratch[i] = fmax(scratch[i], fmin(start[output], end[output]));
        scratch[region->width + i] = fmin(scratch[region->width + i], fmax(start[output], end[output]));
      }
    }
    flags |= box_flags(region, scratch, scratch + region->width);
  }
  return flags;
}
