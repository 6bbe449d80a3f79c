/* Programs and regions for LANES states at once. Each instruction set defines WIDTH and compiles its own copy. */
#include "kernel.h"
#include "vectors.h"

#define VECTORS (LANES / WIDTH)
#define EACH_VECTOR for (int v = 0; v < VECTORS; v++)
#define ALL_LANES ((1u << LANES) - 1)

static void run_lanes(const Program *program, Lanes *registers) {
  for (const Step *step = program->steps, *end = step + program->length; step < end; step++) {
    const Vector *a = (Vector *)registers[step->a], *b = (Vector *)registers[step->b];
    Vector *c = (Vector *)registers[step->c], *d = (Vector *)registers[step->d], *to = (Vector *)registers[step->to];
    if (step->operation == PRODUCTS) {
      Mask first = sign_of(splat(step->first)), second = sign_of(splat(step->second));
      EACH_VECTOR to[v] = (Vector)((Mask)(a[v] * b[v]) ^ first) + (Vector)((Mask)(c[v] * d[v]) ^ second);
    } else if (step->operation == SIN_COS) {
      EACH_VECTOR sin_cos(a[v], to + v, c + v);
    } else if (step->operation == ATAN2) {
      EACH_VECTOR to[v] = arc_tangent(a[v], b[v]);
    } else if (step->operation == SQRT) {
      EACH_VECTOR for (int i = 0; i < WIDTH; i++) to[v][i] = sqrt(a[v][i]);
    } else {
      EACH_VECTOR for (int i = 0; i < WIDTH; i++) to[v][i] = run_operation(step->operation, a[v][i], b[v][i]);
    }
  }
}

/* A point in every lane. */
typedef struct {
  const Lanes *registers;
  const int32_t *outputs;
  size_t width;
} Points;

static inline const Vector *coordinate(const Points *points, size_t axis) {
  return (const Vector *)points->registers[points->outputs[axis]];
}

/* Those of the `asked` lanes that the box holds. */
static inline unsigned held(const double *box, const Points *points, int open, unsigned asked) {
  for (size_t axis = 0; asked && axis < points->width; axis++) {
    const Vector *x = coordinate(points, axis), low = splat(box[axis]), high = splat(box[points->width + axis]);
    unsigned inside = 0;
    if (open)
      EACH_VECTOR inside |= bits_of((Mask)(low < x[v]) & (Mask)(x[v] < high)) << v * WIDTH;
    else
      EACH_VECTOR inside |= bits_of((Mask)(low <= x[v]) & (Mask)(x[v] <= high)) << v * WIDTH;
    asked &= inside;
  }
  return asked;
}

static unsigned held_below(const BoxTree *tree, size_t node, size_t first, size_t count, const Points *points, int open,
                           unsigned asked) {
  size_t size = 2 * tree->width, half = count / 2;
  unsigned found = 0;
  if (count > 1 && !(asked = held(tree->bounds + node * size, points, open, asked))) return 0;
  if (count > LEAF) {
    found = held_below(tree, 2 * node + 1, first, half, points, open, asked);
    return found | held_below(tree, 2 * node + 2, first + half, count - half, points, open, asked & ~found);
  }
  for (size_t i = first; i < first + count; i++) found |= held(tree->boxes + i * size, points, open, asked & ~found);
  return found;
}

static inline unsigned held_by_any(const BoxTree *tree, const Points *points, int open, unsigned asked) {
  return asked ? held_below(tree, 0, 0, tree->count, points, open, asked) : 0;
}

static void judge_boxes(const Region *region, const Points *points, unsigned *not_safe, unsigned *unsafe) {
  unsigned finite = 0, open = ALL_LANES & ~*unsafe;
  EACH_VECTOR {
    Mask all = is_finite(coordinate(points, 0)[v]);
    for (size_t axis = 1; axis < points->width; axis++) all &= is_finite(coordinate(points, axis)[v]);
    finite |= bits_of(all) << v * WIDTH;
  }
  unsigned may = held_by_any(&region->may, points, 0, open &= finite), safe;
  if (region->kind == KEEP_IN) {
    safe = held_by_any(&region->must, points, 0, may);
    *unsafe |= open & ~may;
  } else {
    safe = held(region->limits, points, 0, open & ~may);
    *unsafe |= held_by_any(&region->must, points, 1, may);
  }
  *not_safe |= ALL_LANES & ~safe;
}

static inline Vector margin(const double *row, const Points *points, int v) {
  Vector sum = splat(0);
  for (size_t i = 0; i < points->width; i++) sum += row[i] * coordinate(points, i)[v];
  return sum;
}

static void judge_affine(const Region *region, const Points *points, double slack, unsigned *not_safe,
                         unsigned *unsafe) {
  EACH_VECTOR {
    Vector spread = splat(0);
    for (size_t i = 0; i < region->must.count; i++)
      spread += size_of(margin(region->must.boxes + i * points->width, points, v));
    Mask safe = is_finite(spread), forbidden = safe;
    for (size_t i = 0; i < region->may.count; i++) {
      Vector centre = margin(region->may.boxes + i * points->width, points, v) + slack;
      Mask finite = is_finite(centre + spread);
      safe &= finite & (Mask)(centre - spread >= splat(0));
      forbidden &= finite & (Mask)(centre + spread < splat(0));
    }
    *not_safe |= bits_of(~safe) << v * WIDTH;
    *unsafe |= bits_of(forbidden) << v * WIDTH;
  }
}

static void judge_lanes(const Region *region, const Lanes *registers, unsigned *not_safe, unsigned *unsafe) {
  for (size_t point = 0; point < region->points; point++) {
    Points points = {registers, region->outputs + point * region->width, region->width};
    if (region->kind == AFFINE)
      judge_affine(region, &points, region->limits[point], not_safe, unsafe);
    else
      judge_boxes(region, &points, not_safe, unsafe);
  }
}

static unsigned finite_lanes(const Lanes *registers, size_t count) {
  unsigned finite = ALL_LANES;
  for (size_t i = 0; i < count; i++)
    EACH_VECTOR finite &= ~(bits_of(~is_finite(((const Vector *)registers[i])[v])) << v * WIDTH);
  return finite;
}
