/* What the Python types of the core share. Every length is checked here, at the boundary. */
#ifndef SPLC_BINDING_H
#define SPLC_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "base/pcm.h"

/* Borrow a contiguous array of shape (length, channels) and of at most a page. With
 * `integer_bits` of 0 or more it is to be written, and its type must suit that many bits.
 * On success, release `view`; on failure an exception is set. */
bool borrow_pcm(PyObject *array, size_t channels, int integer_bits, Py_buffer *view, struct pcm *pcm);
enum { FOR_READING = -1 };

/* Whether a frame of this shape is within the format's limits. */
bool shape_is_valid(Py_ssize_t channels, Py_ssize_t frame_length, int integer_bits);

/* Raise ValueError, and return NULL. */
PyObject *refuse(const char *reason);

/* Free an object that owns nothing else. */
void free_object(PyObject *self);

extern bool has_avx2;
extern PyType_Spec direct_spec, predictive_encoder_spec, predictive_decoder_spec;

#endif
