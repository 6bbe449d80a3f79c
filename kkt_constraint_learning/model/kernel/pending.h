/* No surroundings can be opened until their kernel is built in. */
#include "surroundings.h"
#define surroundings_new(...) NULL
#define surroundings_free(s) (void)s
#define surroundings_explain(s, x, r) (*(r) = SurroundingsReason{})
#define surroundings_state_count(s) ((size_t)-1)
#define surroundings_verdict(...) 0
#define surroundings_accepts(...) 0
#define surroundings_risk(...) 1.0
#define surroundings_verdicts(...) abort()
#define surroundings_risks(...) abort()
#define surroundings_accepts_each(...) abort()
#define surroundings_first_unproved(...) 0.0
#define surroundings_motion_risk(...) 1.0
#define surroundings_self_collides(...) 1
#define surroundings_first_self_collision(...) 0.0
