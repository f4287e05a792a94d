/* What the Python types of the core share. Every length is checked here, at the boundary. */
#ifndef SPLC_BINDING_H
#define SPLC_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <pythread.h>

#include "format/header.h"

/* A mode's encoder or decoder. */
typedef struct {
    PyObject_HEAD
    struct header header;
    void *state;
    void (*destroy_state)(void *);
    PyObject *explain;       /* makes the exception for a failure */
    PyThread_type_lock lock; /* for `state`, which is used without the interpreter's lock */
} Coder;

/* The arguments are (header, avx2, explain). `state` is left to the caller. */
Coder *create_coder(PyTypeObject *type, PyObject *args);
void destroy_coder(PyObject *self);

/* Runs a statement alone on a coder, while other threads run Python. */
#define WITH_CODER(self, statement)                     \
    do {                                                \
        Py_BEGIN_ALLOW_THREADS                          \
        PyThread_acquire_lock((self)->lock, WAIT_LOCK); \
        statement;                                      \
        PyThread_release_lock((self)->lock);            \
        Py_END_ALLOW_THREADS                            \
    } while (0)

/* Borrow a contiguous array of shape (length, channels). On success, release `view`; on failure an exception is set. */
bool borrow_array(PyObject *array, size_t channels, bool writing, Py_buffer *view, struct pcm *pcm);

/* The same for the samples of one page or one frame. To be written, they must have the subtype's own type. */
enum extent { ONE_PAGE, ONE_FRAME };
bool borrow_samples(const Coder *self, PyObject *array, enum extent extent, bool writing, Py_buffer *view,
                    struct pcm *pcm);

/* Raise ValueError, or the exception that was just made; both return NULL. */
PyObject *refuse(const char *reason);
PyObject *raise_made(PyObject *exception);

extern PyType_Spec encoder_spec, decoder_spec;

#endif
