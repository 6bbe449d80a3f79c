/* Containment in regions. Every test is written so that a NaN fails it, and failing means doubt. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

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

static int tree_build(BoxTree *tree, const double *boxes, size_t count, size_t width) {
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

static void *copy_of(const void *data, size_t bytes) {
  void *copy = malloc(bytes + 1);
  return copy && bytes ? memcpy(copy, data, bytes) : copy;
}

const char *region_open(Region *region, const RegionSource *source, size_t registers) {
  size_t width = source->width;
  if (source->kind < 0 || source->kind >= KIND_COUNT || width < 1 || width > 100000) return "bad region";
  for (size_t i = 0; i < source->output_size; i++)
    if ((size_t)source->outputs[i] >= registers) return "an output is no register";
  int affine = source->kind == AFFINE, built;
  size_t row = (affine ? 1 : 2) * width, points = source->output_size / width;
  size_t mays = source->may_size / row, musts = source->must_size / row;
  if (source->output_size % width || source->may_size % row || source->must_size % row ||
      source->limit_size != (affine ? points : row) || (affine && !mays))
    return "a region's tables do not fit it";
  region->kind = source->kind, region->points = points, region->width = width;
  region->outputs = copy_of(source->outputs, source->output_size * sizeof(int32_t));
  region->limits = copy_of(source->limits, source->limit_size * sizeof(double));
  if (affine) {
    region->may = (BoxTree){mays, width, copy_of(source->may, source->may_size * sizeof(double)), NULL};
    region->must = (BoxTree){musts, width, copy_of(source->must, source->must_size * sizeof(double)), NULL};
    built = region->may.boxes && region->must.boxes;
  } else {
    built = tree_build(&region->may, source->may, mays, width) && tree_build(&region->must, source->must, musts, width);
  }
  return built && region->outputs && region->limits ? NULL : OUT_OF_MEMORY;
}

void region_close(Region *region) {
  free(region->outputs), free(region->limits);
  free(region->may.boxes), free(region->may.bounds);
  free(region->must.boxes), free(region->must.bounds);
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
                            const Band *bands, double *reach) {
  double centre = 0, slope = 0, radius = 0;
  for (size_t i = 0; i < width; i++) {
    if (values) {
      centre += row[i] * values[outputs[i]];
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

static int affine_flags(const Region *region, size_t point, const double *values, const Band *bands) {
  size_t width = region->width;
  const int32_t *outputs = region->outputs + point * width;
  double reach, most_spread = 0, least_spread = 0, slack = region->limits[point];
  for (size_t i = 0; i < region->must.count; i++) {
    double size = fabs(margin(region->must.boxes + i * width, width, outputs, values, bands, &reach));
    most_spread += size + reach;
    least_spread += size > reach ? size - reach : 0;
  }
  int all_safe = 1, all_unsafe = 1, none_unsafe = 0;
  for (size_t i = 0; i < region->may.count; i++) {
    double centre = margin(region->may.boxes + i * width, width, outputs, values, bands, &reach) + slack;
    if (!isfinite(centre + reach + most_spread)) return NOT_ALL_SAFE | MAY_BE_UNSAFE;
    all_safe &= centre - reach - most_spread >= 0;
    all_unsafe &= centre + reach + most_spread < 0;
    none_unsafe |= centre - reach + least_spread >= 0;
  }
  return (all_safe ? 0 : NOT_ALL_SAFE) | (none_unsafe ? 0 : MAY_BE_UNSAFE) | (all_unsafe ? ALL_UNSAFE : 0);
}

int point_flags(const Region *region, size_t point, const double *registers, double *scratch) {
  if (region->kind == AFFINE) return affine_flags(region, point, registers, NULL);
  for (size_t i = 0; i < region->width; i++) scratch[i] = registers[region->outputs[point * region->width + i]];
  return box_flags(region, scratch, scratch);
}

int region_verdict(const Region *region, const double *registers, double *scratch, int stop_at_doubt) {
  int flags = 0, stop = stop_at_doubt ? NOT_ALL_SAFE : ALL_UNSAFE;
  for (size_t point = 0; point < region->points && !(flags & stop); point++)
    flags |= point_flags(region, point, registers, scratch);
  return flags & ALL_UNSAFE ? UNSAFE : flags ? UNSURE : SAFE;
}

int region_flags(const Region *region, const Band *registers, double *scratch, size_t inputs, const double *start,
                 const double *end) {
  int flags = 0;
  for (size_t point = 0; point < region->points; point++) {
    if (region->kind == AFFINE) {
      flags |= affine_flags(region, point, NULL, registers);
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
