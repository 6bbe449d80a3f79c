/* Runs a program on numbers, or on bands that enclose every value along a motion. */
#include <math.h>

#include "kernel.h"

#define HALF_TURN 3.14159265358979323846

static inline double compute(int operation, double a, double b) {
  switch (operation) {
    case ADD: return a + b;
    case SUBTRACT: return a - b;
    case MULTIPLY: return a * b;
    case DIVIDE: return a / b;
    case POWER: return pow(a, b);
    case ATAN2: return atan2(a, b);
    case NEGATIVE: return -a;
    case SIN: return sin(a);
    case COS: return cos(a);
    case TAN: return tan(a);
    case ASIN: return asin(a);
    case ACOS: return acos(a);
    case ATAN: return atan(a);
    case EXP: return exp(a);
    case LOG: return log(a);
    default: return sqrt(a);
  }
}

void run_values(const Program *program, double *registers) {
  double *result = registers + program->inputs + program->number_count;
  for (const Instruction *step = program->code, *end = step + program->length; step < end; step++) {
    double a = registers[step->left], b = registers[step->right];
    /* Most of kinematics is these two, and a branch predicts better than a jump table. */
    *result++ = step->operation == MULTIPLY ? a * b : step->operation == ADD ? a + b : compute(step->operation, a, b);
  }
}

#define EACH_LANE(value) \
  for (int lane = 0; lane < LANES; lane++) result[lane] = (value)

void run_lanes(const Program *program, Lanes *registers) {
  Lanes *next = registers + program->inputs + program->number_count;
  for (const Instruction *step = program->code, *end = step + program->length; step < end; step++) {
    const double *a = registers[step->left], *b = registers[step->right];
    double *restrict result = *next++;
    switch (step->operation) {
      case ADD: EACH_LANE(a[lane] + b[lane]); break;
      case MULTIPLY: EACH_LANE(a[lane] * b[lane]); break;
      case NEGATIVE: EACH_LANE(-a[lane]); break;
      default: EACH_LANE(compute(step->operation, a[lane], b[lane]));
    }
  }
}

static const Band UNDEFINED = {NAN, NAN, NAN};

static inline double reach(Band x) { return fabs(x.slope) + x.radius; }

/* Taylor's theorem, from f and f' at the centre and a bound on |f''| over the band. */
static inline Band expand(Band x, double value, double derivative, double curvature) {
  return (Band){value, derivative * x.slope, fabs(derivative) * x.radius + curvature * reach(x) * reach(x) / 2};
}

static inline Band product(Band x, Band y) {
  return (Band){x.centre * y.centre, x.centre * y.slope + y.centre * x.slope,
                fabs(x.centre) * y.radius + fabs(y.centre) * x.radius + reach(x) * reach(y)};
}

static Band raised(Band x, double exponent) {
  double size = fabs(x.centre), nearest = size - reach(x);
  int whole = exponent == floor(exponent);
  if (!(whole && exponent >= 2) && (!(nearest > 0) || (!whole && x.centre < 0))) return UNDEFINED;
  double curvature = fabs(exponent * (exponent - 1)) * pow(exponent >= 2 ? size + reach(x) : nearest, exponent - 2);
  return expand(x, pow(x.centre, exponent), exponent * pow(x.centre, exponent - 1), curvature);
}

static Band angle_of(Band y, Band x) {
  double squared = x.centre * x.centre + y.centre * y.centre;
  double moved = sqrt(reach(x) * reach(x) + reach(y) * reach(y)), nearest = sqrt(squared) - moved;
  if (!isfinite(nearest)) return UNDEFINED;
  if (nearest <= 0 || (x.centre < 0 && fabs(y.centre) <= reach(y))) return (Band){0, 0, HALF_TURN}; /* may wrap */
  return (Band){atan2(y.centre, x.centre), (x.centre * y.slope - y.centre * x.slope) / squared,
                (fabs(x.centre) * y.radius + fabs(y.centre) * x.radius) / squared +
                    moved * moved / (2 * nearest * nearest)};
}

static Band enclose(int operation, Band x, Band y) {
  double c = x.centre, r = reach(x);
  switch (operation) {
    case ADD: return (Band){c + y.centre, x.slope + y.slope, x.radius + y.radius};
    case SUBTRACT: return (Band){c - y.centre, x.slope - y.slope, x.radius + y.radius};
    case MULTIPLY: return product(x, y);
    case NEGATIVE: return (Band){-c, -x.slope, x.radius};
  }
  if (r == 0 && reach(y) == 0) return (Band){compute(operation, c, y.centre), 0, 0};
  switch (operation) {
    case DIVIDE: return product(x, raised(y, -1));
    case POWER: return reach(y) == 0 ? raised(x, y.centre) : UNDEFINED;
    case SQRT: return raised(x, 0.5);
    case ATAN2: return angle_of(x, y);
    case SIN: return expand(x, sin(c), cos(c), 1);
    case COS: return expand(x, cos(c), -sin(c), 1);
    case ATAN: return expand(x, atan(c), 1 / (1 + c * c), 0.65);
    case EXP: return expand(x, exp(c), exp(c), exp(c + r));
    case LOG: return c > r ? expand(x, log(c), 1 / c, 1 / ((c - r) * (c - r))) : UNDEFINED;
    case TAN: {
      double t = tan(c), least = fabs(cos(c)) - r;
      return least > 0 ? expand(x, t, 1 + t * t, 2 / (least * least * least)) : UNDEFINED;
    }
    default: { /* ASIN and ACOS */
      double most = fabs(c) + r, derivative = (operation == ASIN ? 1 : -1) / sqrt(1 - c * c);
      return most < 1 ? expand(x, compute(operation, c, c), derivative, most / pow(1 - most * most, 1.5)) : UNDEFINED;
    }
  }
}

void run_bands(const Program *program, Band *registers) {
  Band *result = registers + program->inputs + program->number_count;
  for (const Instruction *step = program->code, *end = step + program->length; step < end; step++)
    *result++ = enclose(step->operation, registers[step->left], registers[step->right]);
}
