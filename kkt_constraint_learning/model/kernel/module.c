/* The Python type. Its scratch memory is shared, so every method keeps the GIL while it uses it. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>

#include "kernel.h"

#define FINEST 1e-9        /* of a segment: a shorter piece that is still not proved is given up on */
#define MOST_PIECES 200000 /* bounds the time on a segment that slides along a boundary */

typedef struct {
  PyObject_HEAD
  PyObject *owner; /* the constructor's arguments: immutable bytes that the pointers below lead into */
  Program program;
  Region *regions;
  size_t region_count;
  double *values, *scratch, *start, *end;
  Lanes *lanes;
  Band *bands;
} Kernel;

static int refuse(const char *message) {
  PyErr_SetString(PyExc_ValueError, message);
  return 0;
}

static int read_region(Region *region, PyObject *item, size_t registers) {
  Py_ssize_t width;
  PyObject *outputs, *may, *must, *limits;
  if (!PyTuple_Check(item)) return refuse("a region is a tuple");
  if (!PyArg_ParseTuple(item, "inSSSS", &region->kind, &width, &outputs, &may, &must, &limits)) return 0;
  if (region->kind < 0 || region->kind >= KIND_COUNT || width < 1 || width > 100000) return refuse("bad region");
  region->width = width;
  region->points = PyBytes_GET_SIZE(outputs) / sizeof(int32_t) / width;
  region->outputs = (const int32_t *)PyBytes_AS_STRING(outputs);
  region->limits = (const double *)PyBytes_AS_STRING(limits);
  for (size_t i = 0; i < region->points * width; i++)
    if ((size_t)region->outputs[i] >= registers) return refuse("an output is no register");
  int affine = region->kind == AFFINE;
  size_t row = (affine ? 1 : 2) * width * sizeof(double);
  size_t mays = PyBytes_GET_SIZE(may) / row, musts = PyBytes_GET_SIZE(must) / row;
  if ((size_t)PyBytes_GET_SIZE(limits) != (affine ? region->points * sizeof(double) : row) || (affine && !mays))
    return refuse("a region's tables do not fit it");
  if (affine) {
    region->may = (BoxTree){mays, width, (double *)PyBytes_AS_STRING(may), NULL};
    region->must = (BoxTree){musts, width, (double *)PyBytes_AS_STRING(must), NULL};
    return 1;
  }
  if (tree_build(&region->may, (const double *)PyBytes_AS_STRING(may), mays, width) &&
      tree_build(&region->must, (const double *)PyBytes_AS_STRING(must), musts, width))
    return 1;
  PyErr_NoMemory();
  return 0;
}

static int read_arguments(Kernel *self, PyObject *arguments) {
  Py_ssize_t inputs;
  PyObject *numbers, *code, *regions;
  if (!PyArg_ParseTuple(arguments, "nSSO!", &inputs, &numbers, &code, &PyTuple_Type, &regions)) return 0;
  if (inputs < 0 || inputs > 100000) return refuse("bad input count");
  self->owner = Py_NewRef(arguments);
  Program program = self->program =
      (Program){inputs, PyBytes_GET_SIZE(numbers) / sizeof(double), PyBytes_GET_SIZE(code) / sizeof(Instruction),
                (const double *)PyBytes_AS_STRING(numbers), (const Instruction *)PyBytes_AS_STRING(code)};
  size_t registers = program.inputs + program.number_count, widest = 1;
  for (const Instruction *step = program.code; step < program.code + program.length; step++, registers++)
    if ((size_t)step->operation >= OPERATION_COUNT || (size_t)step->left >= registers ||
        (size_t)step->right >= registers)
      return refuse("bad instruction");
  if (!(self->regions = calloc(PyTuple_GET_SIZE(regions) + 1, sizeof(Region)))) return PyErr_NoMemory() != NULL;
  self->region_count = PyTuple_GET_SIZE(regions);
  for (size_t i = 0; i < self->region_count; i++) {
    if (!read_region(&self->regions[i], PyTuple_GET_ITEM(regions, i), registers)) return 0;
    if (self->regions[i].width > widest) widest = self->regions[i].width;
  }
  self->values = calloc(registers + 2 * widest + 2 * inputs, sizeof(double));
  self->bands = calloc(registers + 1, sizeof(Band));
  self->lanes = calloc(registers + 1, sizeof(Lanes));
  if (!self->values || !self->bands || !self->lanes) return PyErr_NoMemory() != NULL;
  self->scratch = self->values + registers;
  self->start = self->scratch + 2 * widest;
  self->end = self->start + inputs;
  for (size_t i = 0; i < program.number_count; i++) {
    self->bands[inputs + i].centre = self->values[inputs + i] = program.numbers[i];
    for (size_t lane = 0; lane < LANES; lane++) self->lanes[inputs + i][lane] = program.numbers[i];
  }
  return 1;
}

static PyObject *kernel_new(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
  Kernel *self = (Kernel *)type->tp_alloc(type, 0);
  if (self && !read_arguments(self, arguments)) Py_CLEAR(self);
  return (PyObject *)self;
}

static void kernel_free(Kernel *self) {
  for (size_t i = 0; i < self->region_count; i++)
    if (self->regions[i].kind != AFFINE) tree_free(&self->regions[i].may), tree_free(&self->regions[i].must);
  free(self->regions);
  free(self->values);
  free(self->lanes);
  free(self->bands);
  Py_XDECREF(self->owner);
  Py_TYPE(self)->tp_free((PyObject *)self);
}

/* Takes a list or tuple of floats, or a contiguous vector of doubles. The caller converts anything else. */
static int read_state(const Kernel *self, PyObject *state, double *into) {
  size_t count = self->program.inputs;
  int read = 0;
  Py_buffer view;
  if (PyList_CheckExact(state) || PyTuple_CheckExact(state)) {
    read = (size_t)PySequence_Fast_GET_SIZE(state) == count;
    for (size_t i = 0; read && i < count; i++) {
      PyObject *item = PySequence_Fast_GET_ITEM(state, i);
      if ((read = PyFloat_Check(item))) into[i] = PyFloat_AS_DOUBLE(item);
    }
  } else if (PyObject_GetBuffer(state, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) == 0) {
    read = view.ndim == 1 && !strcmp(view.format, "d") && (size_t)view.len == count * sizeof(double);
    if (read) memcpy(into, view.buf, view.len);
    PyBuffer_Release(&view);
  }
  return read || refuse("not a vector of floats of the right length");
}

static int judge(Kernel *self, int stop_at_doubt) {
  for (size_t i = 0; i < self->program.inputs; i++)
    if (!isfinite(self->values[i])) return UNSURE;
  run_values(&self->program, self->values);
  int result = SAFE;
  for (size_t i = 0; i < self->region_count; i++) {
    int verdict = region_verdict(&self->regions[i], self->values, self->scratch, stop_at_doubt);
    if (verdict == UNSAFE || (verdict == UNSURE && stop_at_doubt)) return verdict;
    if (verdict == UNSURE) result = UNSURE;
  }
  return result;
}

static void judge_lanes(Kernel *self, uint8_t *verdicts, Py_ssize_t count) {
  int flags[LANES] = {0};
  run_lanes(&self->program, self->lanes);
  for (size_t i = 0; i < self->region_count; i++) region_lanes(&self->regions[i], self->lanes, self->scratch, flags);
  for (Py_ssize_t lane = 0; lane < count; lane++) {
    verdicts[lane] = flags[lane] & ALL_UNSAFE ? UNSAFE : flags[lane] ? UNSURE : SAFE;
    for (size_t i = 0; i < self->program.inputs; i++)
      if (!isfinite(self->lanes[i][lane])) verdicts[lane] = UNSURE;
  }
}

static int judge_bands(Kernel *self) {
  for (size_t i = 0; i < self->program.inputs; i++)
    if (!isfinite(self->bands[i].centre + self->bands[i].slope + self->bands[i].radius))
      return NOT_ALL_SAFE | MAY_BE_UNSAFE;
  run_bands(&self->program, self->bands);
  int flags = 0;
  for (size_t i = 0; i < self->region_count; i++)
    flags |= region_flags(&self->regions[i], self->bands, self->scratch, self->program.inputs, self->start, self->end);
  return flags;
}

static PyObject *is_safe(Kernel *self, PyObject *state) {
  return read_state(self, state, self->values) ? PyBool_FromLong(judge(self, 1) == SAFE) : NULL;
}

static PyObject *verdict(Kernel *self, PyObject *state) {
  return read_state(self, state, self->values) ? PyLong_FromLong(judge(self, 0)) : NULL;
}

static PyObject *classify(Kernel *self, PyObject *arguments) {
  Py_buffer states, verdicts;
  if (!PyArg_ParseTuple(arguments, "y*w*", &states, &verdicts)) return NULL;
  Py_ssize_t row = self->program.inputs * sizeof(double);
  int fits = states.len == verdicts.len * row || refuse("one verdict is needed for each state");
  for (Py_ssize_t first = 0; fits && first < verdicts.len; first += LANES) {
    Py_ssize_t count = Py_MIN(LANES, verdicts.len - first);
    for (Py_ssize_t lane = 0; lane < count; lane++) {
      memcpy(self->start, (const char *)states.buf + (first + lane) * row, row);
      for (size_t i = 0; i < self->program.inputs; i++) self->lanes[i][lane] = self->start[i];
    }
    judge_lanes(self, (uint8_t *)verdicts.buf + first, count);
  }
  PyBuffer_Release(&states);
  PyBuffer_Release(&verdicts);
  return fits ? Py_NewRef(Py_None) : NULL;
}

static PyObject *classify_box(Kernel *self, PyObject *arguments) {
  PyObject *low, *high;
  if (!PyArg_ParseTuple(arguments, "OO", &low, &high)) return NULL;
  if (!read_state(self, low, self->start) || !read_state(self, high, self->end)) return NULL;
  for (size_t i = 0; i < self->program.inputs; i++)
    self->bands[i] = (Band){(self->start[i] + self->end[i]) / 2, 0, fabs(self->end[i] - self->start[i]) / 2};
  int flags = judge_bands(self);
  return PyLong_FromLong(flags & ALL_UNSAFE ? UNSAFE : flags ? UNSURE : SAFE);
}

/* Walks from start to end, lengthening its stride after a piece that is proved and halving it otherwise. */
static PyObject *first_unproved(Kernel *self, PyObject *arguments) {
  PyObject *start, *end;
  int allow_unsure, locate;
  if (!PyArg_ParseTuple(arguments, "OOpp", &start, &end, &allow_unsure, &locate)) return NULL;
  if (!read_state(self, start, self->start) || !read_state(self, end, self->end)) return NULL;
  double done = 0, stride = 1;
  for (int pieces = 0; done < 1; pieces++) {
    if (stride < FINEST || pieces > MOST_PIECES) return PyFloat_FromDouble(done);
    double until = fmin(done + stride, 1), middle = (done + until) / 2;
    for (size_t i = 0; i < self->program.inputs; i++) {
      double change = self->end[i] - self->start[i];
      self->values[i] = self->start[i] + middle * change;
      self->bands[i] = (Band){self->values[i], (until - middle) * change, 0};
    }
    if (!(judge_bands(self) & (allow_unsure ? MAY_BE_UNSAFE : NOT_ALL_SAFE))) {
      done = until, stride *= 1.5;
    } else if (!locate && (allow_unsure ? judge(self, 0) == UNSAFE : judge(self, 1) != SAFE)) {
      return PyFloat_FromDouble(done);
    } else {
      stride = (until - done) / 2;
    }
  }
  Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"is_safe", (PyCFunction)is_safe, METH_O, NULL},
    {"verdict", (PyCFunction)verdict, METH_O, NULL},
    {"classify", (PyCFunction)classify, METH_VARARGS, NULL},
    {"classify_box", (PyCFunction)classify_box, METH_VARARGS, NULL},
    {"first_unproved", (PyCFunction)first_unproved, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyTypeObject kernel_type = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "kkt_constraint_learning.model._kernel.Kernel",
    .tp_basicsize = sizeof(Kernel),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = kernel_new,
    .tp_dealloc = (destructor)kernel_free,
    .tp_methods = methods,
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_size = -1};

PyMODINIT_FUNC PyInit__kernel(void) {
  PyObject *module = PyModule_Create(&definition);
  if (module && PyModule_AddType(module, &kernel_type) < 0) Py_CLEAR(module);
  return module;
}
