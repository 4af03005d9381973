/* Asks Python whether a long call should stop. The extension modules link this, and no_host.c takes its place elsewhere. */
#include <Python.h>

#ifdef _WIN32
#include <windows.h>

/* MinGW has clock_gettime only in its optional library of POSIX threads. */
static double seconds(void) { return 1e-3 * (double)GetTickCount64(); }
#else
#include <time.h>

static double seconds(void) {
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    return (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
}
#endif

enum { POLLS_BETWEEN_CLOCKS = 32 };
static const double SECONDS_BETWEEN_QUESTIONS = 0.05;

static _Thread_local struct {
    int countdown, stopped;
    double asked;
} thread;

/* Run Python's signal handlers and pycyclo's own test. An exception stays set, and f2py raises it on return. */
static int python_has_raised(int ask) {
    PyGILState_STATE lock = PyGILState_Ensure();
    if (ask && !PyErr_Occurred() && PyErr_CheckSignals() == 0) {
        PyObject *driver = PyImport_ImportModule("pycyclo.engine.driver");
        if (driver) Py_XDECREF(PyObject_CallMethod(driver, "raise_if_cancelled", NULL));
        Py_XDECREF(driver);
    }
    int raised = PyErr_Occurred() != NULL;
    PyGILState_Release(lock);
    return raised;
}

void cyclo_poll_python(int *stopped) {
    if (thread.stopped) {
        thread.stopped = python_has_raised(0); /* It is a new call if the exception has gone. */
    } else if (--thread.countdown < 0) {
        double now = seconds();
        thread.countdown = POLLS_BETWEEN_CLOCKS;
        if (now - thread.asked > SECONDS_BETWEEN_QUESTIONS) {
            thread.asked = now;
            thread.stopped = python_has_raised(1);
        }
    }
    *stopped = thread.stopped;
}
