/* The planner for Python. A query is (kernel, limits or None, bounds, max_risk, allow_unsure, avoids_itself), and
   states cross as bytes. A search releases the GIL, and takes it now and then to let Ctrl-C through. */
#include "../module.h"

#include <time.h>

#include "space.h"

#define MOST_STATES 4096       /* a search keeps some states on the stack */
#define BETWEEN_SIGNALS 0.05   /* seconds */

typedef struct {
  Space space;
  double deadline, next_signals;
  PyThreadState *thread;
  int signalled;
} Search;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int interrupted(Space *space) {
  Search *search = (Search *)space;
  double time = now();
  if (time > search->next_signals && !search->signalled) {
    PyEval_RestoreThread(search->thread);
    search->signalled = PyErr_CheckSignals() < 0;
    search->thread = PyEval_SaveThread();
    search->next_signals = time + BETWEEN_SIGNALS;
  }
  return search->signalled || time > search->deadline;
}

/* The caller closes the space and frees the rows, whatever this returns. */
static int read_query(Space *space, PyObject *query, PyObject *states, Rows *rows) {
  Kernel *kernel;
  PyObject *limits, *bounds;
  if (!PyArg_ParseTuple(query, "O!OSdpp", &kernel_type, &kernel, &limits, &bounds, &space->tolerance.max_risk,
                        &space->tolerance.allow_unsure, &space->avoids_itself))
    return 0;
  size_t width = kernel->checker.program.inputs, row = width * sizeof(double);
  space->checker = &kernel->checker;
  space->limits = Py_IS_TYPE(limits, &kernel_type) ? &((Kernel *)limits)->checker : NULL;
  if (!width || width > MOST_STATES || (size_t)PyBytes_GET_SIZE(bounds) != 2 * row || PyBytes_GET_SIZE(states) % row ||
      (space->limits && space->limits->program.inputs != width) || (space->avoids_itself && !space->checker->surroundings))
    return refuse("the query does not fit the kernel");
  space->low = (const double *)PyBytes_AS_STRING(bounds), space->high = space->low + width;
  if (!space_open(space)) return refuse(OUT_OF_MEMORY);
  for (size_t at = 0; at < (size_t)PyBytes_GET_SIZE(states); at += row)
    if (!append(space, rows, (const double *)(PyBytes_AS_STRING(states) + at))) return refuse(OUT_OF_MEMORY);
  return 1;
}

enum { ROUTE, SHORTCUTS, BRIDGES, PROJECTIONS };

static int do_job(Space *space, int job, const Rows *given, Rows *out) {
  const double *first = given->values, *last = row_of(space, given, given->count - 1);
  double state[space->width];
  if (job == ROUTE) {
    if (!connect_trees(space, first, last, out)) return 0;
    shorten(space, out);
  } else if (job == SHORTCUTS) {
    for (; first <= last; first += space->width) append(space, out, first);
    if (!space->failed) shorten(space, out);
  } else if (job == BRIDGES) {
    if (!append(space, out, first)) return 0;
    for (; first < last; first += space->width)
      if (!bridge(space, first, first + space->width, PROOF, out)) return 0;
  } else {
    for (; first <= last; first += space->width)
      append(space, out, project(space, memcpy(state, first, sizeof state)) ? state : first);
  }
  return 1;
}

static PyObject *answer(PyObject *arguments, int job) {
  PyObject *query, *states, *result = NULL;
  unsigned long long seed = 0;
  double seconds = 0;
  if (!PyArg_ParseTuple(arguments, "O!S|Kd", &PyTuple_Type, &query, &states, &seed, &seconds)) return NULL;
  Search search = {{.random = seed, .interrupted = interrupted}, now() + seconds, now() + BETWEEN_SIGNALS, NULL, 0};
  Space *space = &search.space;
  Rows given = {0}, out = {0};
  if (read_query(space, query, states, &given) && (given.count || refuse("no states"))) {
    if (job <= SHORTCUTS) search.thread = PyEval_SaveThread();
    int found = do_job(space, job, &given, &out);
    if (job <= SHORTCUTS) PyEval_RestoreThread(search.thread);
    if (space->failed)
      PyErr_NoMemory();
    else if (!search.signalled)
      result = found ? PyBytes_FromStringAndSize((char *)out.values, out.count * space->width * sizeof(double))
                     : Py_NewRef(Py_None);
  }
  space_close(space);
  free(given.values), free(out.values);
  return result;
}

static PyObject *find_route(PyObject *Py_UNUSED(module), PyObject *arguments) { return answer(arguments, ROUTE); }
static PyObject *shorten_rows(PyObject *Py_UNUSED(module), PyObject *arguments) { return answer(arguments, SHORTCUTS); }
static PyObject *bridge_rows(PyObject *Py_UNUSED(module), PyObject *arguments) { return answer(arguments, BRIDGES); }
static PyObject *project_rows(PyObject *Py_UNUSED(module), PyObject *arguments) { return answer(arguments, PROJECTIONS); }

PyMethodDef planning_functions[] = {
    {"find_route", find_route, METH_VARARGS, NULL},
    {"shorten_rows", shorten_rows, METH_VARARGS, NULL},
    {"bridge_rows", bridge_rows, METH_VARARGS, NULL},
    {"project_rows", project_rows, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
