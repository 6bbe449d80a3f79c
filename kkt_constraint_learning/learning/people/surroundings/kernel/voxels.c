#include "voxels.h"

#include <string.h>

#define COUNTS 33 /* none to all of a group's paths */
#define WIDE 6    /* in a box wider than this, every other column is enough: an arm's path is thicker than that */

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__)
#define CLONED __attribute__((target_clones("arch=haswell", "default")))
#else
#define CLONED
#endif

static size_t corner(Shape s, int x, int y, int z) { return ((size_t)x * (s.y + 1) + y) * (s.z + 1) + z; }

static int clamp(int value, int most) { return value < 0 ? 0 : value > most ? most : value; }

CLONED void mark_points(Shape s, uint32_t *grid, const float *poses, const uint32_t *bits, size_t states,
                        const float *points, const int32_t *starts, size_t parts) {
  enum { BLOCK = 256 };
  int32_t voxels[BLOCK];
  const float *xs = points, *ys = xs + starts[parts], *zs = ys + starts[parts];
  for (size_t state = 0; state < states; state++)
    for (size_t part = 0; part < parts; part++) {
      const float *m = poses + 12 * (state * parts + part);
      for (int first = starts[part]; first < starts[part + 1]; first += BLOCK) {
        int count = clamp(starts[part + 1] - first, BLOCK);
        for (int i = 0; i < count; i++) {
          float a = xs[first + i], b = ys[first + i], c = zs[first + i];
          int x = clamp((int)(m[0] * a + m[1] * b + m[2] * c + m[3]), s.x - 1);
          int y = clamp((int)(m[4] * a + m[5] * b + m[6] * c + m[7]), s.y - 1);
          int z = clamp((int)(m[8] * a + m[9] * b + m[10] * c + m[11]), s.z - 1);
          voxels[i] = (x * s.y + y) * s.z + z;
        }
        for (int i = 0; i < count; i++) grid[voxels[i]] |= bits[state];
      }
    }
}

void sum_volume(Shape s, const uint8_t *flags, int32_t *sums) {
  memset(sums, 0, (corner(s, s.x, s.y, s.z) + 1) * sizeof *sums);
  for (int x = 0; x < s.x; x++)
    for (int y = 0; y < s.y; y++, flags += s.z) {
      int32_t *out = sums + corner(s, x + 1, y + 1, 1), column = 0;
      const int32_t *back = out - (s.y + 1) * (s.z + 1), *left = out - (s.z + 1), *both = back - (s.z + 1);
      for (int z = 0; z < s.z; z++) out[z] = (column += flags[z] != 0) + back[z] + left[z] - both[z];
    }
}

static int32_t below(const int32_t *sums, const size_t *columns, int z) {
  return sums[columns[0] + z] - sums[columns[1] + z] - sums[columns[2] + z] + sums[columns[3] + z];
}

size_t place_boxes(Shape s, const int32_t *swept, const int32_t *crossed, const Lattice *l, double weight,
                   double *corners, int16_t *found, size_t room, size_t skip) {
  size_t count = 0;
  for (int x = l->first[0]; x <= l->last[0]; x += l->stride[0])
    for (int y = l->first[1]; y <= l->last[1]; y += l->stride[1]) {
      int x0 = clamp(x, s.x), x1 = clamp(x + l->size[0], s.x), y0 = clamp(y, s.y), y1 = clamp(y + l->size[1], s.y);
      size_t columns[4] = {corner(s, x0, y0, 0), corner(s, x1, y0, 0), corner(s, x0, y1, 0), corner(s, x1, y1, 0)};
      int is_swept = below(swept, columns, s.z), is_crossed = below(crossed, columns, s.z);
      for (int z = l->first[2]; z <= l->last[2]; z += l->stride[2]) {
        int z0 = clamp(z, s.z), z1 = clamp(z + l->size[2], s.z);
        if (is_swept && below(swept, columns, z1) != below(swept, columns, z0)) continue;
        if (is_crossed && below(crossed, columns, z1) != below(crossed, columns, z0)) {
          if (count % skip == 0 && count / skip < room)
            memcpy(found + 6 * (count / skip), (int16_t[]){x0, y0, z0, x1, y1, z1}, 6 * sizeof *found);
          count++;
        }
        for (int i = 0; i < 4; i++) {
          double signed_weight = i == 0 || i == 3 ? weight : -weight;
          corners[columns[i] + z0] += signed_weight;
          corners[columns[i] + z1] -= signed_weight;
        }
      }
    }
  return count;
}

size_t gather_crossings(Shape s, const int32_t *starts, const Crossing *crossings, const int16_t *boxes, size_t count,
                        uint32_t *scratch, size_t groups, Crossing *out, size_t room, int32_t *ends) {
  size_t written = 0;
  for (size_t box = 0; box < count; box++) {
    const int16_t *b = boxes + 6 * box;
    int across = 1 + (b[3] - b[0] > WIDE), along = 1 + (b[4] - b[1] > WIDE);
    memset(scratch, 0, groups * sizeof *scratch);
    for (int x = b[0]; x < b[3]; x += x + across < b[3] ? across : 1)
      for (int y = b[1]; y < b[4]; y += y + along < b[4] ? along : 1) {
        const int32_t *column = starts + ((size_t)x * s.y + y) * s.z;
        for (int32_t i = column[b[2]]; i < column[b[5]]; i++) scratch[crossings[i].group] |= crossings[i].paths;
      }
    if (written + groups > room) return SIZE_MAX;
    for (size_t group = 0; group < groups; group++)
      if (scratch[group]) out[written++] = (Crossing){(int32_t)group, scratch[group]};
    ends[box] = (int32_t)written;
  }
  return written;
}

CLONED void likelihood_ratios(const Crossing *crossings, const int32_t *ends, size_t count, const uint32_t *blocked,
                              const double *likelihoods, double *scratch, size_t groups, double *ratios) {
  for (size_t i = 0; i < groups * COUNTS; i++)
    scratch[i] = likelihoods[i] / likelihoods[i - i % COUNTS + __builtin_popcount(blocked[i / COUNTS])];
  int32_t i = 0;
  for (size_t box = 0; box < count; box++) {
    double ratio = 1;
    for (; i < ends[box]; i++) {
      Crossing c = crossings[i];
      ratio *= scratch[c.group * COUNTS + __builtin_popcount(c.paths | blocked[c.group])];
    }
    ratios[box] = ratio;
  }
}

void integrate_corners(Shape s, double *corners, float *field) {
  size_t row = s.z + 1, slab = (s.y + 1) * row;
  for (size_t i = slab; i < s.x * slab; i++) corners[i] += corners[i - slab];
  for (int x = 0; x < s.x; x++)
    for (int y = 0; y < s.y; y++, field += s.z) {
      double *column = corners + corner(s, x, y, 0), sum = 0;
      for (int z = 0; z < s.z; z++) {
        column[z + row] += column[z];
        sum += column[z];
        field[z] = sum > 0 ? (float)sum : 0;
      }
    }
}

static inline void lower_to(uint8_t *restrict out, const uint8_t *restrict in, size_t count, uint8_t added) {
  for (size_t i = 0; i < count; i++) {
    uint8_t sum = (uint8_t)((in[i] < 255 - added ? in[i] : 255 - added) + added);
    out[i] = sum < out[i] ? sum : out[i];
  }
}

CLONED void squared_distances(Shape s, uint8_t *values, uint8_t *scratch) {
  size_t lengths[] = {s.z, s.y, s.x}, total = (size_t)s.x * s.y * s.z, stride = 1;
  for (int axis = 0; axis < 3; stride *= lengths[axis++]) {
    size_t line = stride * lengths[axis];
    memcpy(scratch, values, total);
    for (size_t at = 0; at < total; at += line)
      for (size_t step = 1; step < 16 && step < lengths[axis]; step++) {
        lower_to(values + at, scratch + at + step * stride, line - step * stride, (uint8_t)(step * step));
        lower_to(values + at + step * stride, scratch + at, line - step * stride, (uint8_t)(step * step));
      }
  }
}
