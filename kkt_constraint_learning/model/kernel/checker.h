/* Verdicts and risks of states, boxes and straight motions, under a list of regions and the surroundings.

   Python and the C++ library both call this. A checker does not change once it is open. Each query takes `work`,
   `work_bytes` of scratch memory that no other thread is using, and allocates nothing. */
#ifndef KKT_CHECKER_H
#define KKT_CHECKER_H

#include "kernel.h"
#include "surroundings.h"

typedef struct {
  Program program;
  Region *regions;
  size_t region_count, widest, work_bytes;
  const Surroundings *surroundings; /* NULL, or owned by the caller */
  const LaneCode *lanes;
} Checker;

#define ALIGNMENT 64 /* of lanes in scratch memory, so that no vector straddles two cache lines */
static inline Lanes *lanes_in(void *work) { return (Lanes *)((char *)work + (-(uintptr_t)work & (ALIGNMENT - 1))); }

/* The checker must be zeroed first. The sources are copied. */
const char *checker_open(Checker *self, const Source *source, const RegionSource *regions, size_t count,
                         const Surroundings *surroundings);
void checker_close(Checker *self);

/* A state is accepted if it is safe, or if only the surroundings doubt it and its risk is within `max_risk`.
   With `allow_unsure` it is enough that it is not unsafe. */
typedef struct {
  double max_risk;
  int allow_unsure;
} Tolerance;

int checker_verdict(const Checker *self, void *work, const double *state);
int checker_accepts(const Checker *self, void *work, const double *state, Tolerance tolerance);
double checker_risk(const Checker *self, void *work, const double *state);

/* The same for `count` states in rows. */
void checker_verdicts(const Checker *self, void *work, const double *states, size_t count, uint8_t *verdicts);
void checker_accepts_each(const Checker *self, void *work, const double *states, size_t count, Tolerance tolerance,
                          uint8_t *accepted);
void checker_risks(const Checker *self, void *work, const double *states, size_t count, double *risks);

/* The first region, and its first point, that has this verdict; 0 if none has. The registers stay in `work`. */
int checker_deciding(const Checker *self, void *work, const double *state, int verdict, size_t *region, size_t *point);

/* A verdict that holds for every state between `low` and `high`. */
int checker_box_verdict(const Checker *self, void *work, const double *low, const double *high);

#define PROVED (-1.0)

/* PROVED if every state of the straight motion is accepted; otherwise the fraction of it that is proved. Without
   `locate` it gives up at the first bad state that it meets, so the fraction may be smaller than it could be. */
double checker_first_unproved(const Checker *self, void *work, const double *start, const double *end,
                              Tolerance tolerance, int locate);
/* An upper bound on the risk of every state of the straight motion, not refined below `enough`. */
double checker_motion_risk(const Checker *self, void *work, const double *start, const double *end, double enough);

#endif
