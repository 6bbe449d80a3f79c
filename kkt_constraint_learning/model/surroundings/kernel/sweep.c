#include "sweep.h"

#include <string.h>

#define RUN 64 /* nodes of a row that are worked on at once */

#define DEEP -40 /* a node with a lower code is the centre of its own ball, which costs nothing to store */

ALWAYS_INLINE int rounded_up(float x) { return 256 - (int)(256 - least(most(x, -127), 200)); }

/* Gives a node a ball, unless rounding makes it no better than the one that it has. Lengths are in quanta. */
ALWAYS_INLINE void store(const Canvas *c, size_t node, const Frame *f, const float to_centre[3], float radius) {
  float exact[3], offset[3];
  for (int a = 0; a < 3; a++) {
    exact[a] = f->m[a][0] * to_centre[0] + f->m[a][1] * to_centre[1] + f->m[a][2] * to_centre[2];
    offset[a] = rounded_up(least(exact[a] - 0.5f, 127));
  }
  const int code = rounded_up(gap_between(offset, (float[3]){0, 0, 0}) + gap_between(offset, exact) - radius);
  if (code >= c->codes[node]) return;
  c->codes[node] = (int8_t)code;
  for (int a = 0; a < 3; a++)
    c->offsets[(size_t)a * c->shape[0] * c->shape[1] * c->shape[2] + node] = (int8_t)offset[a];
}

ALWAYS_INLINE void draw_run(const Part *part, const Frame *f, const float start[3], const float step[3], int count,
                            float slack, int last_code, const Canvas *c, size_t first) {
  const float per_quantum = 1 / c->quantum;
  const double *lattice = part->lattice;
  const float scale = 1 / lattice[3], top[3] = {lattice[4] - 1, lattice[5] - 1, lattice[6] - 1};
  const float shift[3] = {0.5 - lattice[0] / lattice[3], 0.5 - lattice[1] / lattice[3], 0.5 - lattice[2] / lattice[3]};
  const int ny = (int)lattice[5], nz = (int)lattice[6], padded = (count + 7) & ~7;
  float x[RUN], y[RUN], z[RUN], balls[RUN][4];
  int32_t cells[RUN];
  for (int l = 0; l < padded; l++) {
    x[l] = start[0] + l * step[0], y[l] = start[1] + l * step[1], z[l] = start[2] + l * step[2];
    int i = (int)least(most(x[l] * scale + shift[0], 0), top[0]),
        j = (int)least(most(y[l] * scale + shift[1], 0), top[1]);
    cells[l] = (i * ny + j) * nz + (int)least(most(z[l] * scale + shift[2], 0), top[2]);
  }
  for (int l = 0; l < padded; l++) memcpy(balls[l], part->balls[part->ball_at[cells[l]]], sizeof *balls);
  for (int l = 0; l < padded; l++) {
    float dx = x[l] - balls[l][0], dy = y[l] - balls[l][1], dz = z[l] - balls[l][2];
    float quanta = (sqrtf(dx * dx + dy * dy + dz * dz) - balls[l][3] + slack) * per_quantum;
    int code = rounded_up(quanta);
    cells[l] = code > last_code ? NOT_SWEPT : code;
  }
  int8_t *codes = c->codes + first;
  int better[RUN], better_count = 0; /* rounding a ball costs about two quanta, so a smaller gain is not tried */
  for (int l = 0; l < count; l++) better[better_count] = l, better_count += cells[l] + (c->offsets ? 2 : 0) < codes[l];
  for (const int *l = better; l < better + better_count; l++) {
    if (c->offsets && cells[*l] > DEEP) {
      const float *ball = balls[*l];
      const float way[3] = {(ball[0] - x[*l]) * per_quantum, (ball[1] - y[*l]) * per_quantum,
                            (ball[2] - z[*l]) * per_quantum};
      store(c, first + *l, f, way, (ball[3] - slack) * per_quantum);
      continue;
    }
    for (int a = 0; c->offsets && codes[*l] > DEEP && a < 3; a++)
      c->offsets[(size_t)a * c->shape[0] * c->shape[1] * c->shape[2] + first + *l] = 0;
    codes[*l] = (int8_t)cells[*l];
  }
}

ALWAYS_INLINE void draw(const Part *part, const Frame *f, const Canvas *c, float slack, float band, int share,
                        int shares) {
  const float grow = most(band, 0) - 2 * part->lattice[3], pitch = c->pitch;
  const int last_code = (int)least(floorf(band / c->quantum), NOT_SWEPT - 1);
  float low[3], high[3], step[3], per_step[3];
  int from[3], to[3];
  for (int a = 0; a < 3; a++) { /* a box round the part, in its own frame; its lattice has two cells to spare */
    low[a] = part->lattice[a] - grow, high[a] = part->lattice[a] + (part->lattice[4 + a] - 1) * part->lattice[3] + grow;
    step[a] = f->m[2][a] * pitch, per_step[a] = 1 / (fabsf(step[a]) < 1e-12f ? 1e-12f : step[a]);
  }
  for (int a = 0; a < 3; a++) {
    float near = f->m[a][3] - c->offset[a], far = near;
    for (int b = 0; b < 3; b++)
      near += least(f->m[a][b] * low[b], f->m[a][b] * high[b]), far += most(f->m[a][b] * low[b], f->m[a][b] * high[b]);
    from[a] = (int)most(ceilf(near / pitch), c->first[a]);
    to[a] = (int)least(floorf(far / pitch), c->first[a] + c->shape[a] - 1);
  }
  for (int i = from[0]; i <= to[0]; i++)
    for (int j = from[1]; (i - c->first[0]) / 4 % shares == share && j <= to[1]; j++) {
      const float x = i * c->pitch + c->offset[0] - f->m[0][3], y = j * c->pitch + c->offset[1] - f->m[1][3];
      float origin[3], enter = from[2], leave = to[2];
      for (int a = 0; a < 3; a++) {
        origin[a] = f->m[0][a] * x + f->m[1][a] * y + f->m[2][a] * (float)(c->offset[2] - f->m[2][3]);
        float one = (low[a] - origin[a]) * per_step[a], other = (high[a] - origin[a]) * per_step[a];
        enter = most(enter, least(one, other)), leave = least(leave, most(one, other));
      }
      if (enter > leave) continue;
      const size_t row = ((size_t)(i - c->first[0]) * c->shape[1] + (j - c->first[1])) * c->shape[2];
      for (int k = (int)ceilf(enter), last = (int)floorf(leave); k <= last; k += RUN) {
        const float start[3] = {origin[0] + k * step[0], origin[1] + k * step[1], origin[2] + k * step[2]};
        draw_run(part, f, start, step, last - k < RUN ? last - k + 1 : RUN, slack, last_code, c,
                 row + (k - c->first[2]));
      }
    }
}

ALWAYS_INLINE void sweep(const Surroundings *arm, const double *rows, size_t count, const Canvas *canvas, double band,
                         double spacing, int share, int shares) {
  Frames frames, drawn;
  int is_first = 1;
  for (const double *row = rows; count--; row += arm->state_count + 1) {
    if (!arm->place(arm, row, &frames)) continue;
    for (const Part *part = arm->parts + arm->first_moving; part < arm->parts + arm->part_count; part++) {
      const Frame *frame = frames.of + part->frame;
      if (!is_first && count && displacement(part, frame, drawn.of + part->frame) < spacing) continue;
      draw(part, frame, canvas, row[arm->state_count] + arm->rounding, band, share, shares);
      drawn.of[part->frame] = *frame;
    }
    is_first = 0;
  }
}

AVX2 static void sweep_avx2(const Surroundings *arm, const double *rows, size_t count, const Canvas *canvas,
                            double band, double spacing, int share, int shares) {
  sweep(arm, rows, count, canvas, band, spacing, share, shares);
}

void sweep_rows(const Surroundings *arm, const double *rows, size_t count, const Canvas *canvas, double band,
                double spacing, int share, int shares) {
  if (arm->has_avx2) sweep_avx2(arm, rows, count, canvas, band, spacing, share, shares);
  else sweep(arm, rows, count, canvas, band, spacing, share, shares);
}

void thin_rows(const double *rows, size_t count, int width, const double *levers, double spacing, uint8_t *keep) {
  const double *last = rows;
  for (size_t i = 0; i < count; i++) {
    double gap = 0;
    for (int c = 0; c < width; c++) gap += levers[c] * fabs(rows[i * width + c] - last[c]);
    if ((keep[i] = gap > spacing || i == 0 || i == count - 1)) last = rows + i * width;
  }
}
