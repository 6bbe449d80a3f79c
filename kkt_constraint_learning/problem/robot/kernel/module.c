/* The Python function; `_solids.pyi` describes it. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "solids.h"

static PyObject *build(PyObject *Py_UNUSED(module), PyObject *arguments) {
  Py_buffer triangles;
  Solid solid = {0};
  Mesh mesh = {0};
  double overshoot, spacing;
  Py_ssize_t capacity;
  if (!PyArg_ParseTuple(arguments, "y*(ddd)d(iii)dnd", &triangles, solid.low, solid.low + 1, solid.low + 2,
                        &solid.pitch, solid.shape, solid.shape + 1, solid.shape + 2, &overshoot, &capacity, &spacing))
    return NULL;
  size_t count = triangles.len / sizeof(Triangle), points = 0;
  int fits =
      count && capacity > 0 && overshoot > 0 && (double)solid.shape[0] * solid.shape[1] * solid.shape[2] <= 65536;
  for (size_t i = 0; fits && i < 9 * count; i++) { /* the flood starts from a border that is clear of the part */
    double index = (((const double *)triangles.buf)[i] - solid.low[i % 3]) / solid.pitch;
    fits = index >= 1.9 && index <= solid.shape[i % 3] - 2.9;
  }
  if (!fits) {
    PyBuffer_Release(&triangles);
    return PyErr_Format(PyExc_ValueError, "the lattice does not fit the triangles");
  }
  solid.count = (size_t)solid.shape[0] * solid.shape[1] * solid.shape[2];
  Cover cover = {malloc(capacity * sizeof *cover.spheres), malloc(capacity * sizeof(int32_t)),
                 malloc(capacity * sizeof *cover.planes), 0, capacity};
  float(*rows)[5] = malloc(solid.count * sizeof *rows);
  int made;
  Py_BEGIN_ALLOW_THREADS
  made = cover.spheres && cover.skips && cover.planes && rows && mesh_build(&mesh, triangles.buf, count) &&
         solid_build(&solid, &mesh);
  while (made && (made = cover_build(&cover, &mesh, &solid, overshoot)) < 0) overshoot *= 1.3;
  if (made) points = solid_surface(&solid, spacing, rows);
  Py_END_ALLOW_THREADS
  PyObject *result =
      !made ? PyErr_NoMemory()
            : Py_BuildValue("y#y#y#y#y#y#", solid.balls, solid.ball_count * sizeof *solid.balls, solid.ball_at,
                            solid.count * sizeof(uint16_t), cover.spheres, cover.count * sizeof *cover.spheres,
                            cover.skips, cover.count * sizeof(int32_t), cover.planes,
                            cover.count * sizeof *cover.planes, rows, points * sizeof *rows);
  mesh_free(&mesh), solid_free(&solid), free(cover.spheres), free(cover.skips), free(cover.planes), free(rows);
  PyBuffer_Release(&triangles);
  return result;
}

static PyMethodDef functions[] = {{"build", build, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_solids", .m_methods = functions};

PyMODINIT_FUNC PyInit__solids(void) { return PyModule_Create(&definition); }
