/* The Python functions. Every array is contiguous; `_voxels.pyi` gives the types and shapes. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "voxels.h"

#define SHAPE(s) &(s).x, &(s).y, &(s).z
#define LENGTH(array, type) ((size_t)a[array].len / sizeof(type))
#define UNLOCKED(call) \
  if (fits) { Py_BEGIN_ALLOW_THREADS call; Py_END_ALLOW_THREADS }

static size_t voxels(Shape s, int more) { return (size_t)(s.x + more) * (s.y + more) * (s.z + more); }

static PyObject *finish(Py_buffer *arrays, size_t count, int fits, size_t result) {
  while (count--) PyBuffer_Release(arrays + count);
  if (!fits) return PyErr_Format(PyExc_ValueError, "the arrays do not fit each other");
  return PyLong_FromSsize_t((Py_ssize_t)result);
}

static PyObject *mark(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { GRID, POSES, BITS, POINTS, STARTS, ARRAYS };
  Py_buffer a[ARRAYS];
  Shape s;
  if (!PyArg_ParseTuple(arguments, "(iii)w*y*y*y*y*", SHAPE(s), a, a + 1, a + 2, a + 3, a + 4)) return NULL;
  size_t states = LENGTH(BITS, uint32_t), parts = LENGTH(STARTS, int32_t) - 1;
  int fits = LENGTH(GRID, uint32_t) == voxels(s, 0) && LENGTH(STARTS, int32_t) &&
             LENGTH(POSES, float) == 12 * states * parts &&
             LENGTH(POINTS, float) == 3 * (size_t)((int32_t *)a[STARTS].buf)[parts];
  UNLOCKED(mark_points(s, a[GRID].buf, a[POSES].buf, a[BITS].buf, states, a[POINTS].buf, a[STARTS].buf, parts))
  return finish(a, ARRAYS, fits, 0);
}

static PyObject *sums(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { FLAGS, SUMS, ARRAYS };
  Py_buffer a[ARRAYS];
  Shape s;
  if (!PyArg_ParseTuple(arguments, "(iii)y*w*", SHAPE(s), a, a + 1)) return NULL;
  int fits = LENGTH(FLAGS, uint8_t) == voxels(s, 0) && LENGTH(SUMS, int32_t) == voxels(s, 1);
  UNLOCKED(sum_volume(s, a[FLAGS].buf, a[SUMS].buf))
  return finish(a, ARRAYS, fits, 0);
}

static PyObject *place(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { SWEPT, CROSSED, LATTICE, CORNERS, FOUND, ARRAYS };
  Py_buffer a[ARRAYS];
  Shape s;
  double weight;
  Py_ssize_t skip;
  size_t count = 0;
  if (!PyArg_ParseTuple(arguments, "(iii)y*y*y*dw*w*n", SHAPE(s), a, a + 1, a + 2, &weight, a + 3, a + 4, &skip))
    return NULL;
  int fits = LENGTH(SWEPT, int32_t) == voxels(s, 1) && a[CROSSED].len == a[SWEPT].len && skip > 0 &&
             LENGTH(CORNERS, double) == voxels(s, 1) && LENGTH(LATTICE, Lattice) == 1;
  UNLOCKED(count = place_boxes(s, a[SWEPT].buf, a[CROSSED].buf, a[LATTICE].buf, weight, a[CORNERS].buf, a[FOUND].buf,
                               LENGTH(FOUND, int16_t) / 6, skip))
  return finish(a, ARRAYS, fits, count);
}

static PyObject *gather(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { STARTS, CROSSINGS, BOXES, SCRATCH, OUT, ENDS, ARRAYS };
  Py_buffer a[ARRAYS];
  Shape s;
  size_t count = 0;
  if (!PyArg_ParseTuple(arguments, "(iii)y*y*y*w*w*w*", SHAPE(s), a, a + 1, a + 2, a + 3, a + 4, a + 5)) return NULL;
  int fits = LENGTH(STARTS, int32_t) == voxels(s, 0) + 1 && LENGTH(BOXES, int16_t) == 6 * LENGTH(ENDS, int32_t);
  UNLOCKED(count = gather_crossings(s, a[STARTS].buf, a[CROSSINGS].buf, a[BOXES].buf, LENGTH(ENDS, int32_t),
                                    a[SCRATCH].buf, LENGTH(SCRATCH, uint32_t), a[OUT].buf, LENGTH(OUT, Crossing),
                                    a[ENDS].buf))
  return finish(a, ARRAYS, fits && count != SIZE_MAX, count);
}

static PyObject *ratios(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { CROSSINGS, ENDS, BLOCKED, LIKELIHOODS, SCRATCH, RATIOS, ARRAYS };
  Py_buffer a[ARRAYS];
  if (!PyArg_ParseTuple(arguments, "y*y*y*y*w*w*", a, a + 1, a + 2, a + 3, a + 4, a + 5)) return NULL;
  size_t count = LENGTH(ENDS, int32_t), groups = LENGTH(BLOCKED, uint32_t);
  int fits = LENGTH(RATIOS, double) == count && LENGTH(LIKELIHOODS, double) == 33 * groups &&
             a[SCRATCH].len == a[LIKELIHOODS].len;
  UNLOCKED(likelihood_ratios(a[CROSSINGS].buf, a[ENDS].buf, count, a[BLOCKED].buf, a[LIKELIHOODS].buf, a[SCRATCH].buf,
                             groups, a[RATIOS].buf))
  return finish(a, ARRAYS, fits, 0);
}

static PyObject *integrate(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { CORNERS, FIELD, ARRAYS };
  Py_buffer a[ARRAYS];
  Shape s;
  if (!PyArg_ParseTuple(arguments, "(iii)w*w*", SHAPE(s), a, a + 1)) return NULL;
  int fits = LENGTH(CORNERS, double) == voxels(s, 1) && LENGTH(FIELD, float) == voxels(s, 0);
  UNLOCKED(integrate_corners(s, a[CORNERS].buf, a[FIELD].buf))
  return finish(a, ARRAYS, fits, 0);
}

static PyObject *distances(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { VALUES, SCRATCH, ARRAYS };
  Py_buffer a[ARRAYS];
  Shape s;
  if (!PyArg_ParseTuple(arguments, "(iii)w*w*", SHAPE(s), a, a + 1)) return NULL;
  int fits = LENGTH(VALUES, uint8_t) == voxels(s, 0) && a[SCRATCH].len == a[VALUES].len;
  UNLOCKED(squared_distances(s, a[VALUES].buf, a[SCRATCH].buf))
  return finish(a, ARRAYS, fits, 0);
}

#define METHOD(name) {#name, name, METH_VARARGS, NULL}
static PyMethodDef methods[] = {METHOD(mark),   METHOD(sums),      METHOD(place),     METHOD(gather),
                                METHOD(ratios), METHOD(integrate), METHOD(distances), {NULL, NULL, 0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_voxels", .m_methods = methods};

PyMODINIT_FUNC PyInit__voxels(void) { return PyModule_Create(&definition); }
