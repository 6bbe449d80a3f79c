/* Vectors of WIDTH doubles, and their sines and arc tangents, within 1e-15 of the true values.

   Single states use these too, and nothing here fuses a multiplication with an addition. So a state gets the same
   verdict alone and in a batch, whatever the width. Define WIDTH before including this. */
#include <math.h>
#include <stdint.h>

#define HALF_TURN 3.14159265358979323846

typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef int64_t Mask __attribute__((vector_size(8 * WIDTH)));
typedef uint64_t Bits __attribute__((vector_size(8 * WIDTH)));

static inline Vector splat(double value) {
  Vector result;
  for (int i = 0; i < WIDTH; i++) result[i] = value;
  return result;
}

/* One bit for each lane. */
static inline unsigned bits_of(Mask mask) {
#if WIDTH == 4
  return (unsigned)__builtin_ia32_movmskpd256((Vector)mask);
#elif defined(__SSE2__)
  return (unsigned)__builtin_ia32_movmskpd((Vector)mask);
#else
  return (unsigned)((mask[0] & 1) | (mask[1] & 2));
#endif
}

#define ALL_BITS ((1u << WIDTH) - 1)

static inline Vector choose(Mask mask, Vector yes, Vector no) {
  return (Vector)((mask & (Mask)yes) | (~mask & (Mask)no));
}
static inline Mask sign_of(Vector x) { return (Mask)x & (Mask)splat(-0.0); }
static inline Vector size_of(Vector x) { return (Vector)((Mask)x ^ sign_of(x)); }
static inline Mask is_finite(Vector x) { return (Mask)(size_of(x) < splat(INFINITY)); }

/* Taylor series, after taking away whole quarter turns. */
static inline void sin_cos(Vector angle, Vector *sine, Vector *cosine) {
  const double whole = 6755399441055744.0; /* adding 1.5 * 2^52 leaves the nearest whole number in the lowest bits */
  Vector shifted = angle * (2 / HALF_TURN) + whole, turns = shifted - whole;
  /* A quarter turn in three parts, of which the first two are short enough to be multiplied exactly. */
  Vector x = angle - turns * 0x1.921fb544p+0 - turns * 0x1.0b4611a6p-34 - turns * 0x1.3198a2e037073p-69;
  Vector s = x * x, s2 = s * s, s4 = s2 * s2;
  Vector odd =
      (-1 / 6. + s * (1 / 120.)) + s2 * (-1 / 5040. + s * (1 / 362880.)) +
      s4 * ((-1 / 39916800. + s * (1 / 6227020800.)) + s2 * (-1 / 1307674368000. + s * (1 / 355687428096000.)));
  Vector even = (-1 / 2. + s * (1 / 24.)) + s2 * (-1 / 720. + s * (1 / 40320.)) +
                s4 * ((-1 / 3628800. + s * (1 / 479001600.)) + s2 * (-1 / 87178291200. + s * (1 / 20922789888000.)));
  odd = choose((Mask)(angle == splat(0)), angle, x + x * s * odd); /* keeps the sign of a zero */
  even = 1 + s * even;
  Bits quarter = (Bits)shifted;
  Mask swapped = (Mask)(-(quarter & 1));
  *sine = (Vector)((Bits)choose(swapped, even, odd) ^ (quarter & 2) << 62);
  *cosine = (Vector)((Bits)choose(swapped, odd, even) ^ ((quarter + 1) & 2) << 62);
  unsigned usual = bits_of((Mask)(size_of(angle) < splat(1e5)));
  for (int i = 0; usual != ALL_BITS && i < WIDTH; i++)
    if (!(usual >> i & 1)) (*sine)[i] = sin(angle[i]), (*cosine)[i] = cos(angle[i]);
}

/* atan2: a Taylor series about the nearest sixteenth of a turn. */
static inline Vector arc_tangent(Vector y, Vector x) {
  Mask steep = (Mask)(size_of(y) > size_of(x));
  Vector rise = choose(steep, size_of(x), size_of(y)), run = choose(steep, size_of(y), size_of(x));
  Mask second = (Mask)(rise > run * 0.198912367379658), third = (Mask)(rise > run * 0.668178637919299);
  Vector slope = choose(third, splat(1), choose(second, splat(0.41421356237309504880), splat(0)));
  Vector angle = choose(third, splat(HALF_TURN / 4), choose(second, splat(HALF_TURN / 8), splat(0)));
  Vector t = (rise - slope * run) / (run + slope * rise), s = t * t, s2 = s * s, s4 = s2 * s2;
  Vector series = (-1 / 3. + s * (1 / 5.)) + s2 * (-1 / 7. + s * (1 / 9.)) +
                  s4 * ((-1 / 11. + s * (1 / 13.)) + s2 * (-1 / 15. + s * (1 / 17.)) + s4 * (-1 / 19. + s * (1 / 21.)));
  angle += t + t * s * series;
  angle = choose(steep, HALF_TURN / 2 - angle, angle);
  angle = choose((Mask)(x < splat(0)), HALF_TURN - angle, angle);
  angle = (Vector)((Mask)angle | sign_of(y));
  unsigned usual = bits_of((Mask)(run > splat(1e-150)) & (Mask)(run + rise < splat(1e150)));
  for (int i = 0; usual != ALL_BITS && i < WIDTH; i++)
    if (!(usual >> i & 1)) angle[i] = atan2(y[i], x[i]);
  return angle;
}
