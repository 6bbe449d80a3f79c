/* No surroundings can be opened until their kernel is built in. */
typedef struct Surroundings Surroundings;
#define surroundings_state_count(s) ((size_t)-1)
#define surroundings_verdict(...) 0
#define surroundings_accepts(...) 0
#define surroundings_risk(...) 1.0
#define surroundings_verdicts(...) abort()
#define surroundings_risks(...) abort()
#define surroundings_accepts_each(...) abort()
#define surroundings_first_unproved(...) 0.0
#define surroundings_motion_risk(...) 1.0
