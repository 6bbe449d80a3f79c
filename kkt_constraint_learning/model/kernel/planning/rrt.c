/* RRT-Connect (Kuffner and LaValle, 2000), with each new state projected onto the narrow limits. The trees' edges are
   only sampled. Those on a path between the trees are then proved, and one that fails is cut off with its branch. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "space.h"

#define STRIDE 0.1         /* of the bounds' diagonal */
#define LEAST_GAIN 0.1     /* of a stride; a projected step that comes no nearer to its target is stuck */
#define MOST_NODES 30000   /* beyond it finding the nearest takes longer than growing, so the search starts again */
#define NONE ((size_t)-1)

enum { UNPROVED_EDGE, PROVED_EDGE, CUT_OFF };
typedef struct { size_t parent; int edge; } Node;
typedef struct { Rows states; Node *nodes; } Tree;

/* A bridge of the greatest depth fits past MOST_NODES. */
#define NODE_ROOM (MOST_NODES + 1024)

static size_t nearest(const Space *space, const Tree *tree, const double *target) {
  size_t best = 0, width = space->width;
  double least = INFINITY;
  const double *state = tree->states.values;
  for (size_t index = 0; index < tree->states.count; index++, state += width) {
    double sum = 0;
    for (size_t i = 0; i < width; i++) sum += (state[i] - target[i]) * (state[i] - target[i]);
    if (sum < least && tree->nodes[index].edge != CUT_OFF) least = sum, best = index;
  }
  return best;
}

/* One stride from a node toward a target. Returns the new node, or NONE. `exact` targets are allowed states. */
static size_t extend(Space *space, Tree *tree, size_t from, const double *target, int exact, int *reached) {
  double start[space->width], end[space->width], stride = STRIDE * space->diagonal;
  memcpy(start, row_of(space, &tree->states, from), sizeof start);
  memcpy(end, target, sizeof end);
  double gap = distance(space, start, target);
  if (gap > stride) interpolate(space, start, target, stride / gap, end);
  *reached = gap <= stride;
  if (!(exact && *reached)) {
    if (!project(space, end) || !allows(space, end)) return NONE;
    if (distance(space, end, target) > gap - LEAST_GAIN * fmin(stride, gap)) return NONE;
  }
  size_t first = tree->states.count;
  if (first > MOST_NODES || !bridge(space, start, end, SAMPLED, &tree->states)) return NONE;
  for (size_t index = first; index < tree->states.count; index++)
    tree->nodes[index] = (Node){index == first ? from : index - 1, UNPROVED_EDGE};
  return tree->states.count - 1;
}

/* A plan is checked from start to goal, so the goal's tree is proved toward its root. */
static int prove_branch(Space *space, Tree *tree, size_t leaf, int toward_root) {
  for (size_t index = leaf; index; index = tree->nodes[index].parent) {
    Node *node = tree->nodes + index;
    const double *child = row_of(space, &tree->states, index), *parent = row_of(space, &tree->states, node->parent);
    if (node->edge == PROVED_EDGE) continue;
    int proved = allows_line(space, toward_root ? child : parent, toward_root ? parent : child, PROOF);
    node->edge = proved ? PROVED_EDGE : CUT_OFF;
    if (proved) continue;
    for (; index < tree->states.count; index++)
      if (tree->nodes[tree->nodes[index].parent].edge == CUT_OFF) tree->nodes[index].edge = CUT_OFF;
    return 0;
  }
  return 1;
}

static void reverse(const Space *space, Rows *rows) {
  for (size_t i = 0; i < rows->count / 2; i++) {
    double *a = row_of(space, rows, i), *b = row_of(space, rows, rows->count - 1 - i);
    for (size_t k = 0; k < space->width; k++) {
      double held = a[k];
      a[k] = b[k], b[k] = held;
    }
  }
}

/* The two leaves are the same state. */
static void join(Space *space, const Tree trees[2], const size_t leaves[2], Rows *path) {
  for (size_t index = leaves[0]; index != NONE; index = trees[0].nodes[index].parent)
    append(space, path, row_of(space, &trees[0].states, index));
  reverse(space, path);
  for (size_t index = trees[1].nodes[leaves[1]].parent; index != NONE; index = trees[1].nodes[index].parent)
    append(space, path, row_of(space, &trees[1].states, index));
}

/* Grows one tree toward a random state, and the other toward the new node. Returns whether they met. */
static int grow(Space *space, Tree trees[2], int which, size_t leaves[2]) {
  double target[space->width];
  int reached;
  for (size_t i = 0; i < space->width; i++)
    target[i] = space->low[i] + uniform(space) * (space->high[i] - space->low[i]);
  Tree *tree = trees + which, *other = trees + !which;
  if ((leaves[which] = extend(space, tree, nearest(space, tree, target), target, 0, &reached)) == NONE) return 0;
  const double *added = row_of(space, &tree->states, leaves[which]);
  size_t leaf = nearest(space, other, added);
  do leaf = extend(space, other, leaf, added, 1, &reached);
  while (leaf != NONE && !reached);
  return (leaves[!which] = leaf) != NONE;
}

int connect_trees(Space *space, const double *start, const double *goal, Rows *path) {
  if (!append(space, path, start)) return 0;
  if (bridge(space, start, goal, PROOF, path)) return 1;
  path->count = 0;
  Tree trees[2] = {{{0}, malloc(NODE_ROOM * sizeof(Node))}, {{0}, malloc(NODE_ROOM * sizeof(Node))}};
  space->failed |= !trees[0].nodes || !trees[1].nodes;
  for (int i = 0; i < 2 && !space->failed; i++) {
    append(space, &trees[i].states, i ? goal : start);
    trees[i].nodes[0] = (Node){NONE, PROVED_EDGE};
  }
  for (int round = 0; !space->failed && !path->count && !space->interrupted(space); round++) {
    size_t leaves[2], counts[2] = {trees[0].states.count, trees[1].states.count};
    if (counts[0] > MOST_NODES || counts[1] > MOST_NODES) trees[0].states.count = trees[1].states.count = 1;
    /* The smaller tree is the more hemmed in, so it gets three turns of four. */
    int which = (counts[1] < counts[0]) ^ (round % 4 == 3);
    if (grow(space, trees, which, leaves) && prove_branch(space, trees, leaves[0], 0) &&
        prove_branch(space, trees + 1, leaves[1], 1))
      join(space, trees, leaves, path);
  }
  for (int i = 0; i < 2; i++) free(trees[i].states.values), free(trees[i].nodes);
  return path->count && !space->failed;
}
