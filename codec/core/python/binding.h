/* What the Python types of the core share. Every length is checked here, at the boundary. */
#ifndef SPLC_BINDING_H
#define SPLC_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <pythread.h>

#include "base/float_state.h"
#include "format/page_decoder.h"

/* An Encoder, a Decoder, or a Framing, which has neither of the mode's coders. */
typedef struct {
    PyObject_HEAD
    splc_page_decoder stream; /* the header, the framing and the mode's decoder */
    void *encoder;            /* the mode's */
    PyObject *explain;        /* makes the exception for a failure */
    PyThread_type_lock lock;  /* for the mode's coder, which is used without the interpreter's lock */
} Coder;

/* The arguments are those of _core.pyi. The mode's coder is left to the caller. */
Coder *create_coder(PyTypeObject *type, PyObject *args);
void destroy_coder(PyObject *self);

/* Drop an object that could not be made, raise the exception for that, and return NULL. */
PyObject *fail_to_create(PyObject *self, splc_status status);

/* Free an object that owns nothing more but this lock, which may be NULL. */
void free_with_lock(PyObject *self, PyThread_type_lock lock);

/* Runs a statement alone on a coder, while other threads run Python. */
#define WITH_CODER(self, statement)                     \
    do {                                                \
        Py_BEGIN_ALLOW_THREADS                          \
        PyThread_acquire_lock((self)->lock, WAIT_LOCK); \
        WITH_DEFAULT_FLOATS(statement);                 \
        PyThread_release_lock((self)->lock);            \
        Py_END_ALLOW_THREADS                            \
    } while (0)

/* Borrow a contiguous array of shape (length, channels). On success, release `view`; on failure an exception is set. */
bool borrow_array(PyObject *array, size_t channels, bool writing, Py_buffer *view, struct pcm *pcm);

/* The same for the samples of a coder. To be written, they must have the subtype's own type. */
enum extent { ONE_PAGE, ONE_FRAME, ANY_LENGTH };
bool borrow_samples(const Coder *self, PyObject *array, enum extent extent, bool writing, Py_buffer *view,
                    struct pcm *pcm);

/* Raise ValueError, or the exception that was just made; both return NULL. */
PyObject *refuse(const char *reason);
PyObject *raise_made(PyObject *exception);

extern PyType_Spec encoder_spec, decoder_spec, framing_spec, meter_spec;

#endif
