/* The query path: run a straight-line program, then test its outputs against regions. */
#ifndef KKT_KERNEL_H
#define KKT_KERNEL_H

#include <stddef.h>
#include <stdint.h>

enum { UNSURE, SAFE, UNSAFE };

/* In the order of OPERATIONS in problem/expressions/terms.py. */
enum { ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, ATAN2, NEGATIVE, SIN, COS, TAN, ASIN, ACOS, ATAN, EXP, LOG, SQRT,
       OPERATION_COUNT };

typedef struct { int32_t operation, left, right; } Instruction;

/* As Python lays it out: registers hold the inputs, then the numbers, then one result for each instruction. */
typedef struct {
  size_t inputs, number_count, length;
  const double *numbers;
  const Instruction *code;
} Source;

/* PRODUCTS gives first * a * b + second * c * d, where `first` and `second` are 1 or -1. SIN_COS puts the sine of a in
   `to` and its cosine in c. Any other operation takes a and b. */
enum { PRODUCTS = OPERATION_COUNT, SIN_COS };
typedef struct {
  int32_t operation, to, a, b, c, d;
  double first, second;
} Step;

/* A source in fewer, larger steps, with the same registers and the same roundings. Three more registers follow the
   source's: 1, -0, and one for results that nobody reads. */
typedef struct {
  size_t inputs, number_count, registers, length;
  double *numbers;
  Step *steps;
} Program;

/* One register for each of several states, so that the compiler can use vector instructions. */
#define LANES 16
typedef double Lanes[LANES];

/* Every value centre + slope * s + e, with |e| <= radius, as s runs over [-1, 1] along a motion. */
typedef struct { double centre, slope, radius; } Band;

/* Boxes under a balanced tree of bounding boxes. A box is its min sides, then its max sides. */
typedef struct {
  size_t count, width;
  double *boxes, *bounds;
} BoxTree;

enum { KEEP_OUT, KEEP_IN, AFFINE, KIND_COUNT };

typedef struct {
  int kind;
  size_t points, width;
  int32_t *outputs;  /* points * width registers */
  BoxTree may, must; /* for AFFINE, plain tables of vertices and of generators, `count` rows of `width` */
  double *limits;    /* the box `within`; for AFFINE, each point's slack */
} Region;

/* A region as it is given: each size counts its table's numbers. */
typedef struct {
  int kind;
  size_t width, output_size, may_size, must_size, limit_size;
  const int32_t *outputs;
  const double *may, *must, *limits;
} RegionSource;

#define LEAF 4 /* the most boxes under a node that has no children */

/* What is known about a set of states. */
enum { NOT_ALL_SAFE = 1, MAY_BE_UNSAFE = 2, ALL_UNSAFE = 4 };

/* Functions that open something return NULL, or what is wrong. Close it in either case. */
extern const char OUT_OF_MEMORY[];

/* Keeps only the steps that the registers marked in `wanted` need, and marks more of them as it goes. */
const char *program_open(Program *program, const Source *source, uint8_t *wanted);
void program_close(Program *program);
double run_operation(int operation, double a, double b);

/* The caller sets the inputs. */
void run_values(const Program *program, double *registers);
void run_bands(const Program *program, Band *registers);

const char *region_open(Region *region, const RegionSource *source, size_t registers);
void region_close(Region *region);

/* `scratch` holds two doubles for each of the region's coordinates. */
int point_flags(const Region *region, size_t point, const double *registers, double *scratch);
int region_verdict(const Region *region, const double *registers, double *scratch, int stop_at_doubt);
/* Each of the first `inputs` registers is known to lie between its `start` and its `end`, exactly. */
int region_flags(const Region *region, const Band *registers, double *scratch, size_t inputs, const double *start,
                 const double *end);

/* The same work for LANES states at once, with the same results to the last bit. */
typedef struct {
  const char *name;
  void (*run)(const Program *program, Lanes *registers);
  /* Adds to the sets of lanes, one bit each, that are not safe and that are unsafe. */
  void (*judge)(const Region *region, const Lanes *registers, unsigned *not_safe, unsigned *unsafe);
  /* The lanes whose first `count` registers are all finite. */
  unsigned (*finite)(const Lanes *registers, size_t count);
} LaneCode;

extern const LaneCode PORTABLE_LANES;
/* NULL where the processor lacks AVX2. */
const LaneCode *avx2_lanes(void);
void load_numbers(const Program *program, Lanes *registers);

#endif
