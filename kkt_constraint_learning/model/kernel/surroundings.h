/* The whole arm against what is round it: verdicts from the swept volume, risk from the hazard grid.
 *
 * Plain C, with no Python in it. Every query is const, thread-safe and allocates nothing. A state is one double for
 * each of the model's states. docs/body.md gives the method and the proof.
 */
#ifndef KKT_SURROUNDINGS_H
#define KKT_SURROUNDINGS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct Surroundings Surroundings;

/* `type` is NumPy's name for the elements: float64, float32, int32, uint16, int8 or uint8. Data is in C order. */
typedef struct {
  const char *name, *type;
  const void *data;
  size_t bytes;
} SurroundingsArray;

/* Checks and copies the arrays that it needs, and ignores the others. On failure: NULL, and a constant message. */
Surroundings *surroundings_new(const SurroundingsArray *arrays, size_t count, const char **error);
void surroundings_free(Surroundings *self);
size_t surroundings_state_count(const Surroundings *self);

/* 0 unsure, 1 safe, 2 unsafe. A NaN is unsure. */
int surroundings_verdict(const Surroundings *self, const double *state);
/* From 0 to 1; 1 where unsafe and for a NaN. A safe state may have a risk, since it may touch within the tolerance. */
double surroundings_risk(const Surroundings *self, const double *state);
/* Safe, or else not unsafe and risk <= max_risk, with max_risk > 0. Much faster than the two calls above. */
int surroundings_accepts(const Surroundings *self, const double *state, double max_risk);

/* The same for `count` states in rows. */
void surroundings_verdicts(const Surroundings *self, const double *states, size_t count, uint8_t *verdicts);
void surroundings_risks(const Surroundings *self, const double *states, size_t count, double *risks);
void surroundings_accepts_each(const Surroundings *self, const double *states, size_t count, double max_risk,
                               uint8_t *accepted);

/* Negative if every state of the straight motion is proved accepted; otherwise the fraction of it that is. With a
 * max_risk of 1 it is enough that no state is unsafe. Without `locate` it gives up at the first bad state that it
 * meets, which is much faster, and the fraction may be smaller than it could be. */
double surroundings_first_unproved(const Surroundings *self, const double *start, const double *end, double max_risk,
                                   int locate);
/* An upper bound on the risk of every state of the straight motion. It is not refined below `enough`. */
double surroundings_motion_risk(const Surroundings *self, const double *start, const double *end, double enough);

/* A verdict that holds for every state between `low` and `high`. Splitting an unsure box may settle it. */
int surroundings_box(const Surroundings *self, const double *low, const double *high);

enum { CAUSE_SWEPT, CAUSE_NOT_FINITE, CAUSE_BELOW_FLOOR, CAUSE_INSIDE, CAUSE_NOT_SWEPT };

typedef struct {
  int verdict, cause;
  int link;        /* an index into the body's link names, or -1 */
  double place[3]; /* the point of that link that decides the verdict, in the root frame */
  double risk;
  int risk_link; /* the link and the point with the largest hazard; -1 if there is none */
  double risk_place[3];
} SurroundingsReason;

void surroundings_explain(const Surroundings *self, const double *state, SurroundingsReason *reason);

/* Whether two parts of the arm may be within `margin` metres of each other; `links` is NULL or takes their links.
 * Parts that are neighbours, or that touch in the takes, are not tested. This is no part of a verdict. */
int surroundings_self_collides(const Surroundings *self, const double *state, double margin, int links[2]);
/* As surroundings_first_unproved, for self-collision. */
double surroundings_first_self_collision(const Surroundings *self, const double *start, const double *end);

#ifdef __cplusplus
}
#endif
#endif
