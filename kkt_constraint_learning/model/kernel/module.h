/* What the Python bindings share. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "checker.h"

typedef struct {
  PyObject_HEAD
  PyObject *capsule; /* keeps the surroundings alive */
  Checker checker;
  void *work;
  double *start, *end;
} Kernel;

extern PyTypeObject kernel_type;
extern PyMethodDef planning_functions[];

/* Raises ValueError or MemoryError, and returns 0. */
int refuse(const char *message);
