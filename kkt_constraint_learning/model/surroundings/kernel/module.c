/* The Python functions; `_surroundings.pyi` describes them. Long ones release the interpreter's lock. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "sweep.h"

#define WHOLE "kkt.surroundings"
#define ARM "kkt.arm"
#define MAX_ARRAYS 128

static void destroy(PyObject *capsule) { surroundings_free(PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))); }
static int as_whole(PyObject *capsule, void *out) {
  return (*(void **)out = PyCapsule_GetPointer(capsule, WHOLE)) != NULL;
}
static int as_arm(PyObject *capsule, void *out) { return (*(void **)out = PyCapsule_GetPointer(capsule, ARM)) != NULL; }

/* Releases the buffers, and raises unless they fitted. */
static PyObject *finish(Py_buffer *buffers, int count, int fitted, PyObject *result) {
  while (count--) PyBuffer_Release(buffers + count);
  return fitted ? result : PyErr_Format(PyExc_ValueError, "the arrays do not fit each other");
}
static PyObject *none(int fitted) { return fitted ? Py_NewRef(Py_None) : NULL; }

static int holds(const Py_buffer *buffer, size_t doubles) { return (size_t)buffer->len == doubles * sizeof(double); }
static size_t row_count(const Py_buffer *buffer, size_t width) { return buffer->len / sizeof(double) / width; }

static PyObject *make(PyObject *Py_UNUSED(module), PyObject *arguments) {
  PyObject *list, *result = NULL;
  int whole, count = 0;
  Py_buffer buffers[MAX_ARRAYS];
  SurroundingsArray arrays[MAX_ARRAYS];
  if (!PyArg_ParseTuple(arguments, "O!p", &PyTuple_Type, &list, &whole)) return NULL;
  for (; count < PyTuple_GET_SIZE(list) && count < MAX_ARRAYS; count++) {
    SurroundingsArray *a = arrays + count;
    if (!PyArg_ParseTuple(PyTuple_GET_ITEM(list, count), "ssy*", &a->name, &a->type, buffers + count))
      return finish(buffers, count, 1, NULL);
    a->data = buffers[count].buf, a->bytes = buffers[count].len;
  }
  const char *error;
  Surroundings *made;
  Py_BEGIN_ALLOW_THREADS
  made = (whole ? surroundings_new : surroundings_arm)(arrays, count, &error);
  Py_END_ALLOW_THREADS
  if (!made) PyErr_SetString(PyExc_ValueError, error);
  else if (!(result = PyCapsule_New(made, whole ? WHOLE : ARM, destroy))) surroundings_free(made);
  return finish(buffers, count, 1, result);
}

static PyObject *each(PyObject *Py_UNUSED(module), PyObject *arguments) {
  const Surroundings *s;
  Py_buffer b[2];
  int what;
  double max_risk = 0;
  if (!PyArg_ParseTuple(arguments, "O&Cy*w*|d", as_whole, &s, &what, b, b + 1, &max_risk)) return NULL;
  const size_t n = s->state_count, count = row_count(b, n);
  const size_t size = what == 'r' ? sizeof(double) : 1;
  const int fits = holds(b, count * n) && (size_t)b[1].len == count * size;
  Py_BEGIN_ALLOW_THREADS
  if (fits && what == 'v') surroundings_verdicts(s, b->buf, count, b[1].buf);
  if (fits && what == 'r') surroundings_risks(s, b->buf, count, b[1].buf);
  if (fits && what == 'a') surroundings_accepts_each(s, b->buf, count, max_risk, b[1].buf);
  Py_END_ALLOW_THREADS
  return finish(b, 2, fits, none(fits));
}

static PyObject *between(PyObject *Py_UNUSED(module), PyObject *arguments) {
  const Surroundings *s;
  Py_buffer b[2];
  int what, locate = 1;
  double level = 0, result = 0;
  if (!PyArg_ParseTuple(arguments, "O&Cy*y*|dp", as_whole, &s, &what, b, b + 1, &level, &locate)) return NULL;
  const int fits = holds(b, s->state_count) && holds(b + 1, s->state_count);
  Py_BEGIN_ALLOW_THREADS
  if (fits && what == 'u') result = surroundings_first_unproved(s, b->buf, b[1].buf, level, locate);
  if (fits && what == 'r') result = surroundings_motion_risk(s, b->buf, b[1].buf, level);
  if (fits && what == 's') result = surroundings_first_self_collision(s, b->buf, b[1].buf);
  if (fits && what == 'b') result = surroundings_box(s, b->buf, b[1].buf);
  Py_END_ALLOW_THREADS
  return finish(b, 2, fits, fits ? PyFloat_FromDouble(result) : NULL);
}

static PyObject *explain(PyObject *Py_UNUSED(module), PyObject *arguments) {
  const Surroundings *s;
  Py_buffer b;
  SurroundingsReason r;
  if (!PyArg_ParseTuple(arguments, "O&y*", as_whole, &s, &b)) return NULL;
  if (!holds(&b, s->state_count)) return finish(&b, 1, 0, NULL);
  surroundings_explain(s, b.buf, &r);
  return finish(&b, 1, 1,
                Py_BuildValue("iii(ddd)di(ddd)", r.verdict, r.cause, r.link, r.place[0], r.place[1], r.place[2], r.risk,
                              r.risk_link, r.risk_place[0], r.risk_place[1], r.risk_place[2]));
}

static PyObject *self_collision(PyObject *Py_UNUSED(module), PyObject *arguments) {
  const Surroundings *s;
  Py_buffer b;
  double margin;
  int links[2];
  if (!PyArg_ParseTuple(arguments, "O&y*d", as_whole, &s, &b, &margin)) return NULL;
  if (!holds(&b, s->state_count)) return finish(&b, 1, 0, NULL);
  const int collides = surroundings_self_collides(s, b.buf, margin, links);
  return finish(&b, 1, 1, collides ? Py_BuildValue("ii", links[0], links[1]) : none(1));
}

static PyObject *heights(PyObject *Py_UNUSED(module), PyObject *arguments) {
  const Surroundings *s;
  Py_buffer b[2];
  if (!PyArg_ParseTuple(arguments, "O&y*w*", as_arm, &s, b, b + 1)) return NULL;
  const size_t count = row_count(b, s->state_count);
  const int fits = holds(b, count * s->state_count) && holds(b + 1, count * s->part_count);
  double *out = b[1].buf;
  Py_BEGIN_ALLOW_THREADS
  for (size_t i = 0; fits && i < count; i++) {
    Frames frames;
    const int placed = s->place(s, (double *)b->buf + i * s->state_count, &frames);
    for (const Part *part = s->parts; part < s->parts + s->part_count; part++)
      *out++ = placed ? s->lowest(part, frames.of + part->frame) : NAN;
  }
  Py_END_ALLOW_THREADS
  return finish(b, 2, fits, none(fits));
}

static PyObject *ever_touch(PyObject *Py_UNUSED(module), PyObject *arguments) {
  const Surroundings *s;
  Py_buffer b;
  int parts[2], touch = 0;
  float margin, where[3];
  if (!PyArg_ParseTuple(arguments, "O&y*(ii)f", as_arm, &s, &b, parts, parts + 1, &margin)) return NULL;
  const int fits = (unsigned)parts[0] < (unsigned)s->part_count && (unsigned)parts[1] < (unsigned)s->part_count;
  Py_BEGIN_ALLOW_THREADS
  for (size_t i = 0; fits && !touch && i < row_count(&b, s->state_count); i++) {
    Frames frames;
    touch = s->place(s, (double *)b.buf + i * s->state_count, &frames) &&
            surroundings_parts_touch(s, &frames, parts, margin, where);
  }
  Py_END_ALLOW_THREADS
  return finish(&b, 1, fits, fits ? PyBool_FromLong(touch) : NULL);
}

static PyObject *draw(PyObject *Py_UNUSED(module), PyObject *arguments) {
  const Surroundings *s;
  Py_buffer b[3];
  Canvas c;
  double band, spacing;
  int share, shares;
  if (!PyArg_ParseTuple(arguments, "O&y*w*w*(iii)(iii)(ddd)ddddii", as_arm, &s, b, b + 1, b + 2, c.shape, c.shape + 1,
                        c.shape + 2, c.first, c.first + 1, c.first + 2, c.offset, c.offset + 1, c.offset + 2, &c.pitch,
                        &c.quantum, &band, &spacing, &share, &shares))
    return NULL;
  const size_t count = row_count(b, s->state_count + 1);
  int fits = holds(b, count * (s->state_count + 1)) && (double)c.shape[0] * c.shape[1] * c.shape[2] == b[1].len &&
             c.pitch >= 1e-4 && c.quantum > 0 && shares > 0 && isfinite(band + c.pitch);
  for (int a = 0; a < 3; a++)
    fits &= c.shape[a] > 0 && c.shape[a] < 1e6 && fabs(c.offset[a]) < 1e4 && fabs(1.0 * c.first[a]) < 1e6;
  c.codes = b[1].buf, c.offsets = b[2].len ? b[2].buf : NULL, fits &= !c.offsets || b[2].len == 3 * b[1].len;
  Py_BEGIN_ALLOW_THREADS
  if (fits) sweep_rows(s, b->buf, count, &c, band, spacing, share, shares);
  Py_END_ALLOW_THREADS
  return finish(b, 3, fits, none(fits));
}

static PyObject *thin(PyObject *Py_UNUSED(module), PyObject *arguments) {
  Py_buffer b[3];
  double spacing;
  if (!PyArg_ParseTuple(arguments, "y*y*dw*", b, b + 1, &spacing, b + 2)) return NULL;
  const size_t width = row_count(b + 1, 1);
  const int fits = holds(b, b[2].len * width);
  if (fits) thin_rows(b->buf, b[2].len, (int)width, b[1].buf, spacing, b[2].buf);
  return finish(b, 3, fits, none(fits));
}

#define FUNCTION(name) {#name, name, METH_VARARGS, NULL}
static PyMethodDef functions[] = {FUNCTION(make),    FUNCTION(each),       FUNCTION(between), FUNCTION(explain),
                                  FUNCTION(heights), FUNCTION(ever_touch), FUNCTION(draw),    FUNCTION(self_collision),
                                  FUNCTION(thin),    {NULL, NULL, 0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_surroundings", .m_methods = functions};

PyMODINIT_FUNC PyInit__surroundings(void) { return PyModule_Create(&definition); }
