/* Runs a program on numbers, or on bands that enclose every value along a motion. */
#include <math.h>
#include <string.h>

#include "kernel.h"

#define WIDTH 2
#include "vectors.h"

static inline void sine_and_cosine(double angle, double *sine, double *cosine) {
  Vector sines, cosines;
  sin_cos(splat(angle), &sines, &cosines);
  *sine = sines[0], *cosine = cosines[0];
}

double run_operation(int operation, double a, double b) {
  switch (operation) {
    case DIVIDE: return a / b;
    case POWER: return pow(a, b);
    case ATAN2: return arc_tangent(splat(a), splat(b))[0];
    case TAN: return tan(a);
    case ASIN: return asin(a);
    case ACOS: return acos(a);
    case ATAN: return atan(a);
    case EXP: return exp(a);
    case LOG: return log(a);
    default: return sqrt(a);
  }
}

void run_values(const Program *program, double *r) {
  memcpy(r + program->inputs, program->numbers, program->number_count * sizeof(double));
  r[program->registers - 3] = 1, r[program->registers - 2] = -0.0;
  for (const Step *step = program->steps, *end = step + program->length; step < end; step++) {
    if (step->operation == PRODUCTS)
      r[step->to] = step->first * r[step->a] * r[step->b] + step->second * r[step->c] * r[step->d];
    else if (step->operation == SIN_COS)
      sine_and_cosine(r[step->a], r + step->to, r + step->c);
    else
      r[step->to] = run_operation(step->operation, r[step->a], r[step->b]);
  }
}

void load_numbers(const Program *program, Lanes *registers) {
  for (int lane = 0; lane < LANES; lane++) {
    for (size_t i = 0; i < program->number_count; i++) registers[program->inputs + i][lane] = program->numbers[i];
    registers[program->registers - 3][lane] = 1, registers[program->registers - 2][lane] = -0.0;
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
  if (r == 0 && reach(y) == 0) return (Band){run_operation(operation, c, y.centre), 0, 0};
  switch (operation) {
    case DIVIDE: return product(x, raised(y, -1));
    case POWER: return reach(y) == 0 ? raised(x, y.centre) : UNDEFINED;
    case SQRT: return raised(x, 0.5);
    case ATAN2: return angle_of(x, y);
    case ATAN: return expand(x, atan(c), 1 / (1 + c * c), 0.65);
    case EXP: return expand(x, exp(c), exp(c), exp(c + r));
    case LOG: return c > r ? expand(x, log(c), 1 / c, 1 / ((c - r) * (c - r))) : UNDEFINED;
    case TAN: {
      double t = tan(c), least = fabs(cos(c)) - r;
      return least > 0 ? expand(x, t, 1 + t * t, 2 / (least * least * least)) : UNDEFINED;
    }
    default: { /* ASIN and ACOS */
      double most = fabs(c) + r, derivative = (operation == ASIN ? 1 : -1) / sqrt(1 - c * c);
      return most < 1 ? expand(x, run_operation(operation, c, c), derivative, most / pow(1 - most * most, 1.5))
                      : UNDEFINED;
    }
  }
}

void run_bands(const Program *program, Band *r) {
  for (size_t i = 0; i < program->number_count; i++) r[program->inputs + i] = (Band){program->numbers[i], 0, 0};
  r[program->registers - 3] = (Band){1, 0, 0}, r[program->registers - 2] = (Band){-0.0, 0, 0};
  for (const Step *step = program->steps, *end = step + program->length; step < end; step++) {
    if (step->operation == PRODUCTS) {
      Band x = product(r[step->a], r[step->b]), y = product(r[step->c], r[step->d]);
      r[step->to] = (Band){step->first * x.centre + step->second * y.centre,
                           step->first * x.slope + step->second * y.slope, x.radius + y.radius};
    } else if (step->operation == SIN_COS) {
      Band x = r[step->a];
      double sine, cosine;
      sine_and_cosine(x.centre, &sine, &cosine);
      r[step->to] = expand(x, sine, cosine, 1), r[step->c] = expand(x, cosine, -sine, 1);
    } else {
      r[step->to] = enclose(step->operation, r[step->a], r[step->b]);
    }
  }
}
