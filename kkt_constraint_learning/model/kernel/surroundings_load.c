/* From named arrays to a Surroundings. Every count and index is checked, since the arrays come from a file. */
#include <stdlib.h>
#include <string.h>

#include "surroundings_parts.h"

#define MAX_ELEMENTS 200000000
#define ANY -1
#define CACHE_LINE 64

struct Block { Block *next; };
typedef struct { Surroundings *self; const SurroundingsArray *arrays; size_t count; const char *error; } Reader;

void *surroundings_allocate(Surroundings *self, size_t bytes) {
  Block *block = calloc(1, sizeof(Block) + CACHE_LINE + bytes);
  if (!block) return NULL;
  block->next = self->blocks, self->blocks = block;
  return (char *)(block + 1) + -(uintptr_t)(block + 1) % CACHE_LINE;
}

void surroundings_free(Surroundings *self) {
  if (!self) return;
  for (Block *block = self->blocks, *next; block; block = next) next = block->next, free(block);
  free(self);
}

size_t surroundings_state_count(const Surroundings *self) { return self->state_count; }

static int require(Reader *r, int holds, const char *error) {
  if (!holds && !r->error) r->error = error;
  return !r->error;
}
static int fits(Reader *r, int holds) {
  return require(r, holds, "the arrays of the surroundings do not fit each other");
}
static int has_memory(Reader *r, int holds) { return require(r, holds, "there is not enough memory"); }

static size_t element_size(const char *type) { return atoi(type + strcspn(type, "0123456789")) / 8; }

/* An array of `rows` rows, or of ANY number. NULL after any error. */
static const SurroundingsArray *find(Reader *r, const char *name, const char *type, int width, int rows) {
  const SurroundingsArray *a = NULL;
  for (size_t i = 0; i < r->count; i++)
    if (!strcmp(r->arrays[i].name, name) && !strcmp(r->arrays[i].type, type)) a = r->arrays + i;
  if (!require(r, a != NULL, "an array of the surroundings is missing")) return NULL;
  size_t size = element_size(type), count = a->bytes / size;
  fits(r, count <= MAX_ELEMENTS && a->bytes % (size * width) == 0 && (rows == ANY || count / width == (size_t)rows));
  return r->error ? NULL : a;
}

/* A copy of it, with its number of rows in `found`. */
static void *array(Reader *r, const char *name, const char *type, int width, int rows, int *found) {
  const SurroundingsArray *a = find(r, name, type, width, rows);
  if (!a) return NULL;
  size_t size = element_size(type), count = a->bytes / size;
  void *copy = surroundings_allocate(r->self, a->bytes);
  if (!has_memory(r, copy != NULL)) return NULL;
  if (a->bytes) memcpy(copy, a->data, a->bytes);
  int finite = 1;
  for (size_t i = 0; type[0] == 'f' && i < count; i++)
    finite &= fabs(size == 8 ? ((double *)copy)[i] : ((float *)copy)[i]) <= 1e7;
  if (found) *found = (int)(count / width);
  return require(r, finite, "an array of the surroundings holds a NaN or a huge value") ? copy : NULL;
}

/* Where each part's rows begin. Every part has some. */
static const int32_t *starts(Reader *r, const char *name, int total) {
  const int32_t *at = array(r, name, "int32", 1, r->self->part_count + 1, NULL);
  for (int p = 0; at && p < r->self->part_count; p++) fits(r, 0 <= at[p] && at[p] < at[p + 1] && at[p + 1] <= total);
  return at;
}

/* A grid is its low corner, its pitch and its shape. Returns the number of its cells. */
static int cell_count(Reader *r, const double *grid, int smallest) {
  for (int a = 4; grid && a < 7; a++) fits(r, grid[a] >= smallest && grid[a] == floor(grid[a]));
  return grid && fits(r, grid[3] >= 1e-4 && grid[4] * grid[5] * grid[6] <= MAX_ELEMENTS) ? grid[4] * grid[5] * grid[6]
                                                                                         : 0;
}

static void read_joints(Reader *r) {
  Surroundings *s = r->self;
  const int32_t *parent = array(r, "joint_parent", "int32", 1, ANY, &s->joint_count);
  const int n = s->joint_count;
  const int32_t *state = array(r, "joint_state", "int32", 1, n, NULL);
  const int32_t *slides = array(r, "joint_slides", "int32", 1, n, NULL);
  const double *placement = array(r, "joint_placement", "float64", 12, n, NULL);
  const double *gain = array(r, "joint_gain", "float64", 2, n, NULL);
  const double *travel = array(r, "joint_travel", "float64", 2, n, NULL);
  const double *reach = array(r, "reach", "float64", 6, 1, NULL);
  if (!fits(r, n >= 1 && n <= MAX_JOINTS)) return;
  for (int i = 0; i < s->state_count; i++) s->periodic[i] = 1;
  for (int j = 0; j < n; j++) {
    if (!fits(r, parent[j] >= -1 && parent[j] < j && state[j] >= 0 && state[j] < s->state_count)) return;
    Joint *joint = s->joints + j;
    *joint = (Joint){.parent = parent[j] + 1, .state = state[j], .slides = slides[j] != 0, .gain = gain[2 * j],
                     .offset = gain[2 * j + 1], .low = slides[j] ? travel[2 * j] : -1e6,
                     .high = slides[j] ? travel[2 * j + 1] : 1e6};
    for (int a = 0; a < 3; a++) {
      const double *row = placement + 12 * j + 4 * a;
      for (int b = joint->slides ? 0 : 2; b < 4; b++) joint->fixed.m[a][b] = row[b];
      if (joint->slides) joint->by_sin.m[a][3] = row[2];
      for (int b = 0; b < 2 && !joint->slides; b++)
        joint->by_cos.m[a][b] = row[b], joint->by_sin.m[a][b] = b ? -row[0] : row[1];
    }
    s->turns[joint->state] += joint->slides ? 0 : fabs(joint->gain);
    s->periodic[joint->state] &= !joint->slides && joint->gain == floor(joint->gain);
  }
  float extent = 0;
  for (int i = 0; i < 6; i++) extent = most(extent, fabs(reach[i]));
  s->rounding = 1e-6f * (n + 4) * (1 + extent);
}

static void bound_part(Reader *r, Part *part) {
  part->hull_count = (part->corner_count + WIDTH - 1) / WIDTH;
  part->hull = surroundings_allocate(r->self, part->hull_count * sizeof(Packet));
  if (!has_memory(r, part->hull != NULL)) return;
  for (int a = 0; a < 3; a++) {
    float low = INFINITY, high = -INFINITY;
    for (int i = 0; i < part->corner_count; i++)
      low = least(low, part->corners[i][a]), high = most(high, part->corners[i][a]);
    part->centre[a] = (low + high) / 2;
  }
  for (int i = 0; i < WIDTH * part->hull_count; i++) {
    const float *corner = part->corners[i % part->corner_count];
    set_lane(part->hull + i / WIDTH, i % WIDTH, corner);
    part->radius = most(part->radius, gap_between(corner, part->centre) + part->margin + r->self->rounding);
  }
}

static void read_parts(Reader *r, const int32_t *joint, const double *levers) {
  Surroundings *s = r->self;
  int n = s->part_count, sphere_count = 0, point_count = 0, ball_count = 0, cells = 0, corner_count = 0;
  const int32_t *link = array(r, "part_link", "int32", 1, n, NULL);
  const double *margin = array(r, "part_margin", "float64", 1, n, NULL);
  const double *lattice = array(r, "part_lattice", "float64", 7, n, NULL);
  const float *spheres = array(r, "spheres", "float32", 4, ANY, &sphere_count);
  const int32_t *skips = array(r, "sphere_skips", "int32", 1, sphere_count, NULL);
  const int8_t *planes = array(r, "sphere_planes", "int8", 4, sphere_count, NULL);
  const float *points = array(r, "points", "float32", 4, ANY, &point_count);
  const uint16_t *point_links = array(r, "point_links", "uint16", 1, point_count, NULL);
  const float *balls = array(r, "balls", "float32", 4, ANY, &ball_count);
  const uint16_t *ball_at = array(r, "ball_at", "uint16", 1, ANY, &cells);
  const float *corners = array(r, "hull", "float32", 3, ANY, &corner_count);
  const int32_t *sphere = starts(r, "spheres_starts", sphere_count), *point = starts(r, "points_starts", point_count);
  const int32_t *ball = starts(r, "balls_starts", ball_count), *cell = starts(r, "ball_at_starts", cells);
  const int32_t *corner = starts(r, "hull_starts", corner_count);
  for (int p = 0; p < n && fits(r, joint[p] > (p ? joint[p - 1] : -2) && joint[p] < s->joint_count); p++) {
    Part *part = s->parts + p;
    *part = (Part){
        .frame = joint[p] + 1, .link = link[p], .margin = margin[p], .lattice = lattice + 7 * p,
        .spheres = (const float(*)[4])spheres + sphere[p], .skips = skips + sphere[p],
        .planes = (const int8_t(*)[4])planes + sphere[p],
        .points = (const float(*)[4])points + point[p], .point_links = point_links + point[p],
        .balls = (const float(*)[4])balls + ball[p], .ball_at = ball_at + cell[p],
        .corners = (const float(*)[3])corners + corner[p], .sphere_count = sphere[p + 1] - sphere[p],
        .point_count = point[p + 1] - point[p], .ball_count = ball[p + 1] - ball[p],
        .corner_count = corner[p + 1] - corner[p]};
    int valid = link[p] >= 0 && cell_count(r, part->lattice, 1) == cell[p + 1] - cell[p], open[128], depth = 0;
    for (int i = 0; i < cell[p + 1] - cell[p]; i++) valid &= part->ball_at[i] < part->ball_count;
    open[0] = part->sphere_count;
    for (int i = 0; valid && i < part->sphere_count; i++) { /* subtrees nest, and not too deeply to recurse */
      while (open[depth] == i) depth--;
      valid = i < part->skips[i] && part->skips[i] <= open[depth] && depth < 127;
      if (valid) open[++depth] = part->skips[i];
    }
    for (int i = 0; i < s->state_count; i++) {
      valid &= (part->levers[i] = levers[p * s->state_count + i]) >= 0;
      if (part->levers[i] > 0) part->states[part->state_count++] = i;
    }
    if (fits(r, valid && part->skips[0] == part->sphere_count)) bound_part(r, part);
  }
}

static void read_arm(Reader *r) {
  Surroundings *s = r->self;
  int lever_count = 0;
  const int32_t *joint = array(r, "part_joint", "int32", 1, ANY, &s->part_count);
  const double *levers = array(r, "part_levers", "float64", 1, ANY, &lever_count);
  if (!fits(r, s->part_count >= 1 && s->part_count <= MAX_JOINTS + 1 && lever_count % s->part_count == 0)) return;
  s->state_count = lever_count / s->part_count, s->first_moving = joint[0] < 0;
  if (fits(r, s->state_count >= 1 && s->state_count <= MAX_JOINTS && s->first_moving < s->part_count)) read_joints(r);
  if (!r->error) read_parts(r, joint, levers);
  surroundings_choose_build(s);
}

static int carries(const Surroundings *s, int joint, const Part *part) {
  int frame = part->frame;
  while (frame > joint + 1) frame = s->joints[frame - 1].parent;
  return frame == joint + 1;
}

static void read_pairs(Reader *r) {
  Surroundings *s = r->self;
  const int32_t *pairs = array(r, "self_pairs", "int32", 2, ANY, &s->pair_count);
  if (!fits(r, s->pair_count <= s->part_count * s->part_count)) return;
  if (!has_memory(r, (s->pairs = surroundings_allocate(s, s->pair_count * sizeof(Pair))) != NULL)) return;
  for (int i = 0; i < 2 * s->pair_count; i++)
    if (!fits(r, (s->pairs[i / 2].parts[i % 2] = pairs[i]) >= 0 && pairs[i] < s->part_count)) return;
  for (Pair *pair = s->pairs; pair < s->pairs + s->pair_count; pair++) {
    const Part *a = s->parts + pair->parts[0], *b = s->parts + pair->parts[1];
    for (int j = 0; j < s->joint_count; j++) { /* a joint that carries both does not move them against each other */
      int state = s->joints[j].state;
      if (carries(s, j, a) != carries(s, j, b)) pair->levers[state] = a->levers[state] + b->levers[state];
    }
  }
}

static void read_swept(Reader *r, int count) {
  const SurroundingsArray *codes = find(r, "swept_codes", "int8", 1, count);
  const SurroundingsArray *offsets = find(r, "swept_offsets", "int8", 3, count);
  int32_t *restrict balls = r->self->swept.balls = surroundings_allocate(r->self, r->error ? 0 : count * sizeof *balls);
  if (!has_memory(r, balls != NULL)) return;
  const int8_t *code = codes->data, *x = offsets->data, *y = x + count, *z = y + count;
  for (int i = 0; i < count; i++)
    balls[i] = code[i] * (1 << 24) + ((z[i] + 128) << 16 | (y[i] + 128) << 8 | (x[i] + 128));
}

static void read_cell(Reader *r) {
  Surroundings *s = r->self;
  const double *swept = array(r, "swept_grid", "float64", 9, 1, NULL); /* a grid, the quantum and the tolerance */
  const double *hazard = array(r, "hazard_grid", "float64", 7, 1, NULL);
  const double *levels = array(r, "hazard_levels", "float64", INSIDE_CODE, 1, NULL);
  const double *floors = array(r, "swept_floors", "float64", 1, s->part_count, NULL);
  read_swept(r, cell_count(r, swept, 2));
  s->levels[0].codes = array(r, "hazard_codes", "uint8", 1, cell_count(r, hazard, 1), NULL);
  s->anchors.rows = array(r, "swept_anchors", "float64", s->state_count + 1, ANY, &s->anchors.count);
  if (r->error || !fits(r, swept[7] > 0 && swept[8] >= 0)) return;
  s->swept.pitch = swept[3], s->swept.quantum = swept[7], s->tolerance = swept[8], s->hazard_pitch = hazard[3];
  for (int a = 0; a < 3; a++) {
    s->swept.low[a] = swept[a], s->swept.shape[a] = (int)swept[4 + a];
    s->hazard_low[a] = hazard[a], s->levels[0].shape[a] = (int)hazard[4 + a];
  }
  for (int code = 0; code < INSIDE_CODE; code++) {
    if (!fits(r, levels[code] >= (code ? levels[code - 1] : 0) && levels[code] <= 100)) return;
    s->hazards[code] = (int64_t)ceil(levels[code] / HAZARD_UNIT);
  }
  s->hazards[INSIDE_CODE] = INSIDE_HAZARD;
  for (int p = s->first_moving; p < s->part_count; p++) s->parts[p].floor = floors[p];
  has_memory(r, surroundings_index_hazard(s) && surroundings_index_points(s) && surroundings_index_anchors(s));
}

static Surroundings *make(const SurroundingsArray *arrays, size_t count, const char **error, int whole) {
  Reader r = {calloc(1, sizeof(Surroundings)), arrays, count, NULL};
  if (has_memory(&r, r.self != NULL)) read_arm(&r);
  if (whole && !r.error) read_pairs(&r);
  if (whole && !r.error) read_cell(&r);
  if (error) *error = r.error;
  if (r.error) surroundings_free(r.self);
  return r.error ? NULL : r.self;
}

Surroundings *surroundings_arm(const SurroundingsArray *arrays, size_t count, const char **error) {
  return make(arrays, count, error, 0);
}

Surroundings *surroundings_new(const SurroundingsArray *arrays, size_t count, const char **error) {
  return make(arrays, count, error, 1);
}
