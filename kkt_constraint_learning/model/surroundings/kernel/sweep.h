/* What learning needs of the arm: its poses drawn into a grid, and which of a take's rows matter. */
#ifndef KKT_SWEEP_H
#define KKT_SWEEP_H

#include "../../kernel/surroundings_parts.h"

/* Node (i, j, k) is at pitch * (first + (i, j, k)) + offset. Its code times `quantum` bounds its signed distance to a
 * ball in the arm. `offsets` is NULL, or takes the way from the node to that ball's centre: all x, all y, all z. */
typedef struct { int8_t *codes, *offsets; double offset[3], pitch, quantum; int first[3], shape[3]; } Canvas;

/* Lowers the codes, up to `band` metres from the arm, for rows of a state and its slack. A part is drawn again once
 * it has moved by `spacing`. Only each `shares`-th slice, from `share`, is touched, so threads can divide the work. */
void sweep_rows(const Surroundings *arm, const double *rows, size_t count, const Canvas *canvas, double band,
                double spacing, int share, int shares);

/* Marks the first and last rows, and enough others that each is within `spacing` of a marked one, by its levers. */
void thin_rows(const double *rows, size_t count, int width, const double *levers, double spacing, uint8_t *keep);

#endif
