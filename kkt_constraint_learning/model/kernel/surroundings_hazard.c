/* The largest hazard on each part, by branch and bound over clusters of surface points.
 *
 * The search goes a tier at a time over all parts, through lists, so that no branch waits for a look-up.
 */
#include <string.h>

#include "surroundings_lanes.h"

#define BATCH 32 /* top clusters that are opened together */
#define STRIDE 16 /* clusters that are followed to their points before the next, which what is found may spare */
#define ROUGH_ROUNDS 2 /* before the exact one; the second starts from what the first found, and a third gains nothing */

/* What compilers do not vectorise by themselves. */
typedef struct {
  void (*gather)(const uint8_t *grid, const int32_t *cells, int32_t *codes);
  unsigned (*over)(const int32_t *codes, int limit); /* a bit for each lane */
} Steps;

typedef struct {
  _Alignas(32) int32_t found[WIDTH], shut[WIDTH]; /* the largest codes at points, and of clusters left shut */
  Frame frame;                                    /* in voxels */
  float margin;
  int limit; /* a cluster is opened if its code is larger */
} Progress;

typedef struct {
  Progress parts[MAX_JOINTS + 1];
  float top[3];
} Search;

ALWAYS_INLINE int larger(int a, int b) { return a > b ? a : b; }

ALWAYS_INLINE int largest(const int32_t codes[WIDTH]) {
  const volatile int32_t *c = codes; /* compilers reduce a vector poorly */
  return larger(larger(larger(c[0], c[1]), larger(c[2], c[3])), larger(larger(c[4], c[5]), larger(c[6], c[7])));
}

/* Finding every cell before reading any keeps both loops short, so that more of each is in flight. */
ALWAYS_INLINE void locate_all(const Surroundings *s, const Search *at, int has_margins, int are_points,
                              const int32_t *list, int count, int32_t (*cells)[WIDTH], const uint8_t **grids) {
  for (int i = 0; i < count; i++) {
    const Cluster *c = s->clusters + list[i];
    const Progress *part = at->parts + c->part;
    const Level *level = s->levels + (has_margins ? level_for(s, c->radius + part->margin) : are_points ? 0 : c->level);
    locate(&part->frame, &c->lanes, 0, at->top, !has_margins && are_points ? 0 : level->shift, level->shape, cells[i]);
    grids[i] = level->codes;
  }
}

/* A point that may be anywhere within a small margin is read at the eight corners of a cube round it, which is tighter
 * than the nearest level. */
ALWAYS_INLINE void read_points(const Surroundings *s, Search *at, int has_margins, Steps steps, const int32_t *list,
                               int count) {
  _Alignas(32) int32_t cells[STRIDE * WIDTH][WIDTH];
  const uint8_t *grids[STRIDE * WIDTH];
  locate_all(s, at, has_margins, 1, list, count, cells, grids);
  for (int i = 0; i < count; i++) {
    const Cluster *c = s->clusters + list[i];
    Progress *part = at->parts + c->part;
    int32_t codes[WIDTH];
    steps.gather(grids[i], cells[i], codes);
    if (!has_margins || part->margin >= 0.49f) {
      EACH(l, WIDTH) part->found[l] = larger(part->found[l], codes[l]);
      continue;
    }
    for (int corner = 0, matters = largest(codes) > largest(part->found); matters && corner < 8; corner++) {
      Frame moved = part->frame;
      for (int a = 0; a < 3; a++) moved.m[a][3] += corner >> a & 1 ? part->margin : -part->margin;
      locate(&moved, &c->lanes, 0, at->top, 0, s->levels->shape, cells[i]),
          steps.gather(s->levels->codes, cells[i], codes);
      EACH(l, WIDTH) part->found[l] = larger(part->found[l], codes[l]);
    }
  }
}

/* Lists the children whose codes are over their part's limit. Returns how many. */
ALWAYS_INLINE int open_children(const Surroundings *s, Search *at, int has_margins, Steps steps, const int32_t *list,
                                int count, int32_t *restrict children) {
  _Alignas(32) int32_t cells[BATCH][WIDTH];
  const uint8_t *grids[BATCH];
  int opened = 0;
  locate_all(s, at, has_margins, 0, list, count, cells, grids);
  for (int i = 0; i < count; i++) {
    const Cluster *c = s->clusters + list[i];
    Progress *part = at->parts + c->part;
    const int limit = part->limit, first = c->children;
    int32_t codes[WIDTH];
    steps.gather(grids[i], cells[i], codes);
    const unsigned open = steps.over(codes, limit) & c->used;
    EACH(l, WIDTH) part->shut[l] = larger(part->shut[l], codes[l] > limit ? 0 : codes[l]);
    EACH(l, WIDTH) children[opened + l] = first + s->set_bits[open][l];
    opened += __builtin_popcount(open);
  }
  return opened;
}

/* Raises each part's limit to the largest code found on it. Returns the sum of those hazards. */
ALWAYS_INLINE int64_t take_stock(const Surroundings *s, Search *at) {
  int64_t sum = 0;
  for (Progress *part = at->parts + s->first_moving; part < at->parts + s->part_count; part++) {
    const int code = largest(part->found);
    sum += s->hazards[code], part->limit = larger(part->limit, code);
  }
  return sum;
}

/* The largest code with at most this hazard. */
ALWAYS_INLINE int code_within(const Surroundings *s, int64_t hazard) {
  int code = 0;
  for (int step = 128; step; step /= 2) code += step & -(s->hazards[code + step] <= hazard);
  return code;
}

ALWAYS_INLINE int64_t hazard(const Surroundings *s, const Frames *frames, const float *margins, int64_t budget,
                             Steps steps) {
  const float scale = 1 / s->hazard_pitch;
  const int has_margins = margins != NULL, parts = s->part_count - s->first_moving;
  const int64_t most_allowed = budget < 0 ? INT64_MAX : budget;
  int32_t branches[BATCH * WIDTH], leaves[STRIDE * WIDTH];
  Search at;
  Progress *const first = at.parts + s->first_moving, *const end = first + parts;
  for (int a = 0; a < 3; a++) at.top[a] = s->levels->shape[a] - 1;
  for (int p = s->first_moving; p < s->part_count; p++) {
    Progress *part = at.parts + p;
    part->frame = in_cells(frames->of + s->parts[p].frame, s->hazard_low, scale);
    part->margin = has_margins ? margins[p] * scale : 0, part->limit = 0, memset(part->found, 0, sizeof part->found);
  }
  read_points(s, &at, has_margins, steps, s->probes, parts);
  /* A rough round leaves shut whatever adds no more than an equal share of what is left of the budget. */
  for (int rough = budget < 0 ? 0 : ROUGH_ROUNDS;; rough--) {
    int64_t sum = take_stock(s, &at);
    if (sum > most_allowed) return INSIDE_HAZARD;
    const int64_t share = (int64_t)((double)(budget - sum) / parts);
    for (Progress *part = first; part < end; part++) {
      if (rough) part->limit = code_within(s, s->hazards[part->limit] + share);
      memcpy(part->shut, part->found, sizeof part->shut);
    }
    for (int root = 0; root < s->root_count; root += BATCH) {
      const int roots = s->root_count - root < BATCH ? s->root_count - root : BATCH;
      const int count = open_children(s, &at, has_margins, steps, s->roots + root, roots, branches);
      for (int done = 0; done < count; done += STRIDE) {
        const int size = count - done < STRIDE ? count - done : STRIDE;
        if (done && take_stock(s, &at) > most_allowed) return INSIDE_HAZARD;
        read_points(s, &at, has_margins, steps, leaves,
                    open_children(s, &at, has_margins, steps, branches + done, size, leaves));
      }
    }
    sum = 0;
    for (Progress *part = first; part < end; part++) {
      EACH(l, WIDTH) part->shut[l] = larger(part->shut[l], part->found[l]);
      sum += s->hazards[largest(part->shut)], part->limit = 0;
    }
    if (!rough || sum <= budget) return sum;
  }
}

static inline void gather(const uint8_t *grid, const int32_t *cells, int32_t *codes) {
  for (int l = 0; l < WIDTH; l++) codes[l] = grid[cells[l]];
}

static inline unsigned over(const int32_t *codes, int limit) {
  unsigned bits = 0;
  for (int l = 0; l < WIDTH; l++) bits |= (unsigned)(codes[l] > limit) << l;
  return bits;
}

int64_t surroundings_hazard(const Surroundings *s, const Frames *frames, const float *margins, int64_t budget) {
  const Steps steps = {gather, over};
  return margins ? hazard(s, frames, margins, budget, steps) : hazard(s, frames, NULL, budget, steps);
}

#if defined(__x86_64__)
#include <immintrin.h>

/* The gather instruction is several times slower than this on some processors. */
AVX2 static inline void gather_avx2(const uint8_t *grid, const int32_t *cells, int32_t *codes) {
  const volatile uint32_t *cell = (const volatile uint32_t *)cells;
  uint32_t low = grid[cell[0]] | grid[cell[1]] << 8 | grid[cell[2]] << 16 | (uint32_t)grid[cell[3]] << 24;
  uint32_t high = grid[cell[4]] | grid[cell[5]] << 8 | grid[cell[6]] << 16 | (uint32_t)grid[cell[7]] << 24;
  _mm256_storeu_si256((__m256i *)codes, _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((int64_t)((uint64_t)high << 32 | low))));
}

AVX2 static inline unsigned over_avx2(const int32_t *codes, int limit) {
  const __m256i lanes = _mm256_cmpgt_epi32(_mm256_loadu_si256((const __m256i *)codes), _mm256_set1_epi32(limit));
  return _mm256_movemask_ps(_mm256_castsi256_ps(lanes));
}
#else
#define gather_avx2 gather
#define over_avx2 over
#endif

AVX2 int64_t surroundings_hazard_avx2(const Surroundings *s, const Frames *frames, const float *margins,
                                      int64_t budget) {
  const Steps steps = {gather_avx2, over_avx2};
  return margins ? hazard(s, frames, margins, budget, steps) : hazard(s, frames, NULL, budget, steps);
}
