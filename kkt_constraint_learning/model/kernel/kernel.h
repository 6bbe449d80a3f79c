/* The query path: run a straight-line program, then test its outputs against regions. */
#ifndef KKT_KERNEL_H
#define KKT_KERNEL_H

#include <stddef.h>
#include <stdint.h>

enum { UNSURE, SAFE, UNSAFE };

/* In the order of OPERATIONS in maps/terms.py. */
enum { ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, ATAN2, NEGATIVE, SIN, COS, TAN, ASIN, ACOS, ATAN, EXP, LOG, SQRT,
       OPERATION_COUNT };

typedef struct { int32_t operation, left, right; } Instruction;

/* Registers hold the inputs, then the numbers, then one result for each instruction. */
typedef struct {
  size_t inputs, number_count, length;
  const double *numbers;
  const Instruction *code;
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
  const int32_t *outputs; /* points * width registers */
  BoxTree may, must;      /* for AFFINE, plain tables of vertices and of generators, `count` rows of `width` */
  const double *limits;   /* the box `within`; for AFFINE, each point's slack */
} Region;

/* What is known about a set of states. */
enum { NOT_ALL_SAFE = 1, MAY_BE_UNSAFE = 2, ALL_UNSAFE = 4 };

void run_values(const Program *program, double *registers);
void run_lanes(const Program *program, Lanes *registers);
void run_bands(const Program *program, Band *registers);

int tree_build(BoxTree *tree, const double *boxes, size_t count, size_t width);
void tree_free(BoxTree *tree);

/* `scratch` holds two doubles for each of the region's coordinates. */
int region_verdict(const Region *region, const double *registers, double *scratch, int stop_at_doubt);
void region_lanes(const Region *region, const Lanes *registers, double *scratch, int flags[LANES]);
/* Each of the first `inputs` registers is known to lie between its `start` and its `end`, exactly. */
int region_flags(const Region *region, const Band *registers, double *scratch, size_t inputs, const double *start,
                 const double *end);

#endif
