/* Lawson and Hanson's active-set method, on the dual problem. */
#include "paths.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SOFTNESS 1e-3 /* keeps parallel and opposed walls solvable */
#define CROSSED 0.03f /* a wall that is crossed by less holds */
#define ROW(i) ((i) * ((i) + 1) / 2)

int contacts_make(Contacts *contacts, size_t modes) {
  size_t room = 2 * modes + 16;
  double *numbers = calloc(3 * room + 2 * ROW(room), sizeof(double));
  *contacts = (Contacts){.room = room, .forces = numbers};
  contacts->walls = calloc(room, sizeof(size_t));
  contacts->change = calloc(modes, sizeof(float));
  if (!numbers) return 0;
  contacts->wanted = numbers + room;
  contacts->pulls = numbers + 2 * room;
  contacts->gram = numbers + 3 * room;
  contacts->factor = contacts->gram + ROW(room);
  return contacts->walls && contacts->change;
}

void contacts_free(Contacts *contacts) {
  free(contacts->forces);
  free(contacts->walls);
  free(contacts->change);
}

void contacts_copy(Contacts *into, const Contacts *from, size_t modes) {
  size_t count = into->count = from->count;
  memcpy(into->walls, from->walls, count * sizeof(size_t));
  memcpy(into->forces, from->forces, count * sizeof(double));
  memcpy(into->pulls, from->pulls, count * sizeof(double));
  memcpy(into->gram, from->gram, ROW(count) * sizeof(double));
  memcpy(into->factor, from->factor, ROW(count) * sizeof(double));
  memcpy(into->change, from->change, modes * sizeof(float));
}

static void factor_from(Contacts *contacts, size_t first) {
  for (size_t i = first; i < contacts->count; i++) {
    double *row = contacts->factor + ROW(i);
    for (size_t j = 0; j <= i; j++) {
      const double *other = contacts->factor + ROW(j);
      double rest = contacts->gram[ROW(i) + j];
      for (size_t k = 0; k < j; k++) rest -= row[k] * other[k];
      row[j] = j < i ? rest * other[j] : 1 / sqrt(rest); /* the diagonal is kept inverted */
    }
  }
}

static void add(const Walls *walls, Contacts *contacts, size_t wall) {
  size_t last = contacts->count++, modes = walls->modes;
  const float *push = walls->pushes + wall * modes;
  contacts->walls[last] = wall;
  contacts->forces[last] = 0;
  contacts->pulls[last] = dot(push, walls->pull, modes);
  for (size_t j = 0; j <= last; j++)
    contacts->gram[ROW(last) + j] = dot(push, walls->pushes + contacts->walls[j] * modes, modes);
  contacts->gram[ROW(last) + last] *= 1 + SOFTNESS;
  factor_from(contacts, last);
}

static void drop(Contacts *contacts, size_t gone) {
  contacts->count--;
  for (size_t i = gone; i < contacts->count; i++) {
    contacts->walls[i] = contacts->walls[i + 1];
    contacts->forces[i] = contacts->forces[i + 1];
    contacts->pulls[i] = contacts->pulls[i + 1];
    for (size_t j = 0; j <= i; j++) contacts->gram[ROW(i) + j] = contacts->gram[ROW(i + 1) + j + (j >= gone)];
  }
  factor_from(contacts, gone);
}

/* Goes towards the forces with which every contact touches. Stops where one would pull, drops it, and returns 0. */
static int balance(const Walls *walls, Contacts *contacts) {
  size_t count = contacts->count, first = count;
  double *wanted = contacts->wanted, *forces = contacts->forces, step = 1;
  for (size_t i = 0; i < count; i++) {
    const double *row = contacts->factor + ROW(i);
    double rest = -contacts->pulls[i] - walls->gaps[contacts->walls[i]];
    for (size_t k = 0; k < i; k++) rest -= row[k] * wanted[k];
    wanted[i] = rest * row[i];
  }
  for (size_t i = count; i--;) {
    const double *row = contacts->factor + ROW(i);
    double force = wanted[i] *= row[i];
    for (size_t k = 0; k < i; k++) wanted[k] -= row[k] * force;
    if (force < 0 && forces[i] <= step * (forces[i] - force)) step = forces[i] / (forces[i] - force), first = i;
  }
  for (size_t i = 0; i < count; i++) forces[i] += step * (wanted[i] - forces[i]);
  if (first < count) drop(contacts, first);
  return first == count;
}

static int holds(const Contacts *contacts, size_t wall) {
  for (size_t i = 0; i < contacts->count; i++)
    if (contacts->walls[i] == wall) return 1;
  return 0;
}

double settle(const Walls *walls, Contacts *contacts) {
  size_t modes = walls->modes;
  float *restrict change = contacts->change;
  for (size_t round = 0; round < 10 * contacts->room; round++) {
    if (!balance(walls, contacts)) continue;
    memcpy(change, walls->pull, modes * sizeof(float));
    for (size_t i = 0; i < contacts->count; i++) {
      const float *push = walls->pushes + contacts->walls[i] * modes, force = contacts->forces[i];
      for (size_t mode = 0; mode < modes; mode++) change[mode] += force * push[mode];
    }
    size_t worst = walls->count;
    float least = -CROSSED;
    for (size_t wall = 0; wall < walls->count; wall++) {
      float room = dot(walls->pushes + wall * modes, change, modes) + walls->gaps[wall];
      if (room < least && !holds(contacts, wall)) least = room, worst = wall;
    }
    if (worst == walls->count) return dot(change, change, modes);
    if (contacts->count == contacts->room) break;
    add(walls, contacts, worst);
  }
  return NAN;
}

static inline float beyond(float value, float low, float high) {
  float above = value > low ? value : low;
  return value - (above < high ? above : high);
}

size_t walls_round(const Samples *samples, const float *box, float reach, float *pushes, float *distances) {
  size_t count = samples->count, width = samples->width, modes = samples->modes, found = 0;
  float nearest = INFINITY;
  memset(distances, 0, count * sizeof(float));
  for (size_t axis = 0; axis < width; axis++) {
    float low = box[axis], high = box[width + axis];
    for (size_t i = 0; i < count; i++) {
      float offset = beyond(samples->points[axis * count + i], low, high);
      distances[i] += offset * offset;
    }
  }
  for (size_t i = 0; i < count; i++) nearest = distances[i] < nearest ? distances[i] : nearest;
  float farthest = sqrtf(nearest) + reach;
  for (size_t i = 0; i < count; i++) {
    if (distances[i] > farthest * farthest) continue;
    float distance = distances[found] = sqrtf(distances[i]), shallowest = INFINITY;
    float *restrict push = pushes + found++ * modes;
    memset(push, 0, modes * sizeof(float));
    for (size_t axis = 0; axis < width; axis++) {
      const float *slope = samples->slopes + (i * width + axis) * modes;
      float value = samples->points[axis * count + i], below = value - box[axis], above = box[width + axis] - value;
      if (distance > 0) {
        float share = beyond(value, box[axis], box[width + axis]) / distance;
        if (share != 0)
          for (size_t mode = 0; mode < modes; mode++) push[mode] += share * slope[mode];
      } else if (fminf(below, above) < shallowest) { /* a sample on or in the box leaves by the nearest face */
        shallowest = fminf(below, above);
        for (size_t mode = 0; mode < modes; mode++) push[mode] = below < above ? -slope[mode] : slope[mode];
      }
    }
  }
  return found;
}
