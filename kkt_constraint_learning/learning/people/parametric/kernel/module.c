/* The Python functions. Every array is contiguous and of single precision; `_paths.pyi` gives the shapes. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>

#include "paths.h"

#define WORSE 1.1 /* a clearance that adds this much to the misfit ends the search for a larger one */

static size_t length(const Py_buffer *array) { return array->len / sizeof(float); }

static void release(Py_buffer *arrays, size_t count) {
  while (count--) PyBuffer_Release(arrays + count);
}

static int read_samples(Samples *samples, const Py_buffer *points, const Py_buffer *slopes, Py_ssize_t width) {
  if (width < 1 || !length(points)) return 0;
  *samples = (Samples){length(points) / width, width, length(slopes) / length(points), points->buf, slopes->buf};
  return samples->modes && samples->modes % BLOCK == 0;
}

static PyObject *refuse(void) {
  PyErr_SetString(PyExc_ValueError, "the arrays do not fit each other");
  return NULL;
}

static PyObject *walls(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { POINTS, SLOPES, BOX, PUSHES, DISTANCES, ARRAYS };
  Py_buffer a[ARRAYS];
  Samples samples;
  float reach;
  if (!PyArg_ParseTuple(arguments, "y*y*y*fw*w*", a + POINTS, a + SLOPES, a + BOX, &reach, a + PUSHES, a + DISTANCES))
    return NULL;
  int fits = read_samples(&samples, a + POINTS, a + SLOPES, length(a + BOX) / 2) &&
             length(a + DISTANCES) == samples.count && length(a + PUSHES) == samples.count * samples.modes;
  PyObject *result =
      fits ? PyLong_FromSize_t(walls_round(&samples, a[BOX].buf, reach, a[PUSHES].buf, a[DISTANCES].buf)) : refuse();
  release(a, ARRAYS);
  return result;
}

/* One box at each clearance in turn. Its walls follow the `fixed` ones, and `distances` has room for twice them. */
static void try_box(Walls *all, size_t fixed, float *distances, const Py_buffer *clearances, const Contacts *base,
                    Contacts *contacts, float *misfits) {
  size_t modes = all->modes, count = all->count - fixed;
  float *gives = distances + count, best = INFINITY;
  for (size_t i = 0; i < count; i++) {
    const float *push = all->pushes + (fixed + i) * modes;
    gives[i] = fminf(sqrtf(dot(push, push, modes)), 1);
  }
  contacts_copy(contacts, base, modes);
  for (size_t level = 0; level < length(clearances); level++) {
    for (size_t i = 0; i < count; i++) {
      float gap = distances[i] - ((const float *)clearances->buf)[level];
      all->gaps[fixed + i] = gap < 0 ? gap * gives[i] : gap;
    }
    misfits[level] = settle(all, contacts);
    if (!(misfits[level] <= WORSE * best)) break;
    best = fminf(best, misfits[level]);
  }
}

static PyObject *misfits(PyObject *Py_UNUSED(module), PyObject *arguments) {
  enum { PULL, PUSHES, GAPS, POINTS, SLOPES, BOXES, CLEARANCES, MISFITS, ARRAYS };
  Py_buffer a[ARRAYS] = {0};
  Py_ssize_t width = 0;
  Samples samples = {0};
  float reach = 0;
  if (!PyArg_ParseTuple(arguments, "y*y*y*|y*y*ny*fy*w*", a + PULL, a + PUSHES, a + GAPS, a + POINTS, a + SLOPES,
                        &width, a + BOXES, &reach, a + CLEARANCES, a + MISFITS))
    return NULL;
  size_t modes = length(a + PULL), fixed = length(a + GAPS), levels = length(a + CLEARANCES);
  size_t boxes = width > 0 ? length(a + BOXES) / (2 * width) : 0;
  if (!modes || modes % BLOCK || length(a + PUSHES) != fixed * modes || length(a + MISFITS) != boxes * levels ||
      (boxes && !(read_samples(&samples, a + POINTS, a + SLOPES, width) && samples.modes == modes))) {
    release(a, ARRAYS);
    return refuse();
  }
  size_t most = fixed + samples.count;
  float *memory = malloc((most * (modes + 1) + 2 * samples.count + 1) * sizeof(float));
  Contacts base, contacts;
  int made = contacts_make(&base, modes) & contacts_make(&contacts, modes) && memory;
  double misfit = NAN;
  if (made) {
    Walls all = {modes, fixed, a[PULL].buf, memory, memory + most * modes};
    float *distances = all.gaps + most;
    Py_BEGIN_ALLOW_THREADS
    memcpy(all.pushes, a[PUSHES].buf, fixed * modes * sizeof(float));
    memcpy(all.gaps, a[GAPS].buf, fixed * sizeof(float));
    misfit = settle(&all, &base);
    for (size_t i = 0; i < boxes; i++) {
      const float *box = (const float *)a[BOXES].buf + i * 2 * width;
      all.count = fixed + walls_round(&samples, box, reach, all.pushes + fixed * modes, distances);
      try_box(&all, fixed, distances, a + CLEARANCES, &base, &contacts, (float *)a[MISFITS].buf + i * levels);
    }
    Py_END_ALLOW_THREADS
  }
  free(memory);
  contacts_free(&base);
  contacts_free(&contacts);
  release(a, ARRAYS);
  return made ? PyFloat_FromDouble(misfit) : PyErr_NoMemory();
}

static PyMethodDef methods[] = {{"walls", walls, METH_VARARGS, NULL}, {"misfits", misfits, METH_VARARGS, NULL}, {0}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_paths", .m_methods = methods};

PyMODINIT_FUNC PyInit__paths(void) { return PyModule_Create(&definition); }
