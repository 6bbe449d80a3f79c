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
      (space->limits && space->limits->program.inputs != width) ||
      (space->avoids_itself && !space->checker->surroundings))
    return refuse("the query does not fit the kernel");
  space->low = (const double *)PyBytes_AS_STRING(bounds), space->high = space->low + width;
  if (!space_open(space)) return refuse(OUT_OF_MEMORY);
  for (size_t at = 0; at < (size_t)PyBytes_GET_SIZE(states); at += row)
    if (!append(space, rows, (const double *)(PyBytes_AS_STRING(states) + at))) return refuse(OUT_OF_MEMORY);
  return 1;
}

static Search begin(uint64_t seed, double seconds) {
  return (Search){{.random = seed, .interrupted = interrupted}, now() + seconds, now() + BETWEEN_SIGNALS, NULL, 0};
}

static PyObject *rows_found(const Search *search, const Rows *rows, int found) {
  if (search->signalled || search->space.failed) return search->signalled ? NULL : PyErr_NoMemory();
  if (!found) Py_RETURN_NONE;
  return PyBytes_FromStringAndSize((char *)rows->values, rows->count * search->space.width * sizeof(double));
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
  Search search = begin(seed, seconds);
  Space *space = &search.space;
  Rows given = {0}, out = {0};
  if (read_query(space, query, states, &given) && (given.count || refuse("no states"))) {
    if (job <= SHORTCUTS) search.thread = PyEval_SaveThread();
    int found = do_job(space, job, &given, &out);
    if (job <= SHORTCUTS) PyEval_RestoreThread(search.thread);
    result = rows_found(&search, &out, found);
  }
  space_close(space);
  free(given.values), free(out.values);
  return result;
}

static PyObject *find_route(PyObject *Py_UNUSED(module), PyObject *arguments) { return answer(arguments, ROUTE); }
static PyObject *shorten_rows(PyObject *Py_UNUSED(module), PyObject *arguments) { return answer(arguments, SHORTCUTS); }
static PyObject *bridge_rows(PyObject *Py_UNUSED(module), PyObject *arguments) { return answer(arguments, BRIDGES); }
static PyObject *project_rows(PyObject *Py_UNUSED(module), PyObject *arguments) {
  return answer(arguments, PROJECTIONS);
}

static int read_field(Field *field, PyObject *members, const Checker *checker) {
  PyObject *values;
  int *shape = field->shape;
  if (!PyArg_ParseTuple(members, "S(iii)(fff)fff", &values, shape, shape + 1, shape + 2, field->low, field->low + 1,
                        field->low + 2, &field->pitch, &field->spacing, &field->floor_cost))
    return 0;
  field->values = (const uint16_t *)PyBytes_AS_STRING(values);
  double count = 1.0 * shape[0] * shape[1] * shape[2];
  return (checker->surroundings && shape[0] > 1 && shape[1] > 1 && shape[2] > 1 && count < INT32_MAX &&
          count * sizeof(uint16_t) == PyBytes_GET_SIZE(values)) ||
         refuse("the field does not fit the kernel");
}

/* Takes a query, a path, a field's members, a descent's members and seconds. Returns the score and the new path. */
static PyObject *descend_rows(PyObject *Py_UNUSED(module), PyObject *arguments) {
  PyObject *query, *states, *members, *result = NULL;
  Descent how;
  double seconds;
  if (!PyArg_ParseTuple(arguments, "O!SO!(dddddiip)d", &PyTuple_Type, &query, &states, &PyTuple_Type, &members,
                        &how.unavoidable, &how.negligible, &how.serious, &how.price, &how.first_step, &how.rows,
                        &how.steps, &how.strict, &seconds))
    return NULL;
  Search search = begin(0, seconds);
  Space *space = &search.space;
  Rows given = {0}, out = {0};
  Field field;
  Cost *cost = NULL;
  if (read_query(space, query, states, &given) && read_field(&field, members, space->checker) &&
      ((given.count > 1 && how.rows > 1 && how.rows <= MOST_STATES) || refuse("too few or too many rows")) &&
      ((how.cost = cost = cost_new(space->checker->surroundings, &field)) || refuse(OUT_OF_MEMORY))) {
    search.thread = PyEval_SaveThread();
    double score = descend(space, &how, &given, &out);
    PyEval_RestoreThread(search.thread);
    result = Py_BuildValue("dN", score, rows_found(&search, &out, 1));
  }
  space_close(space);
  free(cost), free(given.values), free(out.values);
  return result;
}

/* Takes a kernel, states and a field's members. Returns each state's cost, and then its gradient. */
static PyObject *smooth_costs(PyObject *Py_UNUSED(module), PyObject *arguments) {
  Kernel *kernel;
  PyObject *states, *members, *out;
  Field field;
  if (!PyArg_ParseTuple(arguments, "O!SO!", &kernel_type, &kernel, &states, &PyTuple_Type, &members)) return NULL;
  if (!read_field(&field, members, &kernel->checker)) return NULL;
  size_t width = kernel->checker.program.inputs, count = PyBytes_GET_SIZE(states) / sizeof(double) / width;
  Cost *cost = cost_new(kernel->checker.surroundings, &field);
  out = cost ? PyBytes_FromStringAndSize(NULL, count * (width + 1) * sizeof(double)) : PyErr_NoMemory();
  for (size_t i = 0; out && i < count; i++) {
    double *row = (double *)PyBytes_AS_STRING(out) + i * (width + 1);
    row[0] = cost_at(cost, (const double *)PyBytes_AS_STRING(states) + i * width, row + 1);
  }
  free(cost);
  return out;
}

PyMethodDef planning_functions[] = {
    {"find_route", find_route, METH_VARARGS, NULL},
    {"shorten_rows", shorten_rows, METH_VARARGS, NULL},
    {"bridge_rows", bridge_rows, METH_VARARGS, NULL},
    {"project_rows", project_rows, METH_VARARGS, NULL},
    {"descend_rows", descend_rows, METH_VARARGS, NULL},
    {"smooth_costs", smooth_costs, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
