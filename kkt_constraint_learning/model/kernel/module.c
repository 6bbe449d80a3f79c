/* The Python type. Single queries share scratch memory, so they keep the GIL. Batches bring their own. */
#include "module.h"

int refuse(const char *message) {
  if (message == OUT_OF_MEMORY)
    PyErr_NoMemory();
  else
    PyErr_SetString(PyExc_ValueError, message);
  return 0;
}

#define NUMBERS(bytes, type) (const type *)PyBytes_AS_STRING(bytes)
#define COUNT(bytes, type) ((size_t)PyBytes_GET_SIZE(bytes) / sizeof(type))

static int read_region(RegionSource *region, PyObject *item) {
  int kind;
  Py_ssize_t width;
  PyObject *outputs, *may, *must, *limits;
  if (!PyTuple_Check(item)) return refuse("a region is a tuple");
  if (!PyArg_ParseTuple(item, "inSSSS", &kind, &width, &outputs, &may, &must, &limits)) return 0;
  *region = (RegionSource){kind, width, COUNT(outputs, int32_t), COUNT(may, double), COUNT(must, double),
                           COUNT(limits, double), NUMBERS(outputs, int32_t), NUMBERS(may, double),
                           NUMBERS(must, double), NUMBERS(limits, double)};
  return 1;
}

static int read_arguments(Kernel *self, PyObject *arguments) {
  Py_ssize_t inputs;
  PyObject *numbers, *code, *regions, *capsule = Py_None;
  if (!PyArg_ParseTuple(arguments, "nSSO!|O", &inputs, &numbers, &code, &PyTuple_Type, &regions, &capsule)) return 0;
  self->capsule = Py_NewRef(capsule);
  const Surroundings *surroundings = NULL;
  if (capsule != Py_None && !(surroundings = PyCapsule_GetPointer(capsule, "kkt.surroundings"))) return 0;
  Source source = {inputs, COUNT(numbers, double), COUNT(code, Instruction), NUMBERS(numbers, double),
                   NUMBERS(code, Instruction)};
  Py_ssize_t count = PyTuple_GET_SIZE(regions);
  RegionSource *sources = calloc(count + 1, sizeof *sources);
  int read = sources || refuse(OUT_OF_MEMORY);
  for (Py_ssize_t i = 0; read && i < count; i++) read = read_region(sources + i, PyTuple_GET_ITEM(regions, i));
  const char *error = read ? checker_open(&self->checker, &source, sources, count, surroundings) : NULL;
  free(sources);
  if (!read || error) return error ? refuse(error) : 0;
  self->work = malloc(self->checker.work_bytes);
  self->start = calloc(2 * inputs + 1, sizeof(double));
  if (!self->work || !self->start) return refuse(OUT_OF_MEMORY);
  self->end = self->start + inputs;
  return 1;
}

static PyObject *kernel_new(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
  Kernel *self = (Kernel *)type->tp_alloc(type, 0);
  if (self && !read_arguments(self, arguments)) Py_CLEAR(self);
  return (PyObject *)self;
}

static void kernel_free(Kernel *self) {
  checker_close(&self->checker);
  free(self->work);
  free(self->start);
  Py_XDECREF(self->capsule);
  Py_TYPE(self)->tp_free((PyObject *)self);
}

/* Takes a list or tuple of floats, or a contiguous vector of doubles. The caller converts anything else. */
static int read_state(const Kernel *self, PyObject *state, double *into) {
  size_t count = self->checker.program.inputs;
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

/* Takes a float from 0 to 1, or the whole number 0. The caller converts or refuses anything else. */
static int read_risk(PyObject *number, double *into) {
  int is_zero = PyLong_CheckExact(number) && PyObject_Not(number);
  *into = PyFloat_Check(number) ? PyFloat_AS_DOUBLE(number) : is_zero ? 0 : -1;
  return (*into >= 0 && *into <= 1) || refuse("not a float from 0 to 1");
}

static PyObject *is_safe(Kernel *self, PyObject *const *arguments, Py_ssize_t count) {
  Tolerance tolerance = {0, 0};
  if (count != 2) return PyErr_Format(PyExc_TypeError, "takes a state and a risk");
  if (!read_risk(arguments[1], &tolerance.max_risk) || !read_state(self, arguments[0], self->start)) return NULL;
  return PyBool_FromLong(checker_accepts(&self->checker, self->work, self->start, tolerance));
}

static PyObject *verdict(Kernel *self, PyObject *state) {
  if (!read_state(self, state, self->start)) return NULL;
  return PyLong_FromLong(checker_verdict(&self->checker, self->work, self->start));
}

enum { VERDICTS, ACCEPTED, RISKS };

static PyObject *batch(Kernel *self, PyObject *arguments, int question) {
  const Checker *checker = &self->checker;
  Tolerance tolerance = {0, 0};
  Py_buffer states, answers;
  if (!PyArg_ParseTuple(arguments, "y*w*|dp", &states, &answers, &tolerance.max_risk, &tolerance.allow_unsure))
    return NULL;
  size_t count = answers.len / (question == RISKS ? sizeof(double) : 1);
  void *work = malloc(checker->work_bytes);
  int fits = ((size_t)states.len == count * checker->program.inputs * sizeof(double) ||
              refuse("one answer is needed for each state")) &&
             (work || refuse(OUT_OF_MEMORY));
  if (fits) {
    /* Taking the GIL back can cost milliseconds when other threads are busy, so a small batch keeps it. */
    PyThreadState *thread = count >= 1024 ? PyEval_SaveThread() : NULL;
    if (question == VERDICTS) checker_verdicts(checker, work, states.buf, count, answers.buf);
    if (question == ACCEPTED) checker_accepts_each(checker, work, states.buf, count, tolerance, answers.buf);
    if (question == RISKS) checker_risks(checker, work, states.buf, count, answers.buf);
    if (thread) PyEval_RestoreThread(thread);
  }
  free(work);
  PyBuffer_Release(&states);
  PyBuffer_Release(&answers);
  return fits ? Py_NewRef(Py_None) : NULL;
}

static PyObject *classify(Kernel *self, PyObject *arguments) { return batch(self, arguments, VERDICTS); }
static PyObject *accepts_each(Kernel *self, PyObject *arguments) { return batch(self, arguments, ACCEPTED); }
static PyObject *risks(Kernel *self, PyObject *arguments) { return batch(self, arguments, RISKS); }

static PyObject *classify_box(Kernel *self, PyObject *arguments) {
  PyObject *low, *high;
  if (!PyArg_ParseTuple(arguments, "OO", &low, &high)) return NULL;
  if (!read_state(self, low, self->start) || !read_state(self, high, self->end)) return NULL;
  return PyLong_FromLong(checker_box_verdict(&self->checker, self->work, self->start, self->end));
}

static PyObject *first_unproved(Kernel *self, PyObject *arguments) {
  PyObject *start, *end, *max_risk;
  Tolerance tolerance;
  int locate;
  if (!PyArg_ParseTuple(arguments, "OOppO", &start, &end, &tolerance.allow_unsure, &locate, &max_risk)) return NULL;
  if (!read_risk(max_risk, &tolerance.max_risk)) return NULL;
  if (!read_state(self, start, self->start) || !read_state(self, end, self->end)) return NULL;
  double fraction = checker_first_unproved(&self->checker, self->work, self->start, self->end, tolerance, locate);
  return fraction == PROVED ? Py_NewRef(Py_None) : PyFloat_FromDouble(fraction);
}

static PyObject *motion_risk(Kernel *self, PyObject *arguments) {
  PyObject *start, *end;
  double enough;
  if (!PyArg_ParseTuple(arguments, "OOd", &start, &end, &enough)) return NULL;
  if (!read_state(self, start, self->start) || !read_state(self, end, self->end)) return NULL;
  return PyFloat_FromDouble(checker_motion_risk(&self->checker, self->work, self->start, self->end, enough));
}

static PyObject *instructions(Kernel *self, PyObject *Py_UNUSED(nothing)) {
  return PyUnicode_FromString(self->checker.lanes->name);
}

static PyMethodDef methods[] = {
    {"is_safe", (PyCFunction)(void (*)(void))is_safe, METH_FASTCALL, NULL},
    {"verdict", (PyCFunction)verdict, METH_O, NULL},
    {"classify", (PyCFunction)classify, METH_VARARGS, NULL},
    {"accepts_each", (PyCFunction)accepts_each, METH_VARARGS, NULL},
    {"risks", (PyCFunction)risks, METH_VARARGS, NULL},
    {"classify_box", (PyCFunction)classify_box, METH_VARARGS, NULL},
    {"first_unproved", (PyCFunction)first_unproved, METH_VARARGS, NULL},
    {"motion_risk", (PyCFunction)motion_risk, METH_VARARGS, NULL},
    {"instructions", (PyCFunction)instructions, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

PyTypeObject kernel_type = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "kkt_constraint_learning.model._kernel.Kernel",
    .tp_basicsize = sizeof(Kernel),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = kernel_new,
    .tp_dealloc = (destructor)kernel_free,
    .tp_methods = methods,
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_size = -1,
                                 .m_methods = planning_functions};

PyMODINIT_FUNC PyInit__kernel(void) {
  PyObject *module = PyModule_Create(&definition);
  if (module && PyModule_AddType(module, &kernel_type) < 0) Py_CLEAR(module);
  return module;
}
