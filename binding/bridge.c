/* Calls from the Fortran core into Python.
 *
 * f2py's own callbacks leave by longjmp when they raise, which leaks every Fortran allocatable,
 * and they accept values of any shape. These functions instead return 1 with the exception
 * still set; the solver then winds down, and f2py's wrapper raises it.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <string.h>

#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <numpy/arrayobject.h>

/* The fields of callbacks.PythonCallback, and the parts that its `conform` knows. */
enum { FIELD_FUNCTION, FIELD_DERIVATIVE, FIELD_ARGS, FIELD_CONFORM };
enum { PART_PAIR, PART_VALUES, PART_DERIVATIVES };

/* A copy, because the callback may keep or change what it is given. */
static PyObject *new_vector(int n, const double *values)
{
    npy_intp length = n;
    if (PyArray_API == NULL && _import_array() < 0)
        return NULL;
    PyObject *vector = PyArray_SimpleNew(1, &length, NPY_DOUBLE);
    if (vector != NULL)
        memcpy(PyArray_DATA((PyArrayObject *)vector), values, sizeof(double) * (size_t)n);
    return vector;
}

static PyObject *call_at(PyObject *function, int n, const double *x, PyObject *args)
{
    PyObject *vector = new_vector(n, x);
    if (vector == NULL)
        return NULL;
    Py_ssize_t extra = args == NULL ? 0 : PyTuple_GET_SIZE(args);
    PyObject *result = NULL;
    if (extra == 0) {
        result = PyObject_CallOneArg(function, vector);
    } else {
        PyObject *first = PyTuple_Pack(1, vector);
        PyObject *all = first == NULL ? NULL : PySequence_Concat(first, args);
        if (all != NULL)
            result = PyObject_Call(function, all, NULL);
        Py_XDECREF(first);
        Py_XDECREF(all);
    }
    Py_DECREF(vector);
    return result;
}

/* Copies a float64 array of shape (rows, columns) into Fortran order; an axis of length 1 may
 * be missing. Returns 0, and copies nothing, for anything else. */
static int copy_array(PyObject *value, int rows, int columns, double *out)
{
    if (!PyArray_CheckExact(value))
        return 0;
    PyArrayObject *array = (PyArrayObject *)value;
    if (PyArray_TYPE(array) != NPY_DOUBLE || !PyArray_ISBEHAVED_RO(array))
        return 0;
    const npy_intp *shape = PyArray_DIMS(array), *strides = PyArray_STRIDES(array);
    npy_intp down, across;
    if (PyArray_NDIM(array) == 2 && shape[0] == rows && shape[1] == columns) {
        down = strides[0];
        across = strides[1];
    } else if (PyArray_NDIM(array) == 1 && (rows == 1 || columns == 1) &&
               shape[0] == (npy_intp)rows * columns) {
        down = across = strides[0];
    } else {
        return 0;
    }
    /* Rows go in bands, so that a transposition stays in the cache. */
    const char *data = PyArray_BYTES(array);
    for (npy_intp top = 0; top < rows; top += 32) {
        npy_intp bottom = top + 32 < rows ? top + 32 : rows;
        for (npy_intp j = 0; j < columns; j++)
            for (npy_intp i = top; i < bottom; i++)
                out[i + j * rows] = *(const double *)(data + i * down + j * across);
    }
    return 1;
}

static int copy_floats(PyObject *value, Py_ssize_t count, double *out)
{
    if (count == 1 && PyFloat_Check(value)) {
        *out = PyFloat_AS_DOUBLE(value);
        return 1;
    }
    if (!(PyList_CheckExact(value) || PyTuple_CheckExact(value)) ||
        PySequence_Fast_GET_SIZE(value) != count)
        return 0;
    for (Py_ssize_t i = 0; i < count; i++) {
        PyObject *item = PySequence_Fast_GET_ITEM(value, i);
        if (!PyFloat_Check(item))
            return 0;
        out[i] = PyFloat_AS_DOUBLE(item);
    }
    return 1;
}

/* Python converts whatever is not plainly right, or raises an error that says what is wrong. */
static PyObject *conform(PyObject *callback, PyObject *value, int part, int rows, int columns)
{
    return PyObject_CallFunction(PyTuple_GET_ITEM(callback, FIELD_CONFORM), "Oiii", value, part,
                                 rows, columns);
}

static int store(PyObject *callback, PyObject *value, int part, int rows, int columns, double *out)
{
    if (copy_array(value, rows, columns, out))
        return 0;
    if ((rows == 1 || columns == 1) && copy_floats(value, (Py_ssize_t)rows * columns, out))
        return 0;
    PyObject *array = conform(callback, value, part, rows, columns);
    if (array == NULL)
        return 1;
    int copied = copy_array(array, rows, columns, out);
    Py_DECREF(array);
    if (!copied)
        PyErr_SetString(PyExc_SystemError, "a callback's result was converted wrongly");
    return !copied;
}

static int evaluate(PyObject *callback, int derivatives_only, int n, int rows, const double *x,
                    double *values, double *derivatives)
{
    PyObject *derivative = PyTuple_GET_ITEM(callback, FIELD_DERIVATIVE);
    PyObject *function = derivatives_only ? derivative : PyTuple_GET_ITEM(callback, FIELD_FUNCTION);
    PyObject *result = call_at(function, n, x, PyTuple_GET_ITEM(callback, FIELD_ARGS));
    if (result == NULL)
        return 1;
    int failed;
    if (derivatives_only) {
        failed = store(callback, result, PART_DERIVATIVES, rows, n, derivatives);
    } else if (derivative != Py_True) {
        failed = store(callback, result, PART_VALUES, rows, 1, values);
    } else {
        if (!PyTuple_Check(result) || PyTuple_GET_SIZE(result) != 2)
            Py_SETREF(result, conform(callback, result, PART_PAIR, rows, n));
        failed = result == NULL ||
                 store(callback, PyTuple_GET_ITEM(result, 0), PART_VALUES, rows, 1, values) ||
                 store(callback, PyTuple_GET_ITEM(result, 1), PART_DERIVATIVES, rows, n, derivatives);
    }
    Py_XDECREF(result);
    return failed;
}

/* The caller holds the GIL: it is released only if no block is written in Python. */
int disopt_bridge_evaluate(PyObject *callback, int derivatives_only, int n, int rows,
                           const double *x, double *values, double *derivatives)
{
    return PyErr_Occurred() != NULL ||
           evaluate(callback, derivatives_only, n, rows, x, values, derivatives);
}

/* Gives `values` to an observer, which returns True to stop the solve. */
int disopt_bridge_notify(PyObject *observer, int count, const double *values)
{
    PyGILState_STATE gil = PyGILState_Ensure();
    PyObject *result = PyErr_Occurred() ? NULL : call_at(observer, count, values, NULL);
    int stop = result == NULL || result == Py_True;
    Py_XDECREF(result);
    PyGILState_Release(gil);
    return stop;
}

int disopt_bridge_print(const char *text, int length)
{
    PyGILState_STATE gil = PyGILState_Ensure();
    PyObject *out = PyErr_Occurred() ? NULL : PySys_GetObject("stdout");
    if (out != NULL && out != Py_None) {
        Py_INCREF(out);
        PyObject *written = PyObject_CallMethod(out, "write", "s#", text, (Py_ssize_t)length);
        if (written != NULL && PyObject_HasAttrString(out, "flush"))
            Py_XDECREF(PyObject_CallMethod(out, "flush", NULL));
        Py_XDECREF(written);
        Py_DECREF(out);
    }
    int failed = PyErr_Occurred() != NULL;
    PyGILState_Release(gil);
    return failed;
}

/* Runs the handlers of pending signals, Ctrl-C among them. */
int disopt_bridge_interrupted(void)
{
    PyGILState_STATE gil = PyGILState_Ensure();
    int failed = PyErr_Occurred() != NULL || PyErr_CheckSignals() < 0;
    PyGILState_Release(gil);
    return failed;
}

void *disopt_bridge_release_gil(void) { return PyEval_SaveThread(); }

void disopt_bridge_restore_gil(void *thread) { PyEval_RestoreThread(thread); }
