#include "checker.h"

#include <math.h>
#include <stdlib.h>

#define FINEST 1e-9        /* of a segment: a shorter piece that is still not proved is given up on */
#define MOST_PIECES 200000 /* bounds the time on a segment that slides along a boundary */

/* Scratch memory holds either lanes, or else the values, the bands and a region's coordinates. */
static Band *bands_in(const Checker *self, void *work) { return (Band *)((double *)work + self->program.registers); }
static double *scratch_in(const Checker *self, void *work) {
  return (double *)(bands_in(self, work) + self->program.registers);
}

const char *checker_open(Checker *self, const Source *source, const RegionSource *regions, size_t count,
                         const Surroundings *surroundings) {
  size_t registers = source->inputs + source->number_count + source->length;
  if (source->inputs > 100000 || registers > INT32_MAX / 2) return "bad input count";
  if (surroundings && surroundings_state_count(surroundings) != source->inputs)
    return "the surroundings are for another number of states";
  self->surroundings = surroundings;
  self->lanes = avx2_lanes() && !getenv("KKT_PORTABLE") ? avx2_lanes() : &PORTABLE_LANES;
  self->regions = calloc(count + 1, sizeof(Region));
  uint8_t *wanted = calloc(registers + 1, 1);
  const char *error = self->regions && wanted ? NULL : OUT_OF_MEMORY;
  for (size_t i = 0; i < count && !error; i++) {
    error = region_open(self->regions + self->region_count++, regions + i, registers);
    for (size_t k = 0; k < regions[i].output_size && !error; k++) wanted[regions[i].outputs[k]] = 1;
    if (regions[i].width > self->widest) self->widest = regions[i].width;
  }
  if (!error) error = program_open(&self->program, source, wanted);
  free(wanted);
  self->work_bytes = self->program.registers * sizeof(Lanes) + 2 * self->widest * sizeof(double) + ALIGNMENT;
  return error;
}

void checker_close(Checker *self) {
  for (size_t i = 0; i < self->region_count; i++) region_close(self->regions + i);
  free(self->regions);
  program_close(&self->program);
}

static int all_finite(const double *values, size_t count) {
  int finite = 1;
  for (size_t i = 0; i < count; i++) finite &= fabs(values[i]) < INFINITY;
  return finite;
}

static int worse(int a, int b) { return a == UNSAFE || b == UNSAFE ? UNSAFE : a == SAFE && b == SAFE ? SAFE : UNSURE; }

/* A short cut for the commonest region: one known margin, such as a joint limit. */
static inline int plainly_holds(const Region *region, const double *values) {
  if (region->kind != AFFINE || region->width * region->points * region->may.count != 1 || region->must.count) return 0;
  double margin = region->may.boxes[0] * values[region->outputs[0]] + region->limits[0];
  return margin >= 0 && margin < INFINITY;
}

/* For the state in the first registers. */
static int judge(const Checker *self, double *values, int stop_at_doubt) {
  if (!all_finite(values, self->program.inputs)) return UNSURE;
  run_values(&self->program, values);
  int result = SAFE;
  for (size_t i = 0; i < self->region_count; i++) {
    if (plainly_holds(self->regions + i, values)) continue;
    int verdict = region_verdict(self->regions + i, values, scratch_in(self, values), stop_at_doubt);
    if (verdict == UNSAFE || (verdict == UNSURE && stop_at_doubt)) return verdict;
    if (verdict == UNSURE) result = UNSURE;
  }
  return result;
}

static int regions_verdict(const Checker *self, void *work, const double *state, int stop_at_doubt) {
  for (size_t i = 0; i < self->program.inputs; i++) ((double *)work)[i] = state[i];
  return judge(self, work, stop_at_doubt);
}

int checker_verdict(const Checker *self, void *work, const double *state) {
  int verdict = regions_verdict(self, work, state, 0);
  if (verdict == UNSAFE || !self->surroundings) return verdict;
  return worse(verdict, surroundings_verdict(self->surroundings, state));
}

int checker_accepts(const Checker *self, void *work, const double *state, Tolerance tolerance) {
  if (tolerance.allow_unsure) return checker_verdict(self, work, state) != UNSAFE;
  return regions_verdict(self, work, state, 1) == SAFE &&
         (!self->surroundings || surroundings_accepts(self->surroundings, state, tolerance.max_risk));
}

double checker_risk(const Checker *self, void *work, const double *state) {
  if (regions_verdict(self, work, state, 1) != SAFE) return 1;
  return self->surroundings ? surroundings_risk(self->surroundings, state) : 0;
}

/* The regions' verdicts for at most LANES states. The numbers are already in their registers. */
static void judge_together(const Checker *self, Lanes *lanes, const double *states, size_t count, uint8_t *verdicts) {
  size_t width = self->program.inputs;
  unsigned not_safe = 0, unsafe = 0;
  for (size_t lane = 0; lane < LANES; lane++)
    for (size_t i = 0; i < width; i++) lanes[i][lane] = states[(lane < count ? lane : 0) * width + i];
  self->lanes->run(&self->program, lanes);
  for (size_t i = 0; i < self->region_count; i++) self->lanes->judge(self->regions + i, lanes, &not_safe, &unsafe);
  unsigned finite = self->lanes->finite(lanes, width);
  unsigned safe = finite & ~(not_safe | unsafe);
  unsafe &= finite;
  for (size_t lane = 0; lane < count; lane++)
    verdicts[lane] = (safe >> lane & 1) * SAFE + (unsafe >> lane & 1) * UNSAFE;
}

#define BLOCK 256 /* states that the regions and then the surroundings judge, while they are in the cache */

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

static void regions_verdicts(const Checker *self, void *work, const double *states, size_t count, uint8_t *verdicts) {
  load_numbers(&self->program, lanes_in(work));
  for (size_t first = 0; first < count; first += LANES)
    judge_together(self, lanes_in(work), states + first * self->program.inputs, least(LANES, count - first),
                   verdicts + first);
}

void checker_verdicts(const Checker *self, void *work, const double *states, size_t count, uint8_t *verdicts) {
  regions_verdicts(self, work, states, count, verdicts);
  for (size_t first = 0; self->surroundings && first < count; first += BLOCK) {
    uint8_t more[BLOCK];
    size_t size = least(BLOCK, count - first);
    surroundings_verdicts(self->surroundings, states + first * self->program.inputs, size, more);
    for (size_t i = 0; i < size; i++) verdicts[first + i] = worse(verdicts[first + i], more[i]);
  }
}

void checker_accepts_each(const Checker *self, void *work, const double *states, size_t count, Tolerance tolerance,
                          uint8_t *accepted) {
  (tolerance.allow_unsure ? checker_verdicts : regions_verdicts)(self, work, states, count, accepted);
  for (size_t i = 0; i < count; i++) accepted[i] = tolerance.allow_unsure ? accepted[i] != UNSAFE : accepted[i] == SAFE;
  for (size_t first = 0; self->surroundings && !tolerance.allow_unsure && first < count; first += BLOCK) {
    uint8_t more[BLOCK];
    size_t size = least(BLOCK, count - first);
    surroundings_accepts_each(self->surroundings, states + first * self->program.inputs, size, tolerance.max_risk,
                              more);
    for (size_t i = 0; i < size; i++) accepted[first + i] &= more[i] != 0;
  }
}

void checker_risks(const Checker *self, void *work, const double *states, size_t count, double *risks) {
  if (self->surroundings) surroundings_risks(self->surroundings, states, count, risks);
  for (size_t first = 0; first < count; first += BLOCK) {
    uint8_t verdicts[BLOCK];
    size_t size = least(BLOCK, count - first);
    regions_verdicts(self, work, states + first * self->program.inputs, size, verdicts);
    for (size_t i = 0; i < size; i++)
      risks[first + i] = verdicts[i] != SAFE ? 1 : self->surroundings ? risks[first + i] : 0;
  }
}

int checker_deciding(const Checker *self, void *work, const double *state, int verdict, size_t *region, size_t *point) {
  if (!all_finite(state, self->program.inputs)) return 0;
  regions_verdict(self, work, state, 1);
  for (*region = 0; *region < self->region_count; ++*region) {
    for (*point = 0; *point < self->regions[*region].points; ++*point) {
      int flags = point_flags(self->regions + *region, *point, work, scratch_in(self, work));
      if (verdict == (flags & ALL_UNSAFE ? UNSAFE : flags ? UNSURE : SAFE)) return 1;
    }
  }
  return 0;
}

/* For the bands in the first registers, which lie between `start` and `end`. */
static int judge_bands(const Checker *self, void *work, const double *start, const double *end) {
  Band *bands = bands_in(self, work);
  for (size_t i = 0; i < self->program.inputs; i++)
    if (!isfinite(bands[i].centre + bands[i].slope + bands[i].radius)) return NOT_ALL_SAFE | MAY_BE_UNSAFE;
  run_bands(&self->program, bands);
  int flags = 0;
  for (size_t i = 0; i < self->region_count; i++)
    flags |= region_flags(self->regions + i, bands, scratch_in(self, work), self->program.inputs, start, end);
  return flags;
}

int checker_box_verdict(const Checker *self, void *work, const double *low, const double *high) {
  for (size_t i = 0; i < self->program.inputs; i++)
    bands_in(self, work)[i] = (Band){(low[i] + high[i]) / 2, 0, fabs(high[i] - low[i]) / 2};
  int flags = judge_bands(self, work, low, high), verdict = flags & ALL_UNSAFE ? UNSAFE : flags ? UNSURE : SAFE;
  if (verdict == UNSAFE || !self->surroundings) return verdict;
  return worse(verdict, surroundings_box(self->surroundings, low, high));
}

/* Walks from start to end, lengthening its stride after a piece that is proved and halving it otherwise. */
static double regions_first_unproved(const Checker *self, void *work, const double *start, const double *end,
                                     int allow_unsure, int locate) {
  double done = 0, stride = 1, *values = work;
  for (int pieces = 0; done < 1; pieces++) {
    if (stride < FINEST || pieces > MOST_PIECES) return done;
    double until = fmin(done + stride, 1), middle = (done + until) / 2;
    for (size_t i = 0; i < self->program.inputs; i++) {
      double change = end[i] - start[i];
      values[i] = start[i] + middle * change;
      bands_in(self, work)[i] = (Band){values[i], (until - middle) * change, 0};
    }
    if (!(judge_bands(self, work, start, end) & (allow_unsure ? MAY_BE_UNSAFE : NOT_ALL_SAFE)))
      done = until, stride *= 1.5;
    else if (!locate && (allow_unsure ? judge(self, values, 0) == UNSAFE : judge(self, values, 1) != SAFE))
      return done;
    else
      stride = (until - done) / 2;
  }
  return PROVED;
}

static int stands_still(const Checker *self, const double *start, const double *end) {
  for (size_t i = 0; i < self->program.inputs; i++)
    if (start[i] != end[i]) return 0;
  return 1;
}

double checker_first_unproved(const Checker *self, void *work, const double *start, const double *end,
                              Tolerance tolerance, int locate) {
  /* A point needs no allowance for rounding, so it may sit exactly on a limit. */
  if (stands_still(self, start, end))
    return all_finite(start, self->program.inputs) && checker_accepts(self, work, start, tolerance) ? PROVED : 0;
  double first = regions_first_unproved(self, work, start, end, tolerance.allow_unsure, locate);
  if (!self->surroundings) return first;
  if (first == 0 || (first != PROVED && !locate)) return 0;
  double max_risk = tolerance.allow_unsure ? 1 : tolerance.max_risk;
  double second = surroundings_first_unproved(self->surroundings, start, end, max_risk, locate);
  return second < 0 ? first : first == PROVED ? second : fmin(first, second);
}

double checker_motion_risk(const Checker *self, void *work, const double *start, const double *end, double enough) {
  if (stands_still(self, start, end)) return checker_risk(self, work, start);
  if (regions_first_unproved(self, work, start, end, 0, 0) != PROVED) return 1;
  return self->surroundings ? surroundings_motion_risk(self->surroundings, start, end, enough) : 0;
}
