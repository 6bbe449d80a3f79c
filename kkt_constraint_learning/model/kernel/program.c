/* Checks a straight-line program, and folds it into fewer steps without changing any rounding. */
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

const char OUT_OF_MEMORY[] = "out of memory";

static const Instruction *maker(const Source *source, int32_t target, int operation) {
  size_t first = source->inputs + source->number_count;
  const Instruction *found = (size_t)target >= first ? source->code + (target - first) : NULL;
  return found && found->operation == operation ? found : NULL;
}

static int32_t without_minus(const Source *source, int32_t target, double *sign) {
  const Instruction *minus = maker(source, target, NEGATIVE);
  if (minus) *sign = -*sign;
  return minus ? minus->left : target;
}

/* Writes a register as sign * a * b. */
static void factorise(const Source *source, int32_t target, int32_t one, double *sign, int32_t *a, int32_t *b) {
  target = without_minus(source, target, sign);
  const Instruction *product = maker(source, target, MULTIPLY);
  *a = product ? without_minus(source, product->left, sign) : target;
  *b = product ? without_minus(source, product->right, sign) : one;
}

static Step step_for(const Source *source, const Instruction *from, int32_t to, int32_t one) {
  Step step = {PRODUCTS, to, from->left, from->right, one + 1, one, 1, 1}; /* x + -0 is x, even for x = -0 */
  switch (from->operation) {
    case ADD:
    case SUBTRACT:
      step.second = from->operation == ADD ? 1 : -1;
      factorise(source, from->left, one, &step.first, &step.a, &step.b);
      factorise(source, from->right, one, &step.second, &step.c, &step.d);
      break;
    case MULTIPLY:
    case NEGATIVE: factorise(source, to, one, &step.first, &step.a, &step.b); break;
    case SIN: return (Step){SIN_COS, to, from->left, from->left, one + 2, one, 1, 1};
    case COS: return (Step){SIN_COS, one + 2, from->left, from->left, to, one, 1, 1};
    default: step.operation = from->operation;
  }
  return step;
}

/* Joins each sine to the cosine of the same register, at the earlier of the two. */
static int join_sines(Program *program) {
  Step **first = calloc(program->registers, sizeof *first), *kept = program->steps;
  int32_t unread = (int32_t)program->registers - 1;
  if (!first) return 0;
  for (Step *step = program->steps; step < program->steps + program->length; step++) {
    Step *earlier = step->operation == SIN_COS ? first[step->a] : NULL;
    if (earlier && earlier->to == unread && step->c == unread) {
      earlier->to = step->to;
    } else if (earlier && earlier->c == unread && step->to == unread) {
      earlier->c = step->c;
    } else {
      if (step->operation == SIN_COS) first[step->a] = kept;
      *kept++ = *step;
    }
  }
  program->length = kept - program->steps;
  free(first);
  return 1;
}

const char *program_open(Program *program, const Source *source, uint8_t *wanted) {
  size_t first = source->inputs + source->number_count, count = first + source->length;
  for (size_t i = 0; i < source->length; i++) {
    Instruction each = source->code[i];
    if ((size_t)each.operation >= OPERATION_COUNT || (size_t)each.left >= first + i || (size_t)each.right >= first + i)
      return "bad instruction";
  }
  *program = (Program){source->inputs, source->number_count, count + 3, 0,
                       calloc(source->number_count + 1, sizeof(double)), calloc(source->length + 1, sizeof(Step))};
  if (!program->numbers || !program->steps) return OUT_OF_MEMORY;
  for (size_t i = 0; i < source->number_count; i++) program->numbers[i] = source->numbers[i];
  Step *next = program->steps + source->length;
  for (size_t i = source->length; i-- > 0;) {
    if (!wanted[first + i]) continue;
    *--next = step_for(source, source->code + i, (int32_t)(first + i), (int32_t)count);
    int32_t read[] = {next->a, next->b, next->c, next->d};
    for (int k = 0; k < (next->operation == PRODUCTS ? 4 : 2); k++)
      if ((size_t)read[k] < count) wanted[read[k]] = 1;
  }
  program->length = program->steps + source->length - next;
  memmove(program->steps, next, program->length * sizeof(Step));
  return join_sines(program) ? NULL : OUT_OF_MEMORY;
}

void program_close(Program *program) {
  free(program->numbers);
  free(program->steps);
}
